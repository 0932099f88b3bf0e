"""Adapters that solve one linear programme."""
