"""Generation of EnergyPlus models."""
