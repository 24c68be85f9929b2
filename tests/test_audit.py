"""audit."""

import json
from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.bench import Bench
from support.decisions import decide, means, related
from support.pages import main_text, texts
from support.samples import BASE, article, at_uri, correction, edge, enveloped, node, relation, work, zine

from openindex_ld.audit import links
from openindex_ld.audit.checks import CHECKS, audit
from openindex_ld.audit.issues import cycles, reachable
from openindex_ld.concepts.graph import ConceptGraph
from openindex_ld.rdf.prefixes import DCTERMS, OWL, SKOS


def wikidata(item, kind="exact"):
    return {"system": "wikidata", "identifier": item, "matchType": kind}


RECORDS = [
    *(node(key) for key in ("a", "b", "c", "d", "gone")),
    *(edge("a", "broader", "b"), edge("a", "narrower", "b")),
    *(edge("c", "broader", "d"), edge("d", "broader", "e"), node("e"), edge("e", "related", "c")),
    *(
        edge("c", "related", "absent"),
        edge("c", "related", "gone"),
        edge("d", "related", "absent", status="deprecated"),
    ),
    *(
        relation("in", functional=True),
        edge("a", "in", "c"),
        edge("a", "in", "d"),
        edge("b", "in", "c"),
        edge("a", "odd", "c"),
    ),
    node("both", label="Both", alternateLabels=["Both"], externalIds=[wikidata("Q1"), wikidata("Q2")]),
    node("twin", label="Same", externalIds=[wikidata("Q1"), wikidata("Q2", "broader")]),
    node("old", status="deprecated", deprecatedBy=at_uri("a"), externalIds=[wikidata("Q2")]),
    *(node("other", label="same"), edge("other", "related", "old")),
    *(correction("p/x", "p/y"), correction("p/y", "p/x"), work("p/first", identifiers={"isbn": "978-3-16-148410-0"})),
    correction("p/second", "p/first", identifiers={"isbn": "978-3-16-148410-0"}),
    *(correction("p/rival", "p/first"), correction("q/claim", "p/first")),
    work("p/book", identifiers={"isbn": "978-0-306-40615-7", "doi": "10.5555/Abc"}),
    zine("z1", identifier=["ISBN 0-306-40615-2"], subject=["Same", "Unknown"]),
    *(work("m/first"), correction("m/a", "m/first"), correction("m/b", "m/first")),
    work("m/merged", relations={"supersedes": [f"{BASE}/m/a", f"{BASE}/m/b"]}),
    *(relation("was", "deprecated"), edge("a", "was", "c")),
    *(zine("kettle", title="Kettle Days #1"), zine("copy", title="Kettle days no. 1")),
    article(doi="10.5555/aBC", **{"x.subjects": ["unknown"]}),
]
# Works with the samples' one title would all seem to be duplicates.
RECORDS = [each | {"title": f"Book no. {n}"} if "openindex" in each else each for n, each in enumerate(RECORDS)]
VOCABULARY = f"""@prefix skos: <{SKOS}> .
<urn:two> a skos:Concept ; skos:prefLabel "One"@en, "Two"@en, "Eins"@de ; skos:altLabel "One"@de ;
  skos:broader <urn:past> ; skos:related <{BASE}/nodes/old> .
[] <{BASE}/terms/sourceUri> "no edge" .
<urn:past> a skos:Concept ; <{DCTERMS}isReplacedBy> <urn:one>, <urn:two> ; <{OWL}deprecated> true ."""
EXPECTED = {
    "hierarchy-cycle": [["nodes/a", "nodes/b", "edges/a-broader-b", "edges/a-narrower-b"]],
    "dangling-edge": [["edges/c-related-absent"], ["edges/c-related-gone"]],
    "functional-relation": [["nodes/a", "nodes/c", "nodes/d", "edges/a-in-c", "edges/a-in-d"]],
    "skos-s13": [["nodes/both"]],
    "skos-s14": [["urn:two"]],
    "skos-s27": [["nodes/c", "nodes/e", "edges/e-related-c"]],
    "skos-s46": [["nodes/twin", "http://www.wikidata.org/entity/Q2"]],
    "superseding-loop": [["p/x", "p/y"]],
    "superseding-fork": [["p/first", "p/rival", "p/second"]],
    "foreign-superseding": [["q/claim", "p/first"]],
    "undefined-relation": [["edges/a-odd-c"]],
    "shared-exact-match": [["http://www.wikidata.org/entity/Q1", "nodes/both", "nodes/twin"]],
    "link-to-deprecated": [
        ["nodes/old", "edges/other-related-old", "urn:two"],
        ["nodes/relation-was", "edges/a-was-c"],
        ["urn:past", "urn:two"],
    ],
    "shared-identifier": [["articles/ai-1-a", "p/book"], ["p/book", "zines/z1"]],
    "probable-duplicate": [["zines/kettle", "zines/copy"]],
    "waiting-decision": [["nodes/absent"]],
    "overruled-decision": [["nodes/d", "nodes/both"]],
    "ambiguous-subject": [["nodes/other", "nodes/twin"]],
    "unlinked-subject": [[]],
}


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    bench = Bench(tmp_path_factory.mktemp("audit"))
    with bench.index:
        assert not bench.load(*RECORDS).rejected
        bench.load_file("vocabulary.ttl", VOCABULARY)
        decide(bench, means("x", "nodes:absent"), related("nodes:d", "related", "nodes:both"))
        decide(bench, related("nodes:both", "related", "nodes:d", "Not"), name="veto.sssom.tsv")
        bench.index.withdraw(f"{BASE}/nodes/gone", "A test")
        yield bench


@pytest.mark.parametrize("check", [check.name for check in CHECKS])
def test_each_check_finds_its_faults_and_no_others(faulty, check):
    findings = [each for each in faulty.index.audit()["findings"] if each["check"] == check]
    assert [[iri.removeprefix(f"{BASE}/") for iri in each["resources"]] for each in findings] == EXPECTED[check]
    assert all(each["remedy"].endswith(".") for each in findings)


def test_the_command_and_the_page(faulty, cli):
    run = cli("audit", "--store", faulty.index.path)
    said = ('"A" → "B" → "A"', "was withdrawn", '"Unknown", a subject of 2 records', "To do:")
    page = faulty.get("/-/audit")
    assert (run.status, [words in run.out and words in main_text(page) for words in said]) == (1, [True] * 4)
    assert len(texts(page, "//main//h2[@id != 'links']")) == len(CHECKS)
    assert (
        json.loads(cli("audit", "--store", faulty.index.path, "--format", "json").out)
        == faulty.get("/-/audit?format=json").json
    )
    assert (cli("audit").status, cli("audit", "--store", faulty.index.path, "--format", "xml").status) == (2, 2)


def test_the_demo_has_only_unlinked_subjects(demo, cli):
    report = demo.index.audit()
    assert {each["check"] for each in report["findings"]} == {"unlinked-subject"}
    assert (report["grades"]["zine"], cli("audit", "--store", demo.index.path).status) == ({"A": 22, "B": 0, "C": 0}, 0)


def test_chive(bench, corpus):
    bench.index.load(corpus / "chive", keep_invalid=True)
    findings = bench.index.audit()["findings"]
    (undefined,) = [each for each in findings if each["check"] == "undefined-relation"]
    assert ('"relates-to"' in undefined["message"], len(undefined["resources"])) == (True, 61)
    assert Counter(each["check"] for each in findings)["shared-exact-match"] == 16


@given(st.dictionaries(st.sampled_from("abcdef"), st.lists(st.sampled_from("abcdefg"), unique=True, max_size=3)))
def test_cycles_against_reachability(arrows):
    def reached(start):
        found = list(arrows.get(start, ()))
        for each in found:
            found += [to for to in arrows.get(each, ()) if to not in found]
        return found

    groups = {frozenset(b for b in reached(a) if a in reached(b)) for a in arrows} - {frozenset()}
    assert {frozenset(cycle.members) for cycle in cycles(arrows)} == groups
    pairs = [(a, b) for a in "abcdefg" for b in "abcdefg"]
    assert list(reachable(arrows, pairs)) == [(a, b) for a, b in pairs if b in reached(a)]
    for _, way in cycles(arrows):
        assert way[0] == way[-1] and all(to in arrows[of] for of, to in pairwise(way))


def test_an_edge_to_a_slug_is_told_the_at_uri(bench):
    other = "did:web:other.example"
    bench.load(node(), node("n1", slug="bare"), enveloped(node("n2", slug="held"), other))
    bench.load(*(edge("a", "broader", target) for target in ("bare", "held", "none")))
    messages = [each["message"] for each in bench.index.audit()["findings"] if each["check"] == "dangling-edge"]
    meant = [message.partition("Did you mean ")[2] for message in messages]
    assert meant == [f"{at_uri('n1')}?", f"{at_uri('n2', did=other)}?", ""]


def test_the_other_checks_survive_a_lack_of_memory_for_duplicates(faulty, monkeypatch):
    def exhausted(_):
        raise MemoryError

    monkeypatch.setattr(links, "undecided_duplicates", exhausted)
    with faulty.index.store.generation() as (tables, graph):
        findings = audit(ConceptGraph(tables, graph))["findings"]
    assert {each["check"] for each in findings} == EXPECTED.keys()
    assert ["not compared" in each["message"] for each in findings if each["check"] == "probable-duplicate"] == [True]
