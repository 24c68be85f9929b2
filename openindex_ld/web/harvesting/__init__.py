"""Routes for harvesters and crawlers: the change feed, OAI-PMH and sitemaps."""
