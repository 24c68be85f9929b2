"""Matches names and identifiers to stored entities, for clients such as OpenRefine.

It implements the Reconciliation API 0.2: https://reconciliation-api.github.io/specs/0.2/
"""
