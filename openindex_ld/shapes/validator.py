"""Validates triples against SHACL shapes, choosing the processor that can handle them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from openindex_ld.rdf.prefixes import RDFS, SH
from openindex_ld.rdf.terms import TYPE, Triple, iri, plain
from openindex_ld.shapes import processors
from openindex_ld.shapes.processors import Processor, Result
from openindex_ld.shapes.shapes_graph import ShapesGraph

_WHOLE_SHAPE = (f"{SH}NodeConstraintComponent", f"{SH}OrConstraintComponent")


class _Runner:
    def __init__(self, shapes: Sequence[Triple]) -> None:
        self._shapes = shapes
        self._fast = processors.fast_processor(shapes)

    @cached_property
    def _reference(self) -> Processor:
        return processors.reference_processor(self._shapes)

    def run(self, data: Sequence[Triple], has_blank_nodes: bool) -> list[Result]:
        # The fast processor renames blank nodes, so its results could not be traced to their lines.
        return (self._reference if has_blank_nodes or self._fast is None else self._fast)(data)


class Validator:
    def __init__(self, shapes: ShapesGraph) -> None:
        self.shapes = shapes
        self._runner = _Runner(shapes.triples)

    def validate(self, data: Sequence[Triple], has_blank_nodes: bool = False) -> list[Result]:
        """The results, in an order that does not depend on the processor."""
        results = sorted(self._runner.run(data, has_blank_nodes), key=_order)
        if not any(self._inner_shapes(result) for result in results):
            return results
        inner: dict[str, list[Result]] = defaultdict(list)
        for result in sorted(self._detail_runner.run(data, has_blank_nodes), key=_order):
            inner[result.focus].append(result)
        return [self._with_details(result, inner, set()) for result in results]

    def applies_to(self, data: Sequence[Triple]) -> bool:
        """Whether any shape has a target in the data. Data that nothing targets conforms, unchecked."""
        targets = defaultdict(set)
        for s, p, o in self.shapes.triples:
            targets[p].add(o)
            if p == TYPE and o == iri(f"{RDFS}Class"):
                targets[iri(f"{SH}targetClass")].add(s)
        classes = targets[iri(f"{SH}targetClass")]
        predicates = targets[iri(f"{SH}targetSubjectsOf")] | targets[iri(f"{SH}targetObjectsOf")]
        return bool(targets[iri(f"{SH}targetNode")] or targets[iri(f"{SH}target")]) or any(
            p in predicates or (o in classes and p in (TYPE, iri(f"{RDFS}subClassOf"))) for _, p, o in data
        )

    @cached_property
    def _detail_runner(self) -> _Runner:
        """sh:node says only that a value fails. Aiming each inner shape at such values says why."""
        triples = [triple for triple in self.shapes.triples if not triple[1].startswith(f"<{SH}target")]
        for shape, predicate, path in self.shapes.triples:
            if predicate == iri(f"{SH}path") and path[0] == "<":
                triples += [(inner, iri(f"{SH}targetObjectsOf"), path) for inner in self.shapes.inner_shapes(shape)]
        return _Runner(triples)

    def _inner_shapes(self, result: Result) -> list[str]:
        return self.shapes.inner_shapes(result.shape) if result.component in _WHOLE_SHAPE else []

    def _with_details(self, result: Result, inner: dict[str, list[Result]], seen: set[Result]) -> Result:
        seen.add(result)
        candidates = [
            [found for found in inner.get(result.value or "", ()) if found.shape in own and found not in seen]
            for shape in self._inner_shapes(result)
            if (own := {shape, *self.shapes.all(shape, "property")})
        ]
        # Of several shapes that a value might have been meant for, the nearest miss is the likeliest.
        nearest = min(filter(None, candidates), key=len, default=[])
        if len(seen) > 100:
            return result
        return replace(result, details=tuple(self._with_details(found, inner, seen) for found in nearest))


def _order(result: Result) -> tuple[str, ...]:
    return result.focus, result.shape or "", result.component, plain(result.value or "<>")
