"""The ledger, which is the truth, and the generations of the graph that is derived from it."""
