"""Serves the change feed as JSON at /-/changes."""

from typing import Any
from urllib.parse import urlencode

from flask import Request, Response

from openindex_ld.findings import quoted
from openindex_ld.harvest import feed
from openindex_ld.harvest.cursors import Cursor
from openindex_ld.harvest.times import read_time
from openindex_ld.linking.minting import Minter
from openindex_ld.rdf.terms import plain
from openindex_ld.resolve.serialising import as_json
from openindex_ld.store.changes import RecordChange
from openindex_ld.web import responses
from openindex_ld.web.endpoint.answering import origin_of
from openindex_ld.web.errors import HttpError
from openindex_ld.web.pages.links import local_path
from openindex_ld.web.parameters import named_format, whole_number
from openindex_ld.web.site import Site

_USUAL_SIZE, _LARGEST_SIZE = 100, 1000


def changes(site: Site, request: Request) -> Response:
    _check_names(request)
    since, limit, root = _since(request.args.get("since", "")), whole_number(request, "limit"), origin_of(request)
    if limit and limit > _LARGEST_SIZE:
        raise HttpError(400, f"limit is {limit}. Give at most {_LARGEST_SIZE}, and follow next for the rest.")
    with site.store.snapshot() as tables:
        try:
            page = feed.page(tables, since, limit or _USUAL_SIZE)
        except feed.ForeignCursorError as error:
            raise HttpError(409, str(error)) from None
        entries = [_entry(time, change, tables.minter, root) for time, change in page.changes]
    following = f"{root}/-/changes?since={page.cursor}{f'&limit={limit}' if limit else ''}" if page.has_more else None
    body = as_json({"changes": entries, "cursor": page.cursor, "next": following})
    links = [("Link", f'<{following}>; rel="next"')] if following else []
    return responses.representation(request, body, "application/json", responses.ASK_AGAIN, links)


def _check_names(request: Request) -> None:
    """A follower that misspelled since would get the first page for ever."""
    named_format(request, {"json": "json"})
    for name, values in request.args.lists():
        if name not in ("since", "limit", "format"):
            raise HttpError(400, f"There is no parameter {quoted(name)}. Use since and limit.")
        if values[1:]:
            raise HttpError(400, f"{name} is repeated. Give it once.")


def _since(text: str) -> Cursor | int:
    since = 0 if text in ("", feed.BEGINNING) else Cursor.read(text) or read_time(text)
    if since is None:
        remedy = "Give the cursor of a page, a date such as 2025-01-31, or a time such as 2025-01-31T12:00:00Z."
        raise HttpError(400, f"since is {quoted(text)}. {remedy}")
    return since


def _entry(time: str, change: feed.Change, minter: Minter, root: str) -> dict[str, Any]:
    verb = "withdrawn" if change.withdrawal is not None else "added" if change.is_new else "revised"
    entry: dict[str, Any] = {"change": verb, "id": change.iri, "time": time}
    if isinstance(change, RecordChange):
        entry |= {"kind": "record", "profile": change.profile, "revision": change.number}
        content = {"href": f"{root}{local_path(minter, change.iri)}?revision={change.number}&format=original"}
    else:
        graphs = [plain(term) for term in change.graphs]
        entry |= {"kind": "file", "name": change.name, "graphs": graphs}
        content = {"href": f"{root}/-/store?{urlencode({'graph': change.iri})}"} if graphs == [change.iri] else {}
    if change.withdrawal is not None:
        return entry | {"reason": change.withdrawal}
    return entry | {"sha256": change.sha256.hex()} | content
