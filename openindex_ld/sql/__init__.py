"""Translates the algebra of a SPARQL query into SQL on the column index, and runs it."""
