"""The /-/validate route: checks a pasted record or a filled form, and shows its findings and triples.

The form is made from the profile's JSON Schema. Nothing is stored.
"""

import json
import re
from collections import defaultdict
from functools import cache
from typing import Any, NamedTuple

from flask import Request, Response

from openindex_ld.crosswalks.crosswalk import Crosswalk
from openindex_ld.findings import quoted
from openindex_ld.linking.locales import language_tag
from openindex_ld.profiles.generated_files import files_of
from openindex_ld.profiles.profile import Profile
from openindex_ld.query.gateway import too_long
from openindex_ld.query.jobs import VALIDATE, Call
from openindex_ld.rdf.prefixes import shorten
from openindex_ld.rdf.terms import plain, read_literal
from openindex_ld.resolve.serialising import as_json
from openindex_ld.text import fold, tidy
from openindex_ld.web import negotiation, responses
from openindex_ld.web.errors import HttpError
from openindex_ld.web.pages.links import Link
from openindex_ld.web.parameters import FORM, body_text, form_pairs
from openindex_ld.web.site import Site

PREFIX = "zine."


class Control(NamedTuple):
    key: str
    label: str
    help: str
    is_required: bool
    is_list: bool
    is_prose: bool
    choices: list[str]


@cache
def controls(profile: Profile) -> list[Control]:
    schema, crosswalk = json.loads(files_of(profile)[profile.schema_name]), Crosswalk(profile)
    found = []
    for key, field in schema["properties"].items():
        if key in profile.manifest.extensions:
            continue
        value = field.get("items", field)
        choices = value.get("enum") or value.get("examples") or []
        is_prose = crosswalk.kind(crosswalk.targets[key]) == "prose"
        found.append(
            Control(
                key,
                field.get("title", key),
                field.get("description", ""),
                key in schema["required"],
                "items" in field,
                is_prose,
                choices,
            )
        )
    return sorted(found, key=lambda each: bool(each.choices))


def record_of(profile: Profile, pairs: list[tuple[str, str]]) -> dict[str, Any]:
    """The record that a filled form gives. Each line of a list's text is one value."""
    given = defaultdict(list)
    for name, text in pairs:
        given[name].append(tidy(text))
    record: dict[str, Any] = {}
    for control in controls(profile):
        texts = given[PREFIX + control.key]
        lines = (line.strip() for text in texts for line in text.split("\n"))
        if control.key in profile.manifest.core["languages"]:
            lines = (language_tag(line) or line for line in lines)
        if value := list(dict.fromkeys(filter(None, lines))) if control.is_list else "\n".join(texts).strip():
            record[control.key] = value
    return record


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
    record = record_of(with_form, pairs) if is_form else {}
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
        controls=controls(with_form),
        prefix=PREFIX,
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
