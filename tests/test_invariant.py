"""After any sequence of loads, revisions and withdrawals, the graph equals a rebuild."""

import shutil
import tempfile
from collections import defaultdict
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from support.bench import Bench
from support.samples import (
    BASE,
    agent,
    correction,
    edge,
    holding,
    namespace,
    node,
    publication,
    relation,
    repository,
    work,
    zine,
)

from openindex_ld.rdf.prefixes import OWL, PREFIXES, SKOS

KEYS, WORDS = st.sampled_from("abc"), st.sampled_from(["One", "Two", "one "])
STATUS = st.sampled_from(["established", "established", "deprecated"])
SLUGS = st.sampled_from(["cites", "cited-by", "broader"])
PATHS = st.sampled_from(["p/a", "p/b", "q/a"])
PUBLISHERS = st.sampled_from(["p", "q", "p#imprint", "p/a"])
METADATA = st.fixed_dictionaries({}, optional={"inverseSlug": SLUGS, "symmetric": st.booleans()})
RECORDS = st.one_of(
    st.builds(correction, PATHS, PATHS, subjects=st.lists(WORDS, min_size=1, max_size=2)),
    st.builds(work, PATHS, publisher=st.fixed_dictionaries({"id": PUBLISHERS.map(f"{BASE}/".__add__), "name": WORDS})),
    st.builds(namespace, st.sampled_from("pq"), name=WORDS),
    st.builds(zine, KEYS, creator=st.lists(WORDS, min_size=1, max_size=3), subject=st.lists(WORDS, min_size=1)),
    st.builds(agent, WORDS, display_name=st.sampled_from(["Ann", "Bo"])),
    st.builds(publication, KEYS, title=WORDS, creator=st.lists(WORDS, max_size=2)),
    st.builds(repository, KEYS, name=WORDS),
    st.builds(holding, KEYS, repository_id=KEYS, zine_id=KEYS | PATHS),
    st.builds(node, KEYS, label=WORDS, alternateLabels=st.lists(WORDS, max_size=1), status=STATUS),
    st.builds(node, st.sampled_from("crs"), subkind=st.just("relation"), slug=SLUGS, status=STATUS, metadata=METADATA),
    st.builds(edge, KEYS, SLUGS | st.sampled_from(["narrower", "related"]), KEYS, id=KEYS, status=STATUS),
)
LINES = [
    f'<{BASE}/p> <http://schema.org/name> "One" .',
    '_:b <urn:p> "x" <urn:shared> .',
    "<urn:s> <urn:p> <urn:o> <urn:shared> .",
    f"<urn:c> <{PREFIXES['rdf']}type> <{SKOS}Concept> .",
    f'<urn:c> <{SKOS}prefLabel> "Two"@en <urn:shared> .',
    f'<urn:c> <{SKOS}altLabel> "ONE" .',
    f'<urn:c> <{OWL}deprecated> "true"^^<{PREFIXES["xsd"]}boolean> .',
    f'<{BASE}/nodes/a> <{SKOS}altLabel> "Two" .',
    f"<{BASE}/zines/a> <http://schema.org/about> <urn:c> .",
]
DERIVED = f"<{BASE}/-/graphs/derived>"
MEANINGS = """SELECT ?label ?rank ?concept {
  VALUES (?property ?rank) { (skos:prefLabel 0) (skos:altLabel 1) } ?concept a skos:Concept ; ?property ?label
  MINUS { { ?concept owl:deprecated true } UNION { ?concept oi:subkind "relation" } } }"""
MIRRORS = f"""SELECT ?o ?mirror ?s {{ GRAPH <{BASE}/-/graphs/edge> {{ ?s ?p ?o }} ?edge oi:relation ?p .
  {{ ?p owl:inverseOf|^owl:inverseOf ?mirror }} UNION {{ ?p a owl:SymmetricProperty BIND (?p AS ?mirror) }} UNION
  {{ VALUES (?p ?mirror)
    {{ (skos:broader skos:narrower) (skos:narrower skos:broader) (skos:related skos:related) }} }}
}}"""


class Writes(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.bench = Bench(Path(tempfile.mkdtemp()))

    def teardown(self):
        try:
            if self.bench.index.path.exists():
                self.rebuild()
        finally:
            self.bench.index.close()
            shutil.rmtree(self.bench.folder)

    @initialize(records=st.lists(RECORDS, min_size=6, max_size=14))
    def create(self, records):
        self.bench.load(zine("first"), *records)

    @rule(records=st.lists(RECORDS, min_size=1, max_size=6))
    def load_or_revise(self, records):
        self.bench.load(*records)

    @rule(slug=SLUGS, inverse=SLUGS, edge_slug=SLUGS, key=KEYS, is_rule_first=st.booleans())
    def load_a_rule_and_an_edge(self, slug, inverse, edge_slug, key, is_rule_first):
        records = [relation(slug, inverseSlug=inverse), edge("a", edge_slug, "b", id=key)]
        self.bench.load(*records[:: 1 if is_rule_first else -1])

    @rule(name=st.sampled_from(["a.nq", "b.nq"]), lines=st.lists(st.sampled_from(LINES), max_size=6))
    def load_or_replace_a_file(self, name, lines):
        self.bench.load_file(name, "\n".join(lines))

    @rule(number=st.integers(0, 30))
    def withdraw(self, number):
        with self.bench.index.store.snapshot() as tables:
            iris = [
                *self.bench.values("SELECT ?s { ?s oi:grade [] }"),
                *(each.graph for each in tables.documents.current()),
            ]
        if iris:
            self.bench.index.withdraw(iris[number % len(iris)], "Testing")

    @rule()
    def rebuild(self):
        assert self.bench.index.verify() == []
        before = self.everything_derived()
        self.bench.index.rebuild()
        assert self.everything_derived() == before

    @invariant()
    def subjects_link_as_the_rule_says(self):
        """Worked out from the graph alone, since a load and a rebuild could be wrong in the same way."""
        meanings = defaultdict(lambda: defaultdict(set))
        for label, rank, concept in self.rows(MEANINGS):
            meanings[label.strip().lower()][rank].add(concept)
        expected = set()
        for record, subject in self.rows("SELECT ?s ?k { ?s schema:keywords ?k }"):
            ranks = meanings[subject.strip().lower()]
            if len(concepts := ranks["0"] or ranks["1"]) == 1:
                expected.add((record, *concepts))
        assert self.rows(f"SELECT ?s ?o {{ GRAPH {DERIVED} {{ ?s schema:about ?o }} }}") == expected

    @invariant()
    def edges_are_mirrored_as_their_relations_say(self):
        derived = self.rows(f"SELECT ?s ?p ?o {{ GRAPH {DERIVED} {{ ?s ?p ?o }} }}")
        assert {row for row in derived if row[0].startswith(f"{BASE}/nodes/")} == self.rows(MIRRORS)

    @invariant()
    def ids_link_to_the_records_that_have_them(self):
        live = {iri for (iri,) in self.rows("SELECT ?s { ?s oi:grade [] }")}
        agents = self.rows("SELECT ?id ?s ?name { ?s agent:agentId ?id ; schema:name ?name }")
        named = self.rows("SELECT ?s ?id { ?s a zine:Zine ; dcterms:creator ?id }")
        linked = (
            "SELECT ?s ?agent ?name { ?s a zine:Zine ; schema:creator [ schema:sameAs ?agent ; schema:name ?name ] }"
        )
        assert self.rows(linked) == {(s, iri, name) for s, text in named for key, iri, name in agents if key == text}
        expected = set()
        for iri, key in self.rows("SELECT ?s ?id { ?s oi:heldRecordId ?id }"):
            candidates = (f"{BASE}/{path}" for path in (f"zines/{key}", f"publications/{key}", key) if "/" in path)
            expected.update([(iri, each) for each in candidates if each in live][:1])
        assert self.rows("SELECT ?s ?o { ?s holding:zine ?o }") == expected

    def rows(self, query):
        graph = self.bench.index.store.graph()
        return {tuple(term.value for term in row) for row in graph.oxigraph.query(query, prefixes=PREFIXES)}

    def everything_derived(self):
        bench = self.bench
        found = bench.index.search(limit=100)
        return (
            bench.quads(),
            bench.values("SELECT ?g { GRAPH ?g {} }"),
            found["results"],
            {name: sorted(map(str, values)) for name, values in found["facets"].items()},
            bench.index.search("one"),
            [
                bench.get(iri.removeprefix(BASE), "text/turtle").data
                for iri in bench.values("SELECT ?s { ?s oi:grade [] }")
            ],
        )


TestWrites = Writes.TestCase
TestWrites.settings = settings(max_examples=40, stateful_step_count=10)
