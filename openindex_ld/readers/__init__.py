"""Parses input files into records, rows and quads. Nothing here knows a profile or a store."""
