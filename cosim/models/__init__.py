"""One module a device: its parameters, its equations and, outside EnergyPlus, its simulation."""
