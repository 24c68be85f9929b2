"""Reading the W3C SPARQL 1.1 manifests, and comparing results as their tests define it."""

from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import NamedTuple

import pyoxigraph as ox
import rdflib

MF = rdflib.Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
QT = rdflib.Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-query#")
UT = rdflib.Namespace("http://www.w3.org/2009/sparql/tests/test-update#")
HT = rdflib.Namespace("http://www.w3.org/2011/http#")
CNT = rdflib.Namespace("http://www.w3.org/2011/content#")
HOME = "http://w3c.example/"
"""Stands for the suite's folder in IRIs."""

_RS = "http://www.w3.org/2001/sw/DataAccess/tests/result-set#"
_NUMBERS = {f"http://www.w3.org/2001/XMLSchema#{name}" for name in ("integer", "decimal", "float", "double")}
_RESULT_FILES = {
    ".srx": ox.QueryResultsFormat.XML,
    ".srj": ox.QueryResultsFormat.JSON,
    ".tsv": ox.QueryResultsFormat.TSV,
}


class Case(NamedTuple):
    name: str
    kind: str
    folder: Path
    graph: rdflib.Graph
    node: rdflib.URIRef

    @property
    def action(self):
        return self.graph.value(self.node, MF.action)

    def iris(self, predicate):
        return sorted(map(str, self.graph.objects(self.action, predicate)))

    def path(self, iri):
        return self.folder / str(iri).removeprefix(HOME)

    def query(self):
        """With its file as the base, on the same line, as a client would have to send it."""
        iri = self.graph.value(self.action, QT.query) or self.action
        return f"BASE <{iri}> {self.path(iri).read_text(encoding='utf-8')}"

    def quads(self, iri, graph):
        return (
            ox.parse(path=self.path(iri), base_iri=str(iri), rename_blank_nodes=True)
            if graph is None
            else (ox.Quad(*quad.triple, ox.NamedNode(graph)) for quad in self.quads(iri, None))
        )


def cases(folder):
    for path in sorted(folder.glob("*/manifest.ttl")):
        graph = rdflib.Graph().parse(path, publicID=f"{HOME}{path.parent.name}/manifest.ttl")
        for node in graph.items(next(graph.objects(None, MF.entries))):
            kind = graph.value(node, rdflib.RDF.type).partition("#")[2]
            yield Case(f"{path.parent.name}/{node.partition('#')[2]}", kind, folder, graph, node)


def expected(case):
    iri = case.graph.value(case.node, MF.result)
    path = case.path(iri)
    if path.suffix in _RESULT_FILES:
        return ox.parse_query_results(path.read_bytes(), _RESULT_FILES[path.suffix])
    triples = [quad.triple for quad in case.quads(iri, None)]
    return _result_set(triples) if any(each.predicate.value == f"{_RS}resultVariable" for each in triples) else triples


def _result_set(triples):
    def objects(subject, name):
        return [
            each.object for each in triples if each.predicate.value == _RS + name and subject in (None, each.subject)
        ]

    bindings = [objects(solution, "binding") for solution in objects(None, "solution")]
    return [{objects(each, "variable")[0].value: objects(each, "value")[0] for each in row} for row in bindings]


def comparable(result, is_ordered):
    """Equal for equal results: blank nodes by isomorphism, and numbers of one datatype by value."""
    if isinstance(result, ox.QueryBoolean):
        return bool(result)
    if isinstance(result, ox.QuerySolutions):
        names = [variable.value for variable in result.variables]
        result = [{name: row[name] for name in names if row[name] is not None} for row in result]
    quads = []
    for number, item in enumerate(result):
        if isinstance(item, ox.Triple):
            quads.append(ox.Quad(item.subject, item.predicate, _by_value(item.object)))
            continue
        row = ox.BlankNode()
        quads.append(ox.Quad(row, ox.NamedNode("urn:row"), ox.Literal(number if is_ordered else 0)))
        quads += [ox.Quad(row, ox.NamedNode(f"urn:variable:{name}"), _by_value(term)) for name, term in item.items()]
    dataset = ox.Dataset(quads)
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return sorted(map(str, dataset))


def _by_value(term):
    if isinstance(term, ox.Literal) and term.datatype.value in _NUMBERS:
        try:
            return ox.Literal(str(Decimal(term.value).normalize()), datatype=term.datatype)
        except InvalidOperation:
            return term
    return term
