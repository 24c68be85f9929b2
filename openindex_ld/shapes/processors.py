"""Puts two SHACL processors behind one interface: `shacl` (Rust) where it can be used, else pySHACL."""

import logging
import math
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from openindex_ld.errors import DefinitionError
from openindex_ld.rdf.prefixes import RDF, SH
from openindex_ld.rdf.terms import STRING, Triple, literal, ntriples, plain, read_literal

if TYPE_CHECKING:
    import rdflib

_MAX_LENGTH = f"<{SH}maxLength>"


@dataclass(frozen=True, slots=True)
class Result:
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
                path=found.path if found.path and re.fullmatch("<[^>]*>", found.path) else None,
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
    shapes = [(s, p, _python_pattern(o) if p == f"<{SH}pattern>" else o) for s, p, o in shapes]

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
