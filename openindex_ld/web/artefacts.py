"""Our own files: contexts, shapes, schemas, the stylesheet and the console's script."""

from functools import cache
from pathlib import Path

from flask import Request, Response

from openindex_ld import bundled
from openindex_ld.web import responses
from openindex_ld.web.errors import HttpError
from openindex_ld.web.site import STATIC, Site

FOLDERS = {
    "contexts": (bundled.CONTEXTS, "*.jsonld"),
    "shapes": (bundled.SHAPES, "*.*"),
    "schema": (bundled.SHAPES, "*.schema.json"),
    "-/static": (STATIC, "*.*"),
}
_MEDIA_TYPES = {
    ".css": "text/css",
    ".csv": "text/csv",
    ".js": "text/javascript",
    ".json": "application/json",
    ".jsonld": "application/ld+json",
    ".svg": "image/svg+xml",
    ".ttl": "text/turtle",
}


@cache
def _files(folder: str) -> dict[str, Path]:
    """A request only ever picks from this list, so no path of a client's reaches the file system."""
    location, pattern = FOLDERS[folder]
    return {path.name: path for path in sorted(location.glob(pattern)) if path.suffix in _MEDIA_TYPES}


def artefact(folder: str, _: Site, request: Request, path: str) -> Response:
    files = _files(folder)
    if path not in files:
        raise HttpError(404, f"There is no such file. /{folder}/ has {', '.join(files)}.")
    media_type = "application/schema+json" if path.endswith(".schema.json") else _MEDIA_TYPES[files[path].suffix]
    cache_for = responses.FOR_EVER if "v" in request.args else responses.A_DAY
    return responses.representation(request, files[path].read_bytes(), media_type, cache_for)
