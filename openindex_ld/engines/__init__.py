"""Pushes the graph to an external SPARQL engine, such as Virtuoso or an Oxigraph server, and queries it there."""
