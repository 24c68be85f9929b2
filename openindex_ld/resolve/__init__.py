"""What each minted IRI stands for, and its representations. Only the ledger is read."""
