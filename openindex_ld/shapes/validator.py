"""Runs SHACL over triples, with one of two processors: `shacl` (Rust) where it can be used, else pySHACL."""

import logging
import math
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from openindex_ld.errors import DefinitionError
from openindex_ld.rdf.prefixes import RDF, RDFS, SH
from openindex_ld.rdf.terms import STRING, TYPE, Triple, iri, literal, ntriples, plain, read_literal
from openindex_ld.shapes.model import RECOMMENDS
from openindex_ld.shapes.shapes_graph import ShapesGraph

if TYPE_CHECKING:
    import rdflib

_MAX_LENGTH, _PATTERN = f"<{SH}maxLength>", f"<{SH}pattern>"
_PATTERN_COMPONENT, _NO_MATCH, _LONG_PATTERN = f"{SH}PatternConstraintComponent", literal("a^"), 5000
_ONE_PREDICATE = re.compile("<[^>]*>")
_TERM = r"(?:[^\\.^$|?*+()\[\]{}]|\\\W)++"
_TERM_LIST = re.compile(rf"\^\({_TERM}(?:\|{_TERM})*+\)\$")


class Result(NamedTuple):
    """One SHACL validation result, in N-Triples terms."""

    focus: str
    path: str | None
    """None also for a path of more than one predicate."""
    value: str | None
    shape: str | None
    component: str
    is_violation: bool
    details: tuple["Result", ...] = ()
    """For a value that fails a whole shape: how it fails."""


Processor = Callable[[Sequence[Triple]], list[Result]]


def fast_processor(shapes: Sequence[Triple]) -> Processor | None:
    """The `shacl` processor.

    None where the package is not installed, or refuses the shapes (a pattern that looks ahead).
    """
    try:
        import shacl

        compiled = shacl.Shapes.from_text(ntriples(shapes), "ntriples")
    except (ImportError, ValueError):
        return None

    def run(data: Sequence[Triple]) -> list[Result]:
        return [
            Result(
                focus=found.focus_node,
                path=path if (path := found.path) and _ONE_PREDICATE.fullmatch(path) else None,
                value=found.value,
                shape=found.source_shape,
                component=found.component_iri,
                is_violation=found.severity == "Violation",
            )
            for found in compiled.validate_text(ntriples(data), "ntriples").results
        ]

    return run


def reference_processor(shapes: Sequence[Triple]) -> Processor:
    import pyshacl
    from pyshacl.errors import ReportableRuntimeError
    from rdflib import Graph, URIRef
    from rdflib.namespace import SH as TERMS

    # rdflib logs a traceback for each ill-formed literal; the findings report those.
    logging.getLogger("rdflib.term").setLevel(logging.ERROR)
    logging.getLogger("pyshacl-validate").disabled = True
    shapes = [(s, p, _python_pattern(o) if p == _PATTERN else o) for s, p, o in shapes]

    def run(data: Sequence[Triple]) -> list[Result]:
        shapes_graph = _graph(_without_settled_alternatives(shapes, data))
        try:
            with warnings.catch_warnings(action="ignore"):
                report = pyshacl.validate(_graph(data), shacl_graph=shapes_graph, inplace=True)[1]
        except (ReportableRuntimeError, re.error) as error:
            report = error
        if not isinstance(report, Graph):
            raise DefinitionError(f"The shapes cannot be run: {str(report).splitlines()[0]} Mend them.")
        return [
            Result(
                focus=_text(report.value(found, TERMS.focusNode)) or "",
                path=_text(path) if isinstance(path := report.value(found, TERMS.resultPath), URIRef) else None,
                value=_text(report.value(found, TERMS.value)),
                shape=_text(report.value(found, TERMS.sourceShape)),
                component=str(report.value(found, TERMS.sourceConstraintComponent)),
                is_violation=report.value(found, TERMS.resultSeverity) == TERMS.Violation,
            )
            for found in report.objects(None, TERMS.result)
        ]

    return run


def _without_settled_alternatives(shapes: Sequence[Triple], data: Sequence[Triple]) -> list[Triple]:
    """pySHACL tries every member of an sh:or, and takes 20 ms over the query that counts a value's bytes.
    Where the first member is a plain length that every value meets, the sh:or can find nothing."""
    about: dict[str, dict[str, str]] = defaultdict(dict)
    for s, p, o in shapes:
        about[s][p] = o
    longest: dict[str, float] = defaultdict(int)
    for _, p, o in data:
        longest[p] = max(longest[p], len(plain(o)) if o[0] != "_" else math.inf)

    def is_settled(shape: str, members: str) -> bool:
        first, path = about[about[members].get(f"<{RDF}first>", "")], about[shape].get(f"<{SH}path>", "")
        limit = plain(first[_MAX_LENGTH]) if list(first) == [_MAX_LENGTH] else ""
        return limit.isdecimal() and path.startswith("<") and longest[path] <= int(limit)

    return [(s, p, o) for s, p, o in shapes if p != f"<{SH}or>" or not is_settled(s, o)]


def _python_pattern(term: str) -> str:
    """Python's `$` also matches before a last line break; XPath's does not."""
    return literal(re.sub(r"(?<!\\)\$\Z", r"\\Z", plain(term)))


def _graph(triples: Sequence[Triple]) -> "rdflib.Graph":
    """Built term by term, since rdflib's parsers rename blank nodes and rewrite lexical forms."""
    from rdflib import BNode, Graph, Literal, URIRef

    def node(term: str) -> Any:
        if term[0] != '"':
            return URIRef(term[1:-1]) if term[0] == "<" else BNode(term[2:])
        value, datatype, language = read_literal(term)
        typed = None if language or datatype == STRING else URIRef(datatype)
        return Literal(value, lang=language, datatype=typed, normalize=False)

    graph = Graph()
    for s, p, o in triples:
        graph.add((node(s), node(p), node(o)))
    return graph


def _text(node: Any) -> str | None:
    from rdflib import BNode, Literal

    if isinstance(node, Literal):
        return literal(str(node), node.datatype and str(node.datatype), node.language)
    return None if node is None else f"_:{node}" if isinstance(node, BNode) else f"<{node}>"


_WHOLE_SHAPE = (f"{SH}NodeConstraintComponent", f"{SH}OrConstraintComponent")


class _Runner:
    def __init__(self, shapes: Sequence[Triple]) -> None:
        self._shapes = shapes
        self._fast = fast_processor(shapes)

    @cached_property
    def _reference(self) -> Processor:
        return reference_processor(self._shapes)

    def run(self, data: Sequence[Triple], has_blank_nodes: bool) -> list[Result]:
        # The fast processor renames blank nodes, so its results could not be traced to their lines.
        return (self._reference if has_blank_nodes or self._fast is None else self._fast)(data)


def _long_term_lists(shapes: ShapesGraph) -> dict[str, set[str]]:
    """The terms of each shape whose pattern lists a large vocabulary, as a generated one does.

    As a regular expression, the zine subjects take 26 MB and 0.1 s to compile in each process. So the processor gets
    a pattern that nothing matches, and its results are dropped for these terms. That will not do within another shape.
    """
    uses = Counter(o for _, _, o in shapes.triples)
    outermost = {o for s, p, o in shapes.triples if p == f"<{SH}property>" and not uses[s] and uses[o] == 1}
    found = {}
    for shape in (each for each in outermost if shapes.states(each, RECOMMENDS) and shapes.text(each, "flags") == "i"):
        if len(pattern := shapes.text(shape, "pattern")) > _LONG_PATTERN and _TERM_LIST.fullmatch(pattern):
            found[shape] = {
                (re.sub(r"\\(.)", r"\1", term) if "\\" in term else term).lower()
                for term in re.findall(_TERM, pattern[2:-2])
            }
    return found


# With only these, a processor reaches the data by no predicate but rdf:type, rdfs:subClassOf and those of sh:path.
_BY_PATH_ALONE = {
    iri(SH + name)
    for name in (
        *("targetClass", "property", "path", "name", "description", "message", "severity", "node", "or", "not"),
        *("minCount", "maxCount", "nodeKind", "datatype", "in", "pattern", "flags", "minLength", "maxLength"),
    )
}


def _predicates_read(shapes: ShapesGraph) -> set[str] | None:
    """The only predicates whose triples can bear on a result. None if any might, as with sh:closed or SPARQL."""
    paths = {o for _, p, o in shapes.triples if p == f"<{SH}path>"}
    used = {p for _, p, _ in shapes.triples if p.startswith(f"<{SH}")}
    subjects = {s for s, _, _ in shapes.triples}
    is_simple = used <= _BY_PATH_ALONE and paths.isdisjoint(subjects)  # A longer path is described by triples.
    return paths | {TYPE, iri(f"{RDFS}subClassOf")} if is_simple else None


class Validator:
    def __init__(self, shapes: ShapesGraph) -> None:
        self.shapes = shapes
        self.predicates = _predicates_read(shapes)
        """Triples with any other predicate can be left out of the data. None if none can."""
        self._term_lists = _long_term_lists(shapes)
        self._triples = [
            (s, p, _NO_MATCH if p == _PATTERN and s in self._term_lists else o) for s, p, o in shapes.triples
        ]
        self._runner = _Runner(self._triples)

    def validate(self, data: Sequence[Triple], has_blank_nodes: bool = False) -> list[Result]:
        """The results, in an order that does not depend on the processor."""
        results = sorted(filter(self._stands, self._runner.run(data, has_blank_nodes)), key=_order)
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

    def _stands(self, result: Result) -> bool:
        terms = self._term_lists.get(result.shape or "")
        return (
            terms is None or result.component != _PATTERN_COMPONENT or plain(result.value or '""').lower() not in terms
        )

    @cached_property
    def _detail_runner(self) -> _Runner:
        """sh:node says only that a value fails. Aiming each inner shape at such values says why."""
        triples = [triple for triple in self._triples if not triple[1].startswith(f"<{SH}target")]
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
        return result._replace(details=tuple(self._with_details(found, inner, seen) for found in nearest))


def _order(result: Result) -> tuple[str, ...]:
    return result.focus, result.shape or "", result.component, plain(result.value or "<>")
