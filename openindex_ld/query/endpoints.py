"""Holds the allow-list of endpoints that a SERVICE clause may ask."""

from collections.abc import Iterable
from urllib.parse import quote, urlsplit

from openindex_ld.errors import OpenIndexError, QueryError
from openindex_ld.findings import quoted
from openindex_ld.rdf.terms import is_iri
from openindex_ld.sparql.builtin_services import is_builtin

_PORTS = {"http": 80, "https": 443}


class Endpoints:
    def __init__(self, urls: Iterable[str]) -> None:
        self.urls = tuple(dict.fromkeys([urls] if isinstance(urls, str) else urls))
        for url in self.urls:
            if _spelling(url) is None:
                raise OpenIndexError(
                    f"The service {quoted(url)} is not a web address, or holds a password. "
                    "Give the endpoint's whole URL, such as https://query.wikidata.org/sparql."
                )
        self._allowed = {_spelling(url) for url in self.urls}

    def address(self, iri: str) -> str:
        """The URL to request for a SERVICE's IRI.

        It is one of the operator's URLs, never a part or a variation of one.
        """
        spelling = _spelling(iri)
        if spelling is not None and spelling in self._allowed:
            return spelling.partition("#")[0]
        allowed = f"It may ask only {', '.join(self.urls)}" if self.urls else "It makes no outbound requests"
        remedy = "Query that endpoint directly, or have the operator add it with --allow-service."
        if is_builtin(iri):
            remedy = "This is a feature of another endpoint: put it inside the SERVICE clause that names that endpoint."
        raise QueryError(f"SERVICE is not allowed for {quoted(iri)} on this store. {allowed}. {remedy}")


def _spelling(url: str) -> str | None:
    """RFC 3986, 6.2.3: the case of scheme and host, a default port and an empty path make no difference."""
    try:
        parts = urlsplit(url)
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        return None
    if parts.scheme not in _PORTS or not host or "@" in parts.netloc or not is_iri(url):
        return None
    origin = (f"[{host}]" if ":" in host else host) + ("" if port in (None, _PORTS[parts.scheme]) else f":{port}")
    rest = parts._replace(scheme="", netloc="", path="").geturl()
    return f"{parts.scheme}://{origin}" + quote((parts.path or "/") + rest, safe="%/:?#[]@!$&'()*+,;=")
