"""Serves OAI-PMH at /-/oai."""

import re
from typing import Any
from urllib.parse import parse_qsl

from flask import Request, Response

from openindex_ld.harvest.oai import verbs
from openindex_ld.harvest.oai.arguments import LaggingError, OaiError, checked
from openindex_ld.harvest.oai.datestamps import Datestamps
from openindex_ld.rdf.formats import well_formed_xml
from openindex_ld.rdf.terms import is_iri
from openindex_ld.store.tables import Tables
from openindex_ld.web.endpoint.answering import made, origin_of
from openindex_ld.web.errors import HttpError
from openindex_ld.web.pages.links import ascii_url
from openindex_ld.web.parameters import FORM, body_text
from openindex_ld.web.site import Site

_RELATIVE_URI = re.compile(r"[\w./~-]+", re.ASCII)
_ODD_PORT = re.compile(r"://[^/?#]*:([0-9]{6,})?([/?#]|$)")
"""An IRI may have an empty or huge port, but the schema validator of libxml2 refuses it."""


def oai(site: Site, request: Request) -> Response:
    address, arguments = f"{origin_of(request)}/-/oai", {}
    try:
        arguments = checked(_pairs(site, request))
        refusal = None
    except OaiError as error:
        refusal = error
    # The date must be of the very snapshot that is answered from.
    with (snapshot := site.store.snapshot()) as tables:
        values = {"error": refusal} if refusal else _answer(tables, arguments)
        values |= {"date": Datestamps(tables).response_date(snapshot.has_every_write), "base": tables.minter.base}
    template = "error" if "error" in values else arguments["verb"]
    values |= {"address": address, "arguments": _echoed(arguments), "settings": site.settings, "uri": ascii_url}
    content = well_formed_xml(site.render(request, f"oai/{template}.xml", **values))
    return made(site, request, content, "text/xml", is_volatile=True)


def _answer(tables: Tables, arguments: dict[str, str]) -> dict[str, Any]:
    try:
        return verbs.answer(tables, arguments)
    except OaiError as error:
        return {"error": error}
    except LaggingError as error:  # Section 3.1.2.2.
        raise HttpError(503, str(error), [("Retry-After", "10")]) from None


def _pairs(site: Site, request: Request) -> list[tuple[str, str]]:
    """Unlike `form_pairs`, with the empty ones, and with each fault as the protocol's own error."""
    try:
        body = body_text(request, site.index.limits) if request.method == "POST" else ""
        if body and request.mimetype != FORM:
            raise OaiError("badArgument", f"The body is not a form. Send it as {FORM}.")
        return parse_qsl(f"{request.query_string.decode()}&{body}", keep_blank_values=True, errors="strict")
    except UnicodeError:
        raise OaiError("badArgument", "The request is not UTF-8. Send it as UTF-8.") from None


def _echoed(arguments: dict[str, str]) -> dict[str, str]:
    """An identifier that is no URI would make the response invalid."""
    return {
        name: value
        for name, value in arguments.items()
        if name != "identifier" or (is_iri(value) and not _ODD_PORT.search(value)) or _RELATIVE_URI.fullmatch(value)
    }
