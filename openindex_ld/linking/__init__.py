"""Identifiers, edges and external ids to IRIs and links."""
