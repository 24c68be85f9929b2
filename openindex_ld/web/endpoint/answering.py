"""Turns a worker's answer, or triples of our own, into a response: compressed, with an ETag, streamed if large."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from flask import Request, Response
from pyoxigraph import serialize
from werkzeug.wsgi import FileWrapper

from openindex_ld.query.jobs import COLUMN_INDEX, Call
from openindex_ld.query.spool import QUICK_GZIP, Answer, Spool
from openindex_ld.rdf.formats import GRAPH_FORMATS, RESULT_FORMATS, unwritable, well_formed_xml
from openindex_ld.rdf.prefixes import PREFIXES
from openindex_ld.rdf.terms import is_iri
from openindex_ld.web import responses
from openindex_ld.web.addresses import HOST
from openindex_ld.web.errors import HttpError
from openindex_ld.web.site import Site, root_of

_GZIP = re.compile(r"(?:^|,)\s*(?:x-)?gzip\s*(?:;\s*q\s*=\s*([01]?\.?[0-9]*)\s*)?(?:,|$)")
_VARY = ("Vary", "Accept, Accept-Encoding")
_DESCRIPTIONS = {COLUMN_INDEX: ';desc="column index"'}
_ENDINGS = {"turtle": "ttl", "ntriples": "nt", "nquads": "nq", "rdfxml": "rdf"}
_CHUNK_BYTES = 1 << 18


def takes_gzip(request: Request) -> bool:
    return _takes_gzip(request.environ.get("HTTP_ACCEPT_ENCODING", "")[:200])


@lru_cache(maxsize=64)
def _takes_gzip(header: str) -> bool:
    found = _GZIP.search(header.lower())
    return found is not None and (found[1] is None or bool(found[1].strip("0.")))


def origin_of(request: Request) -> str:
    """This server as its client knows it, for descriptions that need whole IRIs. It has no slash at the end."""
    host = request.host or request.environ.get("HTTP_HOST", "")  # Werkzeug takes no name with an underscore.
    origin = f"{request.scheme}://{host}{root_of(request)}"
    if not HOST.fullmatch(host) or not is_iri(origin):
        raise HttpError(400, "The Host header is not a host name. Send the name by which you reach this server.")
    return origin


def answered(site: Site, request: Request, answer: Answer, is_download: bool = False) -> Response:
    formats = GRAPH_FORMATS if answer.form == "graph" else RESULT_FORMATS
    media_type = "application/json" if answer.form == "json" else formats[answer.format].media_type
    # RFC 9211.
    outcome = "hit" if answer.is_from_cache else "fwd=bypass" if answer.is_volatile else "fwd=miss"
    headers = [("Cache-Status", f"openindex-ld; {outcome}")]
    if engine := answer.facts.get("engine"):
        milliseconds = 0 if answer.is_from_cache else answer.seconds * 1000
        headers.append(("Server-Timing", f"{engine}{_DESCRIPTIONS.get(engine, '')};dur={milliseconds:.1f}"))
    if is_download:
        ending = _ENDINGS.get(answer.format, answer.format)
        headers.append(("Content-Disposition", f'attachment; filename="results.{ending}"'))
    return _sent(site, request, answer.body, media_type, headers, is_volatile=answer.is_volatile)


def called(site: Site, request: Request, call: Call) -> Response:
    return answered(site, request, site.index.gateway.run(call, gzip=takes_gzip(request)))


def made(
    site: Site, request: Request, content: bytes, media_type: str, has_script: bool = False, is_volatile: bool = False
) -> Response:
    body = Spool(QUICK_GZIP if takes_gzip(request) else 0)
    body.write(content)
    policy = responses.SCRIPTED_PAGE_POLICY if has_script else responses.PAGE_POLICY
    return _sent(site, request, body.finish(), media_type, policy if media_type == "text/html" else [], is_volatile)


def described(site: Site, request: Request, statements: Iterable[Any], name: str, **prefixes: str) -> Response:
    """A response that holds pyoxigraph triples or quads, in a graph format."""
    form: Any = GRAPH_FORMATS[name].oxigraph
    try:
        content = serialize(
            statements, format=form, prefixes=PREFIXES | prefixes if name in ("turtle", "trig") else None
        )
    except OSError as error:
        raise unwritable(error) or error from None
    content = well_formed_xml(content or b"") if name == "rdfxml" else content
    return made(site, request, content or b"", GRAPH_FORMATS[name].media_type)


def streamed(body: Spool, media_type: str, headers: list[tuple[str, str]]) -> Response:
    headers = [*headers, ("Content-Length", str(body.size)), responses.digest_header(body.sha256)]
    return Response(
        FileWrapper(body.open(), _CHUNK_BYTES), 200, headers, content_type=responses.content_type(media_type)
    )


def _sent(
    site: Site, request: Request, body: Spool, media_type: str, more: responses.Headers, is_volatile: bool = False
) -> Response:
    headers = [_VARY, ("Cache-Control", "no-store" if is_volatile else responses.ASK_AGAIN), *more]
    if not is_volatile:
        headers.append(("ETag", etag := responses.etag_of(body.sha256)))
        if request.method != "POST" and responses.has_already(request, etag):
            return Response(status=304, headers=headers)
    if body.is_gzip:
        headers.append(("Content-Encoding", "gzip"))
    if body.content is None:
        return site.slots.download(lambda: streamed(body, media_type, headers))
    return responses.PrebuiltResponse(body.content, media_type, [*headers, responses.digest_header(body.sha256)])
