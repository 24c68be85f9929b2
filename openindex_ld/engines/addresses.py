"""Works out an engine's URLs for queries, updates and the Graph Store Protocol.

No specification fixes them, so each product has its own.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import urlsplit

from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import quoted

USER, PASSWORD, TOKEN = (f"OPENINDEX_LD_ENGINE_{name}" for name in ("USER", "PASSWORD", "TOKEN"))

_REPOSITORY = re.compile(r"(.*/repositories/[^/]+)(?:/statements|/rdf-graphs/service)?")
_FOR_WRITING = (
    (re.compile(r"/(?:sparql-graph-crud(?:-auth)?|sparql/gsp)$"), "/sparql"),
    (re.compile(r"/(?:store|data|update)$"), "/query"),
)


class WriteUrls(NamedTuple):
    update: str
    graph_store: str


def checked(url: str) -> str:
    try:
        parts = urlsplit(url)
        is_address = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_address = False
    if re.match(r"[^?]*@", url):
        raise OpenIndexError(f"The engine's address holds a user or password. Set {USER} and {PASSWORD} instead.")
    if not is_address or not url.isprintable() or " " in url:
        raise OpenIndexError(
            f"The engine {quoted(url)} is not a web address. Give one like http://127.0.0.1:8890/sparql."
        )
    return url


def for_queries(url: str) -> str:
    """The query URL, from any of an engine's addresses or from its host alone."""
    parts = urlsplit(checked(url))
    path = parts.path.rstrip("/")
    if repository := _REPOSITORY.fullmatch(path):
        return parts._replace(path=repository[1]).geturl()
    for ending, for_reading in _FOR_WRITING:
        if ending.search(path):
            return parts._replace(path=ending.sub(for_reading, path)).geturl()
    return url if path else parts._replace(path="/sparql").geturl()


def is_virtuoso(headers: Mapping[str, str]) -> bool:
    return "virtuoso" in headers.get("Server", "").lower()


def for_writing(url: str, headers: Mapping[str, str]) -> WriteUrls:
    """The URLs for updates and graphs.

    `headers` are those of an answer to a query. An unknown product is taken to serve all three at one address.
    """
    parts, server = urlsplit(for_queries(url)), headers.get("Server", "").lower()
    path, given = parts.path.rstrip("/"), urlsplit(url).path.rstrip("/")
    root = re.sub(r"/(?:sparql(?:-auth)?|query)$", "", path)
    if _REPOSITORY.fullmatch(path):
        paths = f"{path}/statements", f"{path}/rdf-graphs/service"
    elif given.endswith("/sparql-graph-crud"):
        paths = f"{root}/sparql", given
    elif is_virtuoso(headers) or given.endswith("-auth"):
        paths = f"{root}/sparql-auth", f"{root}/sparql-graph-crud-auth"
    elif "oxigraph" in server or given.endswith("/store"):
        paths = f"{root}/update", f"{root}/store"
    elif ".neptune.amazonaws." in parts.netloc or given.endswith("/gsp"):
        paths = f"{root}/sparql", f"{root}/sparql/gsp/"
    elif path.endswith("/query") or (root != path and "Fuseki-Request-Id" in headers):
        paths = f"{root}/update", f"{root}/data"
    else:
        paths = parts.path, parts.path
    return WriteUrls(*(parts._replace(path=each).geturl() for each in paths))
