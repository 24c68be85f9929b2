"""The load pipeline: it reads, recognises, expands, validates and admits records, and writes them to the graph."""
