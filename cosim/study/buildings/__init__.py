"""The kinds of building that a study can name."""
