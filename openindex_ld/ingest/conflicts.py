"""Decides what becomes of a record whose IRI is taken: it is unchanged, a revision, or rejected."""

import json
import shlex
from collections.abc import Set
from datetime import datetime
from pathlib import Path
from typing import Any

from openindex_ld.findings import VIOLATION, WARNING, Problem, quoted
from openindex_ld.ingest.report import Outcome
from openindex_ld.linking.chive import read_at_uri
from openindex_ld.profiles.record import ExpandedRecord, as_list
from openindex_ld.readers.json_values import duplicate_keys
from openindex_ld.readers.records import RawRecord
from openindex_ld.store.revisions import Revision
from openindex_ld.store.tables import Tables
from openindex_ld.store.transaction import Transaction
from openindex_ld.text import fold

Verdict = tuple[Outcome, Problem | None]

_NOBODY = {"unknown", "anonymous", "anon", "various", "various authors", "multiple", "n/a", "none"}


def compare(raw: RawRecord, expanded: ExpandedRecord, fingerprint: bytes, held: Revision) -> Verdict:
    manifest = expanded.profile.manifest
    key = manifest.id[0]
    if held.iri != expanded.iri or held.profile != manifest.name:
        return _refuse("identifier taken", key, f"{key} resolves at the same path as {held.iri}. Choose another.")
    owner, claimant = did_of(held.envelope), did_of(raw.envelope)
    if owner and claimant and owner != claimant:
        message = f"This id belongs to {owner}, and the record comes from {claimant}. Give it an id of its own."
        return _refuse("identifier taken", "uri", message)
    if held.withdrawal is not None:
        message = f"The record was withdrawn ({quoted(held.withdrawal)}), and its IRI is never used again."
        if held.fingerprint == fingerprint or raw.is_stored_row:
            return "unchanged", Problem(WARNING, "withdrawn", f"{message} Remove it from the file.")
        return _refuse("withdrawn", key, f"{message} Choose another id.")
    if held.fingerprint == fingerprint:
        may_be_mended = manifest.revisable and held.grade == "C" and not (raw.problems or raw.is_stored_row)
        if may_be_mended and any(duplicate_keys(held.text.decode())):
            return "revised", None  # The value is the same, but the text is mended.
        if claimant and not owner:
            message = "The store has this record without its uri, which is kept with its next revision."
            return "unchanged", Problem(WARNING, "not linked", message, ("uri",))
        return "unchanged", None
    if not manifest.revisable:
        return _refuse("immutable", key, _immutable(expanded, raw.value, held))
    if is_older(raw.value, held.value, manifest.updated):
        updated = manifest.updated[0]
        message = f"The store has a newer version, which stays. To replace it, give a later {updated}."
        return "unchanged", Problem(WARNING, "older version", message, (updated,))
    return "revised", None


def other_catalogue(raw: RawRecord, expanded: ExpandedRecord, held: Revision, defaults: Set[str]) -> Problem | None:
    """Detects an id that another catalogue's record has.

    Two catalogues may both number from 1. A correction keeps something of the title, or a creator.
    """
    core, old = expanded.profile.manifest.core, held.value
    if not raw.has_local_id or not are_unlike(raw.value, old, core, defaults):
        return None
    message = (
        f"This id belongs to {quoted(old.get(core['title'][0]))} from {held.file}, which is another record. If this "
        'is another catalogue, give --map a file with the line id_prefix = "name-"; if not, with id_prefix = "".'
    )
    return _refuse("identifier taken", expanded.profile.manifest.id[0], message)[1]


def other_file(
    value: dict[str, Any], expanded: ExpandedRecord, other: dict[str, Any], file: str, defaults: Set[str]
) -> Problem | None:
    """Detects an id that a different record of this load has.

    The files of one load may hold several versions of a record, but not two records under one id.
    """
    manifest = expanded.profile.manifest
    if not are_unlike(value, other, manifest.core, defaults):
        return None
    message = (
        f"{file} gives this id to {quoted(_core_texts(other, manifest.core, 'title')[0])}, which has another title and "
        "other creators. Give each record its own id. If these are two catalogues, load each with a --map file that "
        'has its own id_prefix = "name-".'
    )
    return _refuse("identifier taken", manifest.id[0], message)[1]


def are_unlike(
    one: dict[str, Any], other: dict[str, Any], core: dict[str, Any], defaults: Set[str] = frozenset()
) -> bool:
    """Whether two records with one id have neither a creator nor much of a title in common. A default is no creator."""
    if have_other_sources(one, other, core):
        return True
    titles = [fold(" ".join(_core_texts(record, core, "title"))) for record in (one, other)]
    if not all(titles) or titles[0] == titles[1]:
        return False
    from rapidfuzz import fuzz

    first, second = ({*map(fold, _core_texts(record, core, "creators"))} for record in (one, other))
    return not first & second - _NOBODY - defaults and fuzz.ratio(*titles) < 80


def have_other_sources(one: dict[str, Any], other: dict[str, Any], core: dict[str, Any]) -> bool:
    """Whether each record says who gave it its id, as MARC 003 does, and they differ."""
    first, second = ({*map(fold, _core_texts(record, core, "id_source"))} for record in (one, other))
    return bool(first and second and first != second)


def _core_texts(record: dict[str, Any], core: dict[str, Any], name: str) -> list[str]:
    """A key such as `rft.atitle` may also be written as an object within an object."""
    found = []
    for key in core.get(name, ()):
        outer, _, inner = key.partition(".")
        group = record.get(outer)
        found += as_list(record.get(key) or (type(group) is dict and (group.get(inner) or group.get(key))) or [])
    return list(map(str, found))


def unconfirmed_encoding(raw: RawRecord, expanded: ExpandedRecord) -> Problem | None:
    if raw.guessed_encoding is None or expanded.profile.manifest.revisable:
        return None
    message = (
        f"A {expanded.profile.name} can never be changed, so its code page is not guessed. "
        f"If it is {raw.guessed_encoding}, add --encoding {raw.guessed_encoding}; or save the file as UTF-8."
    )
    return Problem(VIOLATION, "not UTF-8", message, fatal=True)


def namespace_conflict(tx: Transaction, expanded: ExpandedRecord) -> Problem | None:
    """One path can list the works of one namespace only, whatever their hosts."""
    namespace = tx.minter.namespace(expanded.iri) or ""
    path = tx.minter.path(namespace) or ""
    if owner := next((each for each in tx.profiles.adopted if each.manifest.path == path), None):
        message = f"The namespace {path} is where the {owner.name} profile's records resolve. Choose another."
        return _refuse("identifier taken", expanded.profile.manifest.id[0], message)[1]
    record, with_works = tx.listings.at(path), tx.listings.namespace(path)
    holder = record.iri if record else with_works[0] if with_works else namespace
    if holder == namespace:
        return None
    message = f"Its namespace would resolve at /{path}, as {holder} does. Choose another, or use another store."
    return _refuse("identifier taken", expanded.profile.manifest.id[0], message)[1]


def withdraw_command(iri: str, store: Tables) -> str:
    """What to run to take a record down."""
    path = store.path if isinstance(store, Transaction) else None
    option = f" --store {shlex.quote(str(path))}" if path and path != Path("store") else ""
    return f'openindex-ld withdraw {iri} --reason "…"{option}'


def _refuse(kind: str, key: str, message: str) -> Verdict:
    return "rejected", Problem(VIOLATION, kind, message, (key,), fatal=True)


def did_of(envelope: dict[str, str]) -> str | None:
    at_uri = read_at_uri(envelope["uri"]) if envelope else None
    return at_uri.did if at_uri else None


def changed_keys(old: dict[str, Any], new: dict[str, Any]) -> str:
    """Names the keys whose values differ. They are compared as text, since Python takes 1, 1.0 and true for equal."""
    keys = (key for key in old | new if (key in old, _text(old.get(key))) != (key in new, _text(new.get(key))))
    return ", ".join(keys)[:200]


def _text(value: object) -> str:
    return json.dumps(value, sort_keys=True)


def _immutable(expanded: ExpandedRecord, new: dict[str, Any], held: Revision) -> str:
    changed = changed_keys(held.value, new)
    message = f"A {held.profile} is immutable, and this differs in {changed} from the one in {held.file}."
    manifest = expanded.profile.manifest
    if not manifest.in_namespace:
        return (
            f"{message} Restore it, or {'register a new namespace' if manifest.is_namespace else 'give it a new id'}."
        )
    return (
        f"{message} To correct it, load a whole record under a new identifier, such as {expanded.iri}-v2, "
        f'with "relations": {{"supersedes": "{expanded.iri}"}}.'
    )


def is_older(new: dict[str, Any], old: dict[str, Any], keys: list[str]) -> bool:
    """Whether `new` is older than `old`, by the first of `keys` that each has.

    With no `updatedAt` on either side there is nothing to go by.
    """
    if not keys or (keys[0] not in new and keys[0] not in old):
        return False
    new_time, old_time = _time(new, keys), _time(old, keys)
    return old_time is not None and (new_time is None or new_time < old_time)


def _time(record: dict[str, Any], keys: list[str]) -> datetime | None:
    for key in keys:
        try:
            if (time := datetime.fromisoformat(record.get(key, ""))).tzinfo:
                return time
        except (TypeError, ValueError):
            continue
    return None
