"""Recorded temperatures, heat and weather, from files to rows on a clock."""
