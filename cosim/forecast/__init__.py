"""The only way by which the future reaches a controller."""
