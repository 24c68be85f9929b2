"""Converts table rows, MARC records and Dublin Core records to the JSON of a profile."""
