"""TAP tables and lexicons to SHACL and JSON Schema, and running SHACL.

`tap` and `lexicon` read into one `model`; `shacl_writer` and `json_schema` write from it.
"""
