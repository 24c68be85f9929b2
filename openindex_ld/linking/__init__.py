"""Turns identifiers, edges, subjects and external ids into IRIs and links."""
