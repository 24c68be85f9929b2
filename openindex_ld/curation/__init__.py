"""Suggests links for a curator to decide on."""
