"""Serves the graph over HTTP: /sparql and its console, descriptions, fragments, graph reads and the dump."""
