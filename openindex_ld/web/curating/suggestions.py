"""Serves /-/suggestions: what `suggest` writes, as a form whose answers download as a table of decisions.

Nothing is stored. Each row of the form carries its own cells, so a load in the meantime cannot shift an answer.
"""

import hashlib
import json
from typing import Any, NamedTuple

import orjson
from flask import Request, Response

from openindex_ld.findings import quoted
from openindex_ld.linking.sssom_tables import LITERAL, MANUAL, Cells, as_table
from openindex_ld.query.jobs import Call
from openindex_ld.rdf.terms import is_iri
from openindex_ld.text import one_line
from openindex_ld.web import negotiation, responses
from openindex_ld.web.endpoint import answering
from openindex_ld.web.errors import HttpError
from openindex_ld.web.pages.links import Link, Linker
from openindex_ld.web.pages.lists import PAGE_SIZE, numbered
from openindex_ld.web.parameters import form_fields, named_format, whole_number
from openindex_ld.web.site import Site, root_of

_TSV = "text/tab-separated-values"
_OFFERS = (("text/html", "html"), ("application/json", "json"), (_TSV, "tsv"))
_KINDS = {
    "subjects": ("Subjects", "Does the subject mean the concept?"),
    "duplicates": ("Duplicates", "Do the two records describe one publication?"),
    "concepts": ("Concepts", "Do the two concepts match?"),
}
_CARRIED = ("subject_id", "subject_label", "predicate_id", "object_id", "object_label")


class Question(NamedTuple):
    subject: Link
    object: Link | None
    """None where there is no candidate, and the curator may name one."""
    row: dict[str, Any]
    carried: str


def suggestions(site: Site, request: Request) -> Response:
    if request.method == "POST":
        return _download(site, _answers(form_fields(request, site.index.limits)), "decisions")
    formats = {name: name for _, name in _OFFERS}
    name = named_format(request, formats) or negotiation.best(request.environ.get("HTTP_ACCEPT", ""), _OFFERS) or "html"
    kind, number = request.args.get("kind") or None, whole_number(request, "page") or 1
    if kind not in (None, *_KINDS):
        raise HttpError(400, f"kind is {quoted(kind)}. Give one of {', '.join(_KINDS)}.")
    if "subject" in request.args:
        return _page(site, request, "subjects", _under_review(request), 1, {})

    def respond() -> Response:
        job = site.index.gateway.full_graph_job(Call.of("suggest", with_gaps=True))
        rows = orjson.loads(job.finished().open().read())
        if name == "html":
            counts = {each: sum(row["kind"] == each for row in rows) for each in _KINDS}
            shown = kind or next((each for each in counts if counts[each]), "subjects")
            return _page(site, request, shown, [row for row in rows if row["kind"] == shown], number, counts)
        rows = [row for row in rows if row["object_id"] and kind in (None, row["kind"])]
        if name == "json":
            return answering.made(site, request, orjson.dumps(rows), "application/json")
        return _download(site, rows, "suggestions")

    return site.slots.download(respond)


def _under_review(request: Request) -> list[dict[str, Any]]:
    """A decision takes the place of all other rules, so the subject's other links are confirmed beside it."""
    subject, concepts = (
        one_line(request.args["subject"]),
        [request.args.get("concept", ""), *request.args.getlist("also")],
    )
    if not subject or not all(map(is_iri, concepts)):
        raise HttpError(400, "Give the text of a subject as subject, and the whole IRI of its concept as concept.")
    row = dict.fromkeys((*_CARRIED, "confidence"), "") | {"subject_label": subject, "predicate_id": "skos:closeMatch"}
    first = {"object_id": concepts[0], "comment": "Your answer holds for every record with this subject."}
    kept = "The subject has this link too. Once it has a decision, it keeps only the links that you confirm."
    return [row | first, *(row | {"object_id": each, "comment": kept, "is_confirmed": "yes"} for each in concepts[1:])]


def _page(
    site: Site, request: Request, kind: str, rows: list[dict[str, Any]], number: int, counts: dict[str, int]
) -> Response:
    with site.store.snapshot() as tables:
        linker, is_stale = Linker(tables, root_of(request)), tables.is_stale
        questions = [_question(row, linker) for row in rows[(number - 1) * PAGE_SIZE : number * PAGE_SIZE]]
    page = site.render(
        request,
        "suggestions.html",
        kind=kind,
        is_stale=is_stale,
        kinds={name: (_KINDS[name][0], count) for name, count in counts.items()},
        asked=_KINDS[kind][1],
        questions=questions,
        pages=numbered([], len(rows), number, f"?kind={kind}&"),
    )
    return answering.made(site, request, page, "text/html")


def _question(row: dict[str, Any], linker: Linker) -> Question:
    def end(side: str) -> Link:
        link = linker.to(row[f"{side}_id"])
        scheme = linker.scheme_of(row[f"{side}_id"]) if row.get("kind") != "duplicates" else ""
        return Link(row[f"{side}_label"] or link.text, link.href, scheme)

    text = row["subject_label"]
    subject = end("subject") if row["subject_id"] else Link(text, linker.search(text))
    return Question(
        subject, end("object") if row["object_id"] else None, row, json.dumps([row[each] for each in _CARRIED])
    )


def _answers(fields: dict[str, str]) -> list[dict[str, Any]]:
    rows = []
    for number in (name.removeprefix("row-") for name in fields if name.startswith("row-")):
        cells = _carried(fields[f"row-{number}"])
        cells |= {"mapping_justification": MANUAL, "subject_type": "" if cells["subject_id"] else LITERAL}
        if (answer := fields.get(f"answer-{number}")) in ("yes", "no"):
            rows.append(cells | {"predicate_modifier": "Not" * (answer == "no")})
        # What is typed is checked when the table is loaded, where a slip costs one row and not all the answers.
        if other := one_line(fields.get(f"other-{number}", "")):
            rows.append(cells | {"object_id": other, "object_label": ""})
    if not rows:
        raise HttpError(400, "No row is answered, so there is nothing to download. Go back, and choose Yes or No.")
    return rows


def _carried(text: str) -> Cells:
    try:
        values = orjson.loads(text)
    except ValueError:
        values = None
    if type(values) is not list or len(values) != len(_CARRIED) or not all(type(each) is str for each in values):
        raise HttpError(400, "A row of the form is damaged. Open /-/suggestions again.")
    return dict(zip(_CARRIED, values, strict=True))


def _download(site: Site, rows: list[dict[str, Any]], stem: str) -> Response:
    """The name depends on the rows, since a table replaces the stored one of its name."""
    with site.store.snapshot() as tables:
        table = as_table(rows, tables.prefixes(), tables.minter)
    name = f"{stem}-{hashlib.sha256(table).hexdigest()[:8]}.sssom.tsv"
    headers = [("Cache-Control", "no-store"), ("Content-Disposition", f'attachment; filename="{name}"')]
    return responses.PrebuiltResponse(table, _TSV, headers)
