"""Rows of tables and MARC records to the JSON of a profile."""
