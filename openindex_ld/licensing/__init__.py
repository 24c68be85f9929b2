"""Which libraries are licensed to offer an article."""
