"""Finds records that seem to be one publication, as when two libraries have catalogued the same zine."""
