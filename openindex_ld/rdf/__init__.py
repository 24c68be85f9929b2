"""RDF building blocks: terms, prefixes, JSON-LD contexts and serialisation."""
