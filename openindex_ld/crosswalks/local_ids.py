"""The ids of records that come from a table or from MARC, where they are missing, or unique only by habit."""

from typing import Any

from openindex_ld.crosswalks.crosswalk import Crosswalk
from openindex_ld.findings import WARNING, Problem, quoted
from openindex_ld.profiles.identity import fingerprint, id_from_content
from openindex_ld.profiles.prepared import as_list
from openindex_ld.text import fold

_NOBODY = {"unknown", "anonymous", "anon", "various", "various authors", "multiple", "n/a", "none"}


class LocalIds:
    """Of one file."""

    def __init__(self, crosswalk: Crosswalk) -> None:
        self._crosswalk = crosswalk
        self._manifest = crosswalk.profile.manifest
        self._seen: dict[str, tuple[int, bytes]] = {}

    def identify(self, record: dict[str, Any], line: int) -> tuple[dict[str, Any], list[Problem]]:
        """An id from the content is made here, before any default is filled in, so a default never changes it."""
        key, from_content, prefix = self._manifest.id[0], self._manifest.id_from_content, self._crosswalk.id_prefix
        given, digest = record.get(key), fingerprint(record)
        if type(given) is not str and (given is not None or not from_content):
            return record, []
        name = f"{prefix or ''}{given}" if given else id_from_content(from_content or "", record)
        is_repeated = name in self._seen
        first_line, first_digest = self._seen.setdefault(name, (line, digest))
        remarks = []
        if is_repeated and first_digest == digest:
            message = (
                f"This equals the record at line {first_line} in all that is used, so the two are one. "
                "If they are two, give each an id."
            )
            remarks.append(Problem(WARNING, "same record twice", message))
        elif is_repeated and from_content:
            name = f"{name}-{digest.hex()[:8]}"
            message = (
                f"The record at line {first_line} has this id too, so this one became {quoted(name)}. "
                "Give each its own."
            )
            remarks.append(Problem(WARNING, "same id twice", message, (key,)))
        return {key: name} | {each: value for each, value in record.items() if each != key}, remarks


def are_unlike(one: dict[str, Any], other: dict[str, Any], core: dict[str, Any]) -> bool:
    """Whether two records with one id have neither a creator nor much of a title in common."""
    from rapidfuzz import fuzz

    def texts(record: dict[str, Any], name: str) -> list[str]:
        return [fold(str(value)) for key in core.get(name, ()) for value in as_list(record.get(key) or [])]

    titles = [" ".join(texts(record, "title")) for record in (one, other)]
    shared = {*texts(one, "creators")} & {*texts(other, "creators")} - _NOBODY
    return all(titles) and not shared and fuzz.ratio(*titles) < 80
