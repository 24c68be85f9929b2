"""The text of a query: reading it, checking it, and rewriting what the engine cannot or must not do."""
