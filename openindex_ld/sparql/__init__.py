"""Tokenizes and checks the text of SPARQL queries, and rewrites the parts that Oxigraph cannot or must not run."""
