"""Serves /-/validate, which shows the findings and triples of a pasted record or a filled form. Nothing is stored."""

import json
import re
from typing import Any

from flask import Request, Response

from openindex_ld.findings import quoted
from openindex_ld.query.gateway import too_long
from openindex_ld.query.jobs import VALIDATE, Call
from openindex_ld.rdf.prefixes import shorten
from openindex_ld.rdf.terms import plain, read_literal
from openindex_ld.resolve.serialising import as_json
from openindex_ld.text import fold
from openindex_ld.web import negotiation, responses
from openindex_ld.web.curating import record_form
from openindex_ld.web.errors import HttpError
from openindex_ld.web.pages.links import Link
from openindex_ld.web.parameters import FORM, body_text, form_pairs
from openindex_ld.web.site import Site

_OFFERS = (("text/html", "html"), ("application/json", "json"))
_MOST_ROWS = 1000


def validate(site: Site, request: Request) -> Response:
    is_posted, limits = request.method == "POST", site.index.limits
    is_bare = is_posted and request.mimetype != FORM
    if is_bare and request.mimetype.startswith("multipart/"):
        raise HttpError(415, f"The body is a multipart form. Send the record itself as application/json, or {FORM}.")
    pairs = list(request.args.items()) if is_bare else form_pairs(request, limits)
    fields = dict(pairs)
    with site.store.snapshot() as tables:
        known = tables.profiles.usable
    with_form = next(each for each in known.values() if each.manifest.page.form)
    is_form, name = fields.get("form") == with_form.name, fields.get("profile") or None
    if name and name not in known:
        raise HttpError(400, f"profile is {quoted(name)}. Give one of {', '.join(known)}.")
    record = record_form.record_of(with_form, pairs) if is_form else {}
    text = (
        _body(site, request)
        if is_bare
        else as_json(record).decode()
        if is_form
        else fields.get("record", "").replace("\r\n", "\n")
    )
    if len(text.encode()) > limits.query_bytes:
        raise too_long(limits)
    if is_posted and "download" in fields:
        return _unkept(
            text.encode(),
            "application/json",
            ("Content-Disposition", f'attachment; filename="{_file_name(record)}.json"'),
        )
    result = _tried(site, text, with_form.name if is_form else name) if is_posted else None
    accept = request.environ.get("HTTP_ACCEPT", "")
    if result and (fields.get("format") or negotiation.best(accept, _OFFERS[::-1] if is_bare else _OFFERS)) == "json":
        return _unkept(as_json(result), "application/json")
    for each in result["records"] if result else ():
        each["rows"] = [[Link(_shown(term, each["iri"])) for term in triple] for triple in each["triples"][:_MOST_ROWS]]
    page = site.render(
        request,
        "validate.html",
        is_form=is_form,
        form=with_form.name,
        text=text,
        profile=name,
        profiles=list(known.values()),
        controls=record_form.controls(with_form),
        prefix=record_form.PREFIX,
        record=record,
        result=result,
        findings=result["records"][0]["findings"] if result and is_form else [],
    )
    return (
        _unkept(page, "text/html", *responses.PAGE_POLICY)
        if is_posted
        else responses.representation(request, page, "text/html", responses.ASK_AGAIN)
    )


def _body(site: Site, request: Request) -> str:
    try:
        return body_text(request, site.index.limits)
    except UnicodeError:
        raise HttpError(400, "The request is not UTF-8. Send it as UTF-8.") from None


def _tried(site: Site, text: str, profile: str | None) -> dict[str, Any]:
    limits = site.index.limits
    call = Call.of(
        VALIDATE,
        text=text,
        profile=profile,
        limits={"record_bytes": limits.record_bytes, "nesting_levels": limits.nesting_levels},
    )
    return json.load(site.index.gateway.run(call).body.open())  # type: ignore[no-any-return]


def _unkept(body: bytes, media_type: str, *headers: tuple[str, str]) -> Response:
    return responses.PrebuiltResponse(body, media_type, [("Cache-Control", "no-store"), *headers])


def _file_name(record: dict[str, Any]) -> str:
    return re.sub("[^a-z0-9]+", "-", fold(record.get("id") or record.get("title", "")))[:60].strip("-") or "record"


def _shown(term: str, record: str | None) -> str:
    if term[0] == '"':
        value, datatype, language = read_literal(term)
        suffix = f"@{language}" if language else "" if term[-1] == '"' else f"^^{shorten(datatype) or datatype}"
        return f"“{value}”{suffix}"
    if record and plain(term).partition("#")[0] == record:
        return plain(term).removeprefix(record) or "this record"
    return shorten(plain(term)) or term
