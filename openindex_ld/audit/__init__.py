"""Findings about the graph as a whole."""
