"""Figures and HTML pages, made from stored results alone."""
