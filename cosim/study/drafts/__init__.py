"""The commented study files that `cosim init` writes."""
