"""Checks the verb and arguments of an OAI-PMH request, and defines the protocol's errors."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Literal

from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import quoted, suggestion
from openindex_ld.harvest.times import LAST_SECOND, read_time

Code = Literal[
    "badArgument",
    "badResumptionToken",
    "badVerb",
    "cannotDisseminateFormat",
    "idDoesNotExist",
    "noRecordsMatch",
    "noMetadataFormats",
    "noSetHierarchy",
]


class OaiError(OpenIndexError):
    """An OAI-PMH error: one condition of section 3.6, with a message for each cause of it."""

    def __init__(self, code: Code, *messages: str) -> None:
        super().__init__(" ".join(messages))
        self.code = code
        self.messages = messages


class LaggingError(OpenIndexError):
    """This replica lacks changes that the list began with. To end the list here would lose them."""

    def __init__(self) -> None:
        super().__init__("This replica is behind the one that issued the token. Send the same request again shortly.")


TOKEN = "resumptionToken"

_LIST = ("metadataPrefix",), ("from", "until", "set", TOKEN)
_VERBS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "Identify": ((), ()),
    "ListMetadataFormats": ((), ("identifier",)),
    "ListSets": ((), (TOKEN,)),
    "GetRecord": (("identifier", "metadataPrefix"), ()),
    "ListIdentifiers": _LIST,
    "ListRecords": _LIST,
}
"""The required arguments of each, and the optional ones."""

_WORD = r"[A-Za-z0-9_.!~*'()-]+"
_DATESTAMP = r"[0-9]{4}-[0-9]{2}-[0-9]{2}(T[0-9]{2}:[0-9]{2}:[0-9]{2}Z)?", "2025-01-31 or 2025-01-31T12:00:00Z"
_SYNTAX = {
    "metadataPrefix": (_WORD, "oai_dc"),
    "set": (f"{_WORD}(:{_WORD})*", "work"),
    "from": _DATESTAMP,
    "until": _DATESTAMP,
}
_MOST_FAULTS = 10


def checked(pairs: list[tuple[str, str]]) -> dict[str, str]:
    verbs = [value for name, value in pairs if name == "verb"]
    if len(verbs) != 1 or verbs[0] not in _VERBS:
        fault = "is repeated" if verbs[1:] else f"is {quoted(verbs[0])}" if verbs else "is missing"
        raise OaiError("badVerb", f"verb {fault}. Give one of {', '.join(_VERBS)}.")
    if faults := list(_faults(verbs[0], pairs)) or list(_faults_of_period(dict(pairs))):
        raise OaiError("badArgument", *faults[:_MOST_FAULTS])
    return dict(pairs)


def period(arguments: dict[str, str]) -> tuple[int, int]:
    """The first and last second that a request asks for.

    Section 2.7.1: both bounds are included, and a day is the whole day.
    """
    start, until = arguments.get("from"), arguments.get("until")
    if until and "T" not in until:
        until += "T23:59:59Z"
    return (read_time(start) or 0) if start else 0, (read_time(until) or 0) if until else LAST_SECOND


def _faults(verb: str, pairs: list[tuple[str, str]]) -> Iterator[str]:
    required, optional = _VERBS[verb]
    allowed, given = (*required, *optional), dict(pairs)
    counts = Counter(name for name, _ in pairs if name != "verb")
    for name, count in counts.most_common(_MOST_FAULTS):
        value, (pattern, example) = given[name], _SYNTAX.get(name, (".*", ""))
        if name not in allowed:
            yield f"{verb} takes no {quoted(name)}.{suggestion(name, allowed) or ' Leave it out.'}"
        elif count > 1:
            yield f"{name} is repeated. Give it once."
        elif not value:
            yield f"{name} is empty. Give it a value{'' if name in required else ', or leave it out'}."
        elif not re.fullmatch(pattern, value, re.DOTALL) or (name in ("from", "until") and read_time(value) is None):
            yield f"{name} is {quoted(value)}. Give one like {example}."
    if TOKEN not in given or TOKEN not in allowed:
        yield from (f"{verb} needs {name}. Add it." for name in required if name not in given)
    elif len(counts) > 1:
        yield f"{TOKEN} stands for the other arguments. Send it with verb alone."


def _faults_of_period(given: dict[str, str]) -> Iterator[str]:
    if "from" in given and "until" in given:
        if len(given["from"]) != len(given["until"]):
            yield "from and until differ in granularity. Give two dates, or two times."
        elif given["from"] > given["until"]:
            yield "from is later than until. Swap them."
