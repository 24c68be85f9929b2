"""The text of a query: reading it, checking it, and rewriting what Oxigraph cannot or must not do."""
