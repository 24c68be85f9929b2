"""The column index: the graph's quads as integers in DuckDB, for the queries that read much of it."""
