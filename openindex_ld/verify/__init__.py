"""Verifies a store against its checksums, a fresh rebuild, and the source files of its records."""
