"""EnergyPlus in a child process, and FMUs in and out."""
