"""Arguments in, a table out."""
