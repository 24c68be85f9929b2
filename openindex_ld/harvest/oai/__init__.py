"""Implements OAI-PMH 2.0, the Open Archives Initiative's protocol for harvesting metadata.

Section numbers are those of https://www.openarchives.org/OAI/openarchivesprotocol.html.
"""
