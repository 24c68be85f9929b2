"""HTML pages: each module gathers what its template shows."""
