"""A heat store and the devices that are attached to it."""
