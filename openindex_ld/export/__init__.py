"""Exports the records, or their graph, in formats that other systems read."""
