"""Reads what the builder counted, and estimates how many triples match a pattern."""

import json
from functools import cached_property
from typing import Any, NamedTuple

from openindex_ld.store.columns import files, terms
from openindex_ld.store.columns.files import Files

_RARE_USES = 32
"""An object with at least so many uses is listed as frequent: see `build.sql`."""


class Predicate(NamedTuple):
    id: int
    triples: int
    subjects: int
    objects: int
    has_repeats: bool
    """Some triple of it is in several graphs."""
    types: frozenset[str]
    """Of its objects."""
    is_ascii: bool
    """No object's text has another character."""


class Statistics:
    """The counts of a base. They are read without DuckDB."""

    def __init__(self, generation: Files) -> None:
        counted: dict[str, list[Any]] = {"types": [], "graphs": [], "predicates": [], "frequent": []}
        if generation.manifest.base_quads:
            counted = json.loads(generation.checked(files.STATISTICS).read_bytes())
        self.types = {name: range(start, stop) for name, start, stop, _ in counted["types"]}
        self.non_ascii_types = {name for name, *_, is_ascii in counted["types"] if not is_ascii}
        self.graphs: dict[int, int] = dict(counted["graphs"])
        self.predicates = {
            term: Predicate(number, *counts, frozenset(types), is_ascii)  # type: ignore[call-arg]
            for number, term, *counts, types, is_ascii in counted["predicates"]
        }
        self.triples = sum(each.triples for each in self.predicates.values())
        self.frequent: dict[str, dict[int, int]] = {}
        """For each frequent object, its uses with each predicate."""
        self._squares: dict[int, int] = {}
        for predicate, term, uses in counted["frequent"]:
            self.frequent.setdefault(term, {})[predicate] = uses
            self._squares[predicate] = self._squares.get(predicate, 0) + uses * uses

    @cached_property
    def unordered_predicates(self) -> set[str]:
        """Those with values that Oxigraph may sort wrongly, or abort on."""
        return {name for name, each in self.predicates.items() if any(map(terms.can_be_unordered, each.types))}

    def uses(self, predicate: Predicate, term: str) -> float:
        """The triples of a predicate that have this object."""
        rare = min(predicate.triples / predicate.objects, _RARE_USES)
        return self.frequent.get(term, {}).get(predicate.id, rare)

    def usual_uses(self, predicate: Predicate) -> float:
        """The triples that share the object of a triple drawn at random, which is mostly a frequent one."""
        return max(self._squares.get(predicate.id, 0) / predicate.triples, predicate.triples / predicate.objects)
