"""Answers each of the six OAI-PMH verbs, with the values that its XML template needs."""

from collections.abc import Callable
from itertools import islice
from typing import Any, NamedTuple
from urllib.parse import unquote

from openindex_ld.findings import quoted
from openindex_ld.harvest.dublin_core import Element, dublin_core
from openindex_ld.harvest.oai import lists, sets
from openindex_ld.harvest.oai.arguments import TOKEN, OaiError, period
from openindex_ld.harvest.oai.datestamps import Datestamps
from openindex_ld.store.changes import Changes
from openindex_ld.store.newest_revisions import NewestRevision, NewestRevisions
from openindex_ld.store.tables import Tables

PAGE_SETS = 500

Arguments = dict[str, str]
Values = dict[str, Any]


class Item(NamedTuple):
    iri: str
    datestamp: str
    specs: list[str]
    is_deleted: bool
    elements: list[Element]


class Resumption(NamedTuple):
    token: str
    cursor: int


def answer(tables: Tables, arguments: Arguments) -> Values:
    """Answers a request whose arguments have been checked."""
    if (prefix := arguments.get("metadataPrefix", "oai_dc")) != "oai_dc":
        raise OaiError("cannotDisseminateFormat", f"metadataPrefix is {quoted(prefix)}. Give oai_dc.")
    return _VERBS[arguments["verb"]](tables, arguments)


def _identify(tables: Tables, _: Arguments) -> Values:
    return {"earliest": Datestamps(tables).earliest()}


def _list_metadata_formats(tables: Tables, arguments: Arguments) -> Values:
    if "identifier" in arguments and _identified(tables, arguments["identifier"]).is_withdrawn:
        raise OaiError("noMetadataFormats", "The record was withdrawn. GetRecord gives its header.")
    return {}


def _list_sets(tables: Tables, arguments: Arguments) -> Values:
    after, sent = "", "0"
    if token := arguments.get(TOKEN):
        after, sent = lists.read("ListSets", token, r"(\S+)", lists.NUMBER)
    else:
        _require_sets(tables)
    size = PAGE_SETS + (0 if token else len(tables.profiles))
    found = list(islice(sets.named_sets(tables, after), size + 1))
    following = lists.write("ListSets", found[size - 1][0], int(sent) + size) if found[size:] else ""
    # A replica that lags may have no more, and the schema allows no empty page.
    return {"sets": found[:size] or [next(sets.named_sets(tables))], "resumption": _resumption(following, int(sent))}


def _get_record(tables: Tables, arguments: Arguments) -> Values:
    return {"items": _items(tables, [_identified(tables, arguments["identifier"])], True), "resumption": None}


def _list(tables: Tables, arguments: Arguments) -> Values:
    verb = arguments["verb"]
    if token := arguments.get(TOKEN):
        progress = lists.ListState.of_token(tables, verb, token)
    else:
        if "set" in arguments:
            _require_sets(tables)
        start, until = period(arguments)
        progress = lists.ListState(verb, arguments.get("set", ""), until, start)
    newest, following = lists.page(tables, progress)
    items = _items(tables, newest, with_metadata=verb == "ListRecords")
    return {"items": items, "resumption": _resumption(following, progress.sent)}


def _resumption(following: str, sent: int) -> Resumption | None:
    """Section 3.5: the last page has an empty token, and a list of one page has none."""
    return Resumption(following, sent) if following or sent else None


def _require_sets(tables: Tables) -> None:
    if not Changes(tables.connection).last("revisions"):
        raise OaiError("noSetHierarchy", "The store has no records yet, and so no sets. Ask again after a load.")


def _identified(tables: Tables, identifier: str) -> NewestRevision:
    """A header gives an IRI as a URI, so either spelling finds it."""
    revision = NewestRevisions(tables.connection).at(tables.minter.path(identifier) or "")
    if revision is None or unquote(revision.iri) != unquote(identifier):
        remedy = f"Did you mean {revision.iri}?" if revision else "Give a record's whole IRI, as ListIdentifiers does."
        raise OaiError("idDoesNotExist", f"There is no record {quoted(identifier, 200)}. {remedy}")
    return revision


def _items(tables: Tables, newest: list[NewestRevision], with_metadata: bool) -> list[Item]:
    datestamps, items = Datestamps(tables), []
    for each in newest:
        revision = tables.revisions.numbered(each.iri, each.number) if with_metadata and not each.is_withdrawn else None
        elements = dublin_core(tables, revision) if revision else []
        items.append(
            Item(each.iri, datestamps.of(each.generation), sets.specs_of(tables, each), each.is_withdrawn, elements)
        )
    return items


_VERBS: dict[str, Callable[[Tables, Arguments], Values]] = {
    "Identify": _identify,
    "ListMetadataFormats": _list_metadata_formats,
    "ListSets": _list_sets,
    "GetRecord": _get_record,
    "ListIdentifiers": _list,
    "ListRecords": _list,
}
