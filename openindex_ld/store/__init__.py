"""Stores the data on disk: the ledger, and the generations of the graph.

The ledger is a SQLite database, and the source of truth. A generation is the read-only Oxigraph graph that one write
derives from it.
"""
