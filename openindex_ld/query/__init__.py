"""Answers SPARQL queries in worker processes, which can be killed when they pass a limit."""
