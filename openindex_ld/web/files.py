"""Serves the static files: contexts, shapes, schemas, the stylesheet and the console's script."""

from fnmatch import fnmatch
from functools import cache
from pathlib import Path

from flask import Request, Response

from openindex_ld import bundled
from openindex_ld.profiles.generated_files import files_of
from openindex_ld.profiles.registry import built_in_names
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


def served_file(folder: str, site: Site, request: Request, path: str) -> Response:
    files = _files(folder)
    own = {} if path.split(".")[0] in built_in_names() else _of_adopted_profiles(folder, site)
    if path in own:  # The store's own `agent` is served in place of the bundled one.
        body, cache_for = own[path].encode(), responses.ASK_AGAIN
    elif path in files:
        body, cache_for = files[path].read_bytes(), responses.FOR_EVER if "v" in request.args else responses.A_DAY
    else:
        raise HttpError(
            404, f"There is no such file. /{folder}/ has {', '.join({**files, **_of_adopted_profiles(folder, site)})}."
        )
    media_type = "application/schema+json" if path.endswith(".schema.json") else _MEDIA_TYPES[Path(path).suffix]
    return responses.representation(request, body, media_type, cache_for)


def _of_adopted_profiles(folder: str, site: Site) -> dict[str, str]:
    if FOLDERS[folder][0] == STATIC:
        return {}
    with site.store.snapshot() as tables:
        own = tables.profiles.adopted
    return {name: text for each in own for name, text in files_of(each).items() if fnmatch(name, FOLDERS[folder][1])}
