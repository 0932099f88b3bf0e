"""The clock, and users' files turned into arrays aligned with it."""
