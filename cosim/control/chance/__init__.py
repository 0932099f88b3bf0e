"""Policies under chance constraints, by the scenario approach (Ioli)."""
