"""After any sequence of loads, revisions, decisions and withdrawals, the graph equals a rebuild."""

import shutil
import tempfile
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from support import columns
from support.bench import Bench
from support.decisions import SUBJECTS, decide, means, related, same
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

from openindex_ld import OpenIndexError
from openindex_ld.rdf.prefixes import OWL, PREFIXES, SKOS
from openindex_ld.store.columns import writer

KEYS, WORDS = st.sampled_from("abc"), st.sampled_from(["One", "Two", "one "])
HEADINGS = st.lists(WORDS | st.sampled_from(["Ones", "Two--Art", "Art", "Cited"]), min_size=1, max_size=3)
WIKIDATA, ART, ISBN = "http://www.wikidata.org/entity/Q1", f"{SUBJECTS}art", "9780306406157"
MATCHES = st.lists(st.just({"system": "wikidata", "identifier": "Q1", "matchType": "exact"}), max_size=1)
CITED = [{"heading": "Cited", "authorities": [WIKIDATA]}]
STATUS = st.sampled_from(["established", "established", "deprecated"])
SLUGS = st.sampled_from(["cites", "cited-by", "broader"])
PATHS = st.sampled_from(["p/a", "p/b", "q/a"])
PUBLISHERS = st.sampled_from(["p", "q", "p#imprint", "p/a"])
METADATA = st.fixed_dictionaries({}, optional={"inverseSlug": SLUGS, "symmetric": st.booleans()})
RECORDS = st.one_of(
    st.builds(correction, PATHS, PATHS, subjects=st.lists(WORDS | st.just("Art"), min_size=1, max_size=2)),
    st.builds(work, PATHS, publisher=st.fixed_dictionaries({"id": PUBLISHERS.map(f"{BASE}/".__add__), "name": WORDS})),
    st.builds(namespace, st.sampled_from("pq"), name=WORDS),
    st.builds(
        zine,
        KEYS,
        creator=st.lists(WORDS, min_size=1, max_size=3),
        subject=HEADINGS,
        access_points=st.just(CITED),
        identifier=st.sampled_from([[], [ISBN]]),
    ),
    st.builds(agent, WORDS, display_name=st.sampled_from(["Ann", "Bo"])),
    st.builds(publication, KEYS, title=WORDS, creator=st.lists(WORDS, max_size=2)),
    st.builds(repository, KEYS, name=WORDS),
    st.builds(holding, KEYS, repository_id=KEYS, zine_id=KEYS | PATHS),
    st.builds(node, KEYS, label=WORDS, alternateLabels=st.lists(WORDS, max_size=1), status=STATUS),
    st.builds(
        node, KEYS, label=WORDS | st.just("Art"), externalIds=MATCHES, subkind=st.sampled_from(["field", "license"])
    ),
    st.builds(node, st.sampled_from("crs"), subkind=st.just("relation"), slug=SLUGS, status=STATUS, metadata=METADATA),
    st.builds(
        edge, KEYS, SLUGS | st.sampled_from(["narrower", "related", "exact-match"]), KEYS, id=KEYS, status=STATUS
    ),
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
    f"<urn:c> <{SKOS}exactMatch> <{BASE}/nodes/b> .",
]
CONCEPTS = KEYS.map(f"{BASE}/nodes/".__add__) | st.sampled_from(["urn:c", ART])
ZINES, NOT = KEYS.map(f"{BASE}/zines/".__add__), st.sampled_from(["", "", "Not"])
DECISIONS = st.one_of(
    st.builds(means, WORDS | st.sampled_from(["Art", "Cited"]), CONCEPTS, NOT),
    st.builds(related, CONCEPTS, st.sampled_from(["exactMatch", "broader"]), CONCEPTS, NOT),
    st.builds(same, ZINES, ZINES, NOT),
    st.builds(
        same, ZINES.map("{}#creator-1".format), st.just(f"{BASE}/agents/Two"), NOT, st.sampled_from(["One", "Ann"])
    ),
)
DERIVED = f"<{BASE}/-/graphs/derived>"
OPEN = f"""SELECT ?concept {{ ?concept a skos:Concept FILTER (!STRSTARTS(STR(?concept), "{BASE}/terms/"))
  MINUS {{ {{ ?concept owl:deprecated true }} UNION {{ ?concept oi:subkind ?kind
    FILTER (?kind IN ("relation", "license")) }} }} }}"""
LABELS = "SELECT ?label ?rank ?c { VALUES (?p ?rank) { (skos:prefLabel 0) (skos:altLabel 1) } ?c ?p ?label }"
JOINED = "SELECT ?a ?b { ?a (skos:exactMatch|^skos:exactMatch)+ ?b }"
MIRRORS = f"""SELECT ?o ?mirror ?s {{ GRAPH <{BASE}/-/graphs/edge> {{ ?s ?p ?o }} ?edge oi:relation ?p .
  {{ ?p owl:inverseOf|^owl:inverseOf ?mirror }} UNION {{ ?p a owl:SymmetricProperty BIND (?p AS ?mirror) }} UNION
  {{ VALUES (?p ?mirror)
    {{ (skos:broader skos:narrower) (skos:narrower skos:broader) (skos:related skos:related)
       (skos:exactMatch skos:exactMatch) }} }}
}}"""


class Writes(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.bench = Bench(Path(tempfile.mkdtemp()))
        self.tables = {}
        """The rows that each current table of decisions was given, as far as they were accepted."""
        # So few that some writes merge the column index, and the others add to its log.
        self.merging = patch.object(writer, "most_changes", lambda base_quads: 150 if base_quads else 60)
        self.merging.start()

    def teardown(self):
        try:
            if self.bench.index.path.exists():
                self.rebuild()
        finally:
            self.merging.stop()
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

    @rule(name=st.sampled_from(["a.sssom.tsv", "b.sssom.tsv"]), rows=st.lists(DECISIONS, max_size=6))
    def load_or_replace_decisions(self, name, rows):
        rejected = {each.line for each in decide(self.bench, *rows, name=name).findings if each.severity == "violation"}
        if (good := [row for line, row in enumerate(rows, 2) if line not in rejected]) or not rows:
            self.tables[f"{BASE}/-/graphs/files/{name}"] = good

    @rule(library=KEYS, keys=st.lists(KEYS, min_size=1, unique=True), shelf=WORDS)
    def load_a_shelf_list(self, library, keys, shelf):
        rows = "".join(f"{key},One,{shelf}\n" for key in keys)
        with suppress(OpenIndexError):  # The repository may be withdrawn.
            self.bench.load_file("shelf.csv", f"id,Title,Shelf\n{rows}", profile="publication", held_by=library)

    @rule(number=st.integers(0, 30))
    def withdraw(self, number):
        with self.bench.index.store.snapshot() as tables:
            iris = [
                *self.bench.values("SELECT ?s { ?s oi:grade [] }"),
                *(each.graph for each in tables.documents.current()),
            ]
        if iris:
            self.bench.index.withdraw(iris[number % len(iris)], "Testing")
            self.tables.pop(iris[number % len(iris)], None)

    @rule()
    def rebuild(self):
        assert self.bench.index.verify() == []
        before = self.everything_derived()
        self.bench.index.rebuild()
        assert self.everything_derived() == before

    @invariant()
    def subjects_link_as_the_rules_say(self):
        """Worked out from the graph and the tables alone, since a load and a rebuild could be wrong in the same way."""
        concepts, joined = {each for (each,) in self.rows(OPEN)}, self.rows(JOINED)
        labels = defaultdict(lambda: defaultdict(set))
        for label, rank, concept in self.rows(LABELS):
            labels[label.strip().lower()][rank].update({concept} & concepts)
        present = {ART} | {each for (each,) in self.rows("SELECT ?c { ?c a skos:Concept }")}
        decided = {(row[1].strip().lower(), row[3], row[4]) for row in self.decisions() if not row[0]}

        def meanings(key, is_in_zine):
            yes, no = ({concept for *said, concept in decided if said == [key, word]} & present for word in ("", "Not"))
            if yes or no:
                return yes - no
            if key == "cited":
                return {WIKIDATA} | {b for a, b in joined if a == WIKIDATA and (b in concepts or b == ART)}
            if "--" in key:
                return {each for part in key.split("--") for each in meanings(part, is_in_zine)}
            ranks = labels["one" if key == "ones" else key]
            if key == "ones" and any(("one", "Not", each) in decided for each in ranks["0"] | ranks["1"]):
                return set()
            found = ranks["0"] or ranks["1"]
            if found and all(a == b or (a, b) in joined for a in found for b in found):
                return found
            return {each for each in [SUBJECTS + key] if is_in_zine and key in ("art", "feminism")}

        subjects = self.rows("SELECT ?s ?k { ?s schema:keywords ?k }")
        expected = {(s, concept) for s, text in subjects for concept in meanings(text.strip().lower(), "/zines/" in s)}
        assert self.rows(f"SELECT ?s ?o {{ GRAPH {DERIVED} {{ ?s schema:about ?o }} }}") == expected

    @invariant()
    def decisions_hold_while_their_records_are_there_and_no_veto_is(self):
        live = {iri for (iri,) in self.rows("SELECT ?s { ?s oi:grade [] }")}
        names = {
            (part, name.strip().lower())
            for part, name in self.rows("SELECT ?s ?n { [] schema:creator ?s . ?s schema:name ?n }")
        }
        rows = [row for row in self.decisions() if row[2] == "schema:sameAs"]
        vetoed, expected = {frozenset((row[0], row[4])) for row in rows if row[3]}, set()
        for subject, name, *_, value in (row for row in rows if frozenset((row[0], row[4])) not in vetoed):
            if {subject, value} <= live:
                expected |= {(subject, value), (value, subject)}
            elif (subject, name.lower()) in names and value in live:
                expected.add((subject, value))
        assert self.rows(f"SELECT ?s ?o {{ GRAPH <{BASE}/-/graphs/decisions> {{ ?s schema:sameAs ?o }} }}") == expected

    @invariant()
    def the_facet_finds_what_each_library_holds(self):
        held = self.rows("SELECT ?id ?record { [] holding:zine ?record ; oi:repositoryId ?id }")
        held = {(key, record) for key, record in held if self.bench.get(f"/repositories/{key}").status_code != 410}
        assert {(key, each["id"]) for key in "abc" for each in self.bench.index.search(held_by=key)["results"]} == held

    @invariant()
    def the_column_index_holds_the_graph(self):
        if self.bench.quads():
            assert columns.quads_of_index(self.bench) == self.bench.quads()

    @invariant()
    def edges_are_mirrored_as_their_relations_say(self):
        derived = self.rows(f"SELECT ?s ?p ?o {{ GRAPH {DERIVED} {{ ?s ?p ?o }} }}")
        assert {row for row in derived if row[0].startswith(f"{BASE}/nodes/")} == self.rows(MIRRORS)

    @invariant()
    def ids_link_to_the_records_that_have_them(self):
        live = {iri for (iri,) in self.rows("SELECT ?s { ?s oi:grade [] }")}
        agents = self.rows("SELECT ?id ?s ?name { ?s agent:agentId ?id ; schema:name ?name }")
        named = self.rows("SELECT ?s ?id { ?s a zine:Zine ; dcterms:creator ?id }")
        linked = f"""SELECT ?s ?agent ?name {{ GRAPH <{BASE}/-/graphs/zine> {{
          ?s a zine:Zine ; schema:creator [ schema:sameAs ?agent ; schema:name ?name ] }} }}"""
        assert self.rows(linked) == {(s, iri, name) for s, text in named for key, iri, name in agents if key == text}
        expected = set()
        for iri, key in self.rows("SELECT ?s ?id { ?s oi:heldRecordId ?id }"):
            key = key.removeprefix(f"{BASE}/")
            candidates = (f"{BASE}/{path}" for path in (f"zines/{key}", f"publications/{key}", key) if "/" in path)
            expected.update([(iri, each) for each in candidates if each in live][:1])
        assert self.rows("SELECT ?s ?o { ?s holding:zine ?o }") == expected

    def decisions(self):
        return [row for rows in self.tables.values() for row in rows]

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
