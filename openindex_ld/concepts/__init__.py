"""Looks up and traverses concepts, whether they are Chive nodes or come from loaded SKOS files."""
