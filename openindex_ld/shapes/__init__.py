"""Converts DCTAP tables (TAPs) and AT Protocol lexicons to SHACL and JSON Schema, and validates with SHACL.

`tap` and `lexicon` read into one `model`; `shacl_writer` and `json_schema` write from it.
"""
