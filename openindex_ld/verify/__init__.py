"""Whether a store is what it should be: its checksums, all that is derived, and a checkout of its records."""
