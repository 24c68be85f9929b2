"""Loads catalogue records into a validated RDF graph, and serves it with permanent URIs and SPARQL.

The names in `__all__` are the public API (docs/python.md). Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from openindex_ld.errors import OpenIndexError, QueryError
    from openindex_ld.findings import Finding
    from openindex_ld.index import Index
    from openindex_ld.ingest.report import Report
    from openindex_ld.limits import Limits
    from openindex_ld.store.revisions import Record
    from openindex_ld.web.app import create_app

__version__ = "0.1.0"
__all__ = [
    "Finding",
    "Index",
    "Limits",
    "OpenIndexError",
    "QueryError",
    "Record",
    "Report",
    "__version__",
    "create_app",
]

# Imported on first use, so that `--help` and the query workers start without Flask and the validators.
_HOMES = {
    "Finding": "findings",
    "Index": "index",
    "Limits": "limits",
    "OpenIndexError": "errors",
    "QueryError": "errors",
    "Record": "store.revisions",
    "Report": "ingest.report",
    "create_app": "web.app",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
