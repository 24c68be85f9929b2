"""Pages through ListIdentifiers and ListRecords, and writes and reads the resumption tokens of all lists.

A token holds its whole request, so any replica can answer it at any time.
A list is in order of revision id and runs to the present, so a record that changes meanwhile comes again at its end.
"""

import re
import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Self

from openindex_ld.findings import quoted
from openindex_ld.harvest.cursors import Cursor
from openindex_ld.harvest.oai import sets
from openindex_ld.harvest.oai.arguments import LaggingError, OaiError
from openindex_ld.harvest.oai.datestamps import Datestamps
from openindex_ld.limits import MB
from openindex_ld.store.changes import Changes
from openindex_ld.store.newest_revisions import NewestRevision, NewestRevisions
from openindex_ld.store.tables import Tables

NUMBER = "([0-9]{1,15})"


def write(verb: str, *fields: object) -> str:
    """Writes a resumption token.

    No field may hold a space. The token needs no escaping in an address, which some harvesters forget.
    """
    content = " ".join(map(str, fields)).encode()
    return urlsafe_b64encode(_check(verb, content) + content).decode().rstrip("=")


def read(verb: str, token: str, *patterns: str) -> tuple[str, ...]:
    """Reads the fields of a resumption token. Each pattern has one group, for its field."""
    try:
        data = urlsafe_b64decode(f"{token}==")
    except ValueError:
        raise refusal(token) from None
    found = re.fullmatch(" ".join(patterns), data[4:].decode("latin-1"), re.ASCII)
    if not found or data[:4] != _check(verb, data[4:]):
        raise refusal(token)
    return found.groups()


def refusal(token: str) -> OaiError:
    cause = "which is damaged, or is from another verb or another store"
    return OaiError("badResumptionToken", f"resumptionToken is {quoted(token)}, {cause}. Start the list again.")


def _check(verb: str, content: bytes) -> bytes:
    """Against a token that was cut or mistyped. One that is made up gives nothing that a request could not."""
    return zlib.crc32(verb.encode() + content).to_bytes(4)


PAGE_ITEMS = {"ListIdentifiers": 500, "ListRecords": 100}
PAGE_TEXT_BYTES = 4 * MB
"""Of the records that a page of ListRecords reads. It has at least one."""


@dataclass(frozen=True)
class ListState:
    """A list request, and how far it has come."""

    verb: str
    spec: str
    until: int
    start: int = 0
    """It matters only until there is a cursor."""
    sent: int = 0
    owed: int = 0
    """The highest revision id that any replica had when it served a page."""
    cursor: Cursor | None = None

    @classmethod
    def of_token(cls, tables: Tables, verb: str, token: str) -> Self:
        spec, *numbers, place = read(verb, token, r"(\S*)", *[NUMBER] * 3, r"(\S+)")
        cursor, changes = Cursor.read(place), Changes(tables.connection)
        until, sent, owed = map(int, numbers)
        if cursor is None or cursor.is_foreign(tables) or (owed > changes.last("revisions") and not changes.may_lag()):
            raise refusal(token)
        return cls(verb, spec, until, sent=sent, owed=max(owed, cursor.revision), cursor=cursor)

    def token(self) -> str:
        return write(self.verb, self.spec, self.until, self.sent, self.owed, self.cursor)


def page(tables: Tables, progress: ListState) -> tuple[list[NewestRevision], str]:
    """The items of a list's page, and the token of the next page, which is empty after the last."""
    newest, size = Changes(tables.connection).last("revisions"), PAGE_ITEMS[progress.verb]
    is_behind = newest < progress.owed
    found = _matching(tables, progress, size + 1)
    if not found:
        if is_behind:
            raise LaggingError
        return [_last_again(tables, progress)], ""
    items = found[:size]
    if progress.verb == "ListRecords":
        fitting = sum(total <= PAGE_TEXT_BYTES for total in accumulate(each.text_bytes for each in items))
        items = items[: max(fitting, 1)]
    if len(items) == len(found) and not is_behind:
        return items, ""
    cursor = Cursor.at(tables, items[-1].id)
    following = replace(progress, sent=progress.sent + len(items), owed=max(progress.owed, newest), cursor=cursor)
    return items, following.token()


def _matching(tables: Tables, progress: ListState, limit: int) -> list[NewestRevision]:
    if (scope := sets.scope_of(tables, progress.spec)) is None:
        return []
    datestamps = Datestamps(tables)
    after = progress.cursor.revision if progress.cursor else datestamps.last_id_before(progress.start)
    return NewestRevisions(tables.connection).changed(
        scope, after, datestamps.last_id_before(progress.until + 1), limit
    )


def _last_again(tables: Tables, progress: ListState) -> NewestRevision:
    """All that was left may have changed since, and so have passed `until`. The schema allows no empty page, and
    an error would fail a harvest that is whole."""
    last = Changes(tables.connection).of_records(progress.cursor.revision - 1, 1) if progress.cursor else []
    if last and (revision := NewestRevisions(tables.connection).at(tables.minter.path(last[0].iri) or "")):
        return revision
    if sets.scope_of(tables, progress.spec) is None:
        raise OaiError("noRecordsMatch", f"There is no set {quoted(progress.spec)}. ListSets names them.")
    raise OaiError("noRecordsMatch", "No record matches. Widen from, until or set, or ask again later.")
