"""The derived graph: subjects to concepts, and what relation nodes say of their edges."""

from itertools import permutations

import pytest
from support.bench import Bench
from support.samples import BASE, article, edge, node, relation, work, zine

from openindex_ld.rdf.prefixes import OWL, SKOS

A, B, ZINE = f"{BASE}/nodes/a", f"{BASE}/nodes/b", f"{BASE}/zines/z"
TURTLE = f"@prefix skos: <{SKOS}> . @prefix owl: <{OWL}> . "


@pytest.mark.parametrize(
    ("subject", "concepts", "linked"),
    [
        ("  STRASSE\u00a0 mu\u0308hle", [node(label="Straße Mühle")], [A]),
        ("muhle", [node(label="Mühle")], []),
        ("x", [node(label="Other", alternateLabels=["X"])], [A]),
        ("x", [node(alternateLabels=["X"]), node("b", label="X")], [B]),
        ("x", [node(label="X"), node("b", label="X"), node("c", alternateLabels=["X"])], []),
        ("x", [node(label="X", status="deprecated"), node("b", alternateLabels=["X"])], [B]),
        ("x", [node(label="X", status="provisional"), node("b", label="X", subkind="relation")], []),
    ],
    ids=[
        "folded",
        "accents",
        "alternate",
        "preferred wins",
        "ambiguous",
        "deprecated",
        "not established, or a relation",
    ],
)
def test_a_subject_links_to_the_one_concept_that_it_names(bench, subject, concepts, linked):
    bench.load(zine(subject=[subject]), *concepts)
    assert bench.objects(ZINE, "schema:about") == linked


def test_a_link_follows_its_concept(bench):
    bench.load(zine(subject=["X"]), work(subjects=["x", "Y"]), article(**{"x.subjects": ["X"]}), node(label="X"))

    def linked():
        return len(bench.values(f"SELECT ?s {{ GRAPH <{BASE}/-/graphs/derived> {{ ?s schema:about <{A}> }} }}"))

    assert linked() == 3
    assert bench.get("/zines/z", "application/ld+json").json["schema:about"] == {"@id": A}
    assert "schema:about" not in bench.get("/zines/z?revision=1", "application/ld+json").json
    bench.load(node("b", label="X"))
    assert linked() == 0
    bench.index.withdraw(B, "A duplicate")
    assert linked() == 3
    bench.load(node(label="Y"))
    assert linked() == 1


def test_files_can_declare_label_and_deprecate_one_concept_between_them(bench):
    bench.load(zine(subject=["Physik"]))
    bench.load_file("german.ttl", f'{TURTLE} <urn:c> skos:prefLabel "Physik"@de ; skos:hiddenLabel "Quibbles" .')
    assert bench.objects(ZINE, "schema:about") == []
    bench.load_file("concepts.ttl", f'{TURTLE} <urn:c> a skos:Concept . [] a skos:Concept ; skos:prefLabel "Physik" .')
    assert bench.objects(ZINE, "schema:about") == ["urn:c"]
    bench.load(zine("other", subject=["Quibbles"]))
    assert bench.values("SELECT ?s { ?s schema:about [] }") == [ZINE]
    bench.load_file("changes.ttl", f"{TURTLE} <urn:c> owl:deprecated true .")
    assert bench.objects(ZINE, "schema:about") == []


def test_an_edge_and_its_relation_node_may_come_in_any_order(tmp_path):
    records = [
        relation("part-of", inverseSlug="has-part", transitive=True),
        edge("a", "part-of", "b"),
        edge("c", "has-part", "a"),
    ]
    graphs = []
    for number, order in enumerate(permutations(records)):
        bench = Bench(tmp_path / str(number))
        with bench.index:
            for record in order:
                bench.load(record)
            graphs.append(bench.quads())
            assert bench.objects(B, f"<{BASE}/relations/has-part>") == [A]
            assert bench.objects(A, f"<{BASE}/relations/part-of>") == [B, f"{BASE}/nodes/c"]
    assert all(each == graphs[0] for each in graphs)


def test_a_relation_node_declares_its_characteristics(bench):
    bench.load(relation("r", symmetric=True, transitive=True, reflexive=False, functional=True, inverseSlug="s"))
    kinds = [f"{OWL}{kind}Property" for kind in ("Functional", "Object", "Symmetric", "Transitive")]
    assert bench.objects(f"{BASE}/relations/r", "a") == kinds
    assert bench.objects(f"{BASE}/relations/r", "owl:inverseOf") == [f"{BASE}/relations/s"]
    assert bench.get("/relations/s").status_code == 200


def test_a_mirror_lasts_as_long_as_its_edge_and_its_rule(bench):
    def mirrored():
        return bench.objects(B, f"<{BASE}/relations/r>")

    bench.load(relation("r", symmetric=True), edge("a", "r", "b"), edge("a", "r", "b", id="twin"))
    bench.load(edge("a", "r", "b", status="deprecated"))
    assert mirrored() == [A]
    bench.load(relation("r", "deprecated", symmetric=True))
    assert mirrored() == []
    bench.load(relation("r", symmetric=True))
    assert mirrored() == [A]
    bench.index.withdraw(f"{BASE}/edges/twin", "A test")
    assert mirrored() == []


def test_physh_links_records_loaded_before_or_after_it(tmp_path, corpus):
    links = []
    for step in (1, -1):
        bench = Bench(tmp_path / str(step))
        with bench.index:
            for path in [corpus / "skos", corpus / "finc"][::step]:
                bench.index.load(path)
            links.append({quad for quad in bench.quads() if "schema.org/about" in quad})
            by_label = bench.values(
                """SELECT DISTINCT ?s { { SELECT ?s (LCASE(?k) AS ?key) { ?s schema:keywords ?k } }
                { SELECT (LCASE(STR(?l)) AS ?key) { [] a skos:Concept ; skos:prefLabel|skos:altLabel ?l } } }"""
            )
            assert {*bench.values("SELECT ?s { ?s schema:about [] }")} > {*by_label} != set()
    assert links[0] == links[1]
