"""Turns records into triples and findings, as their profile directs.

A profile defines one type of record. It is data: a manifest, a JSON-LD context, and a DCTAP table (TAP) or an AT
Protocol lexicon.
"""
