"""A user's own EnergyPlus model: read, carried to the engine's version, and made ready to step."""
