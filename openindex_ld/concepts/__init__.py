"""The graph as concepts and their links: nodes, and the concepts of loaded SKOS files alike."""
