"""Model predictive control of buildings, co-simulated with EnergyPlus."""
