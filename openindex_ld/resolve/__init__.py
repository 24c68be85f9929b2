"""Finds the resource that a minted IRI stands for, and builds its representations. Only the ledger is read."""
