"""Reconstructs the percent-encoded path that a client asked for, which a WSGI server hands over decoded."""

import re
from urllib.parse import quote
from wsgiref.types import WSGIEnvironment

HOST = re.compile(r"([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?")

_PLAIN = re.compile(r"[A-Za-z0-9/_.~-]*")
_BESIDE_DOTS = re.compile(r"/(?=\.\.?(?:/|$))|(?<=/\.)/|(?<=/\.\.)/")


def encoded_path(environ: WSGIEnvironment) -> str:
    path: str = environ.get("SCRIPT_NAME", "") + environ.get("PATH_INFO", "")
    if not _PLAIN.fullmatch(path):
        path = quote(path, safe="/:@!$&'()*+,;=", encoding="latin-1", errors="replace")
    # A client would resolve a step such as /../, which here is part of an id.
    return path[:1] + _BESIDE_DOTS.sub("%2F", path[1:]) if "/." in path else path
