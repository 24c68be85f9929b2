"""The inverse and symmetric triples that follow from an edge and a relation node together, whichever came first."""

from collections.abc import Iterator

from openindex_ld.profiles.links import INVERSE_OF, SYMMETRIC
from openindex_ld.rdf.terms import TYPE, Triple
from openindex_ld.store.statements import Stated, Statements


def mirrors(statements: Statements, stated: Stated, edge_graph: str, derived_graph: str) -> Iterator[Triple]:
    """Each triple of which this statement is half a cause, once for every other half that holds now.

    So what is counted in when a statement comes is counted out when it, or its other half, goes.
    """
    if stated.graph == edge_graph:
        relation = stated.predicate
        rules = statements.about(relation) + statements.with_predicate(INVERSE_OF, relation)
        for rule in {rule.id: rule for rule in rules if rule.graph == derived_graph}.values():
            yield from ((stated.object, to, stated.subject) for of, to in _pairs(rule) if of == relation)
    elif stated.graph == derived_graph:
        for of, to in _pairs(stated):
            edges = statements.with_predicate(of)
            yield from ((edge.object, to, edge.subject) for edge in edges if edge.graph == edge_graph)


def _pairs(rule: Stated) -> list[tuple[str, str]]:
    """Each relation that the rule mirrors, and the relation of its mirror."""
    if rule.predicate == INVERSE_OF:
        return [(rule.subject, rule.object), (rule.object, rule.subject)]
    return [(rule.subject, rule.subject)] if (rule.predicate, rule.object) == (TYPE, SYMMETRIC) else []
