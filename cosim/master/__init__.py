"""The simulator and controller protocols, and the loop that steps them."""
