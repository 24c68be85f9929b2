"""Builds the HTML pages. Each module gathers what its template shows."""
