"""SPARQL, answered by worker processes that can be killed."""
