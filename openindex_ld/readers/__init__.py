"""Files to records. Nothing here knows a profile or a store."""
