"""The excitation experiment, the fits and their validation."""
