"""Tells harvesters what has changed, through the change feed, OAI-PMH and sitemaps."""
