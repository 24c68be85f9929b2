"""The five rules by which a subject links, and how each link is explained."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bench import Bench
from support.corpus import ABSENT, CORPUS
from support.decisions import GENRES, SUBJECTS, audited, decide, means, related, veto
from support.pages import main_text, texts
from support.samples import BASE, edge, node, publication, work, zine

from openindex_ld.linking.subject_forms import other_numbers
from openindex_ld.rdf.prefixes import OWL, SKOS

A, B, ZINE, WORK = f"{BASE}/nodes/a", f"{BASE}/nodes/b", f"{BASE}/zines/z", f"{BASE}/press/book"
LCSH = "http://id.loc.gov/authorities/subjects/sh0001"
TURTLE = f"@prefix skos: <{SKOS}> . @prefix owl: <{OWL}> . "


def about(bench, record=ZINE):
    return [each.removeprefix(SUBJECTS) for each in bench.objects(record, "schema:about")]


def matching(key, label, identifier, match="exact"):
    return node(key, label=label, externalIds=[{"system": "lcsh", "identifier": identifier, "matchType": match}])


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    bench = Bench(tmp_path_factory.mktemp("rules"))
    yield bench
    bench.index.close()


@pytest.mark.parametrize(
    ("subject", "linked"),
    [
        ("FEMINISM", ["feminism"]),
        ("Feminists", ["feminism"]),
        ("dyke", ["lesbians"]),
        ("bicycle", ["bicycles"]),
        ("self care.", ["self-care"]),
        ("D.I.Y.", ["diy-culture"]),
        ("#feminism", ["feminism"]),
        ("Feminism--History", ["feminism", "history"]),
        ("Feminism -- Quibbles -- Periodicals.", ["feminism"]),
        ("Quibbles > Gardening", ["gardening"]),
        ("Statistics", ["statistics"]),
        ("Quibbles--Statistics", []),
        ("Art/Photography/Quibbles", ["art", "photography"]),
        ("Health & Sexuality", ["health", "sexuality"]),
        ("punk, quibbles, gardening", ["gardening", "punk"]),
        ("Art and Quibbles", []),
        ("Books and reading", ["books-and-reading"]),
        ("HIV/AIDS", ["hiv-and-aids"]),
        ("#punk #mentalhealth", ["mental-health", "punk"]),
        ("Art + Gardening", ["art", "gardening"]),
        ("Metals--Quibbles", []),
        ("aid", []),
        ("physic", []),
        ("--", []),
    ],
)
def test_a_zines_subject_links_to_the_thesaurus(shared, subject, linked):
    shared.load(zine(subject=[subject]))
    assert about(shared) == linked


@settings(max_examples=300)
@given(st.from_regex(r"[a-z]{0,5}(s|es|ies|y|ss|ch|ic|ics|man|men|)", fullmatch=True))
def test_singular_and_plural_lead_to_each_other(word):
    """A changed label finds the subjects that it bears on by this."""
    assert all(word in other_numbers(form) for form in other_numbers(word))


def test_a_profile_that_names_no_vocabulary_links_to_loaded_concepts_alone(bench):
    bench.load(work(subjects=["Feminism", "Optics--Lenses"]), node(label="Lens"))
    assert about(bench, WORK) == [A]


def test_each_rule_gives_way_to_the_one_before(bench):
    points = [{"heading": "Comics", "authorities": [LCSH.replace("http:", "https:")]}]
    bench.load(zine(subject=["Comics"]))
    assert about(bench) == ["comics"]
    bench.load(node(label="Comic"))
    assert about(bench) == [A]
    bench.load(node("b", label="Comics"))
    assert about(bench) == [B]
    bench.load(zine(subject=["Comics"], access_points=points))
    assert about(bench) == [LCSH]
    decide(bench, means("comics", "subjects:art"))
    assert about(bench) == ["art"]
    decide(bench, veto("comics", LCSH))
    assert about(bench) == []


def test_an_authority_links_to_each_concept_that_is_its_exact_match(bench):
    points = [{"heading": "Quibbles", "authorities": [LCSH]}]
    record = f"{BASE}/publications/p"
    bench.load(publication(subject=["Quibbles"], access_points=points), matching("b", "B", "sh0001", "close"))
    assert about(bench, record) == [LCSH]
    bench.load(matching("a", "A", "sh0001"))
    bench.load_file("v.ttl", f"{TURTLE} <urn:c> a skos:Concept . <{LCSH}> skos:exactMatch <urn:c> .")
    decide(bench, related("subjects:art", "exactMatch", "lcsh:sh0001"))
    assert about(bench, record) == [LCSH, A, "art", "urn:c"]
    bench.index.withdraw(A, "Wrong")
    decide(bench)
    assert about(bench, record) == [LCSH, "urn:c"]


@pytest.mark.parametrize(
    "join",
    [
        lambda bench: bench.load(edge("a", "exact-match", "b")),
        lambda bench: bench.load(matching("a", "X", "sh0001"), matching("b", "X", "sh0001")),
        lambda bench: bench.load_file("m.ttl", f"{TURTLE} <{B}> skos:exactMatch <{A}> ."),
        lambda bench: decide(bench, related(A, "exactMatch", B)),
    ],
    ids=["edge", "external id", "file", "decision"],
)
def test_concepts_that_match_exactly_count_as_one(bench, join):
    bench.load(zine(subject=["X"]), node(label="X"), node("b", label="X"))
    assert about(bench) == []
    join(bench)
    assert about(bench) == [A, B]
    assert audited(bench, "ambiguous-subject") == []


@pytest.mark.parametrize("subkind", ["document-format", "motivation", "contribution-type", "license", "platform-code"])
def test_a_term_of_chives_workflow_is_a_subject_only_by_a_decision(bench, subkind):
    bench.load(work(subjects=["latex", "Latexes--Quibbles"]), node(label="LaTeX", subkind=subkind))
    assert about(bench, WORK) == []
    assert [each["id"] for each in bench.index.lookup("latex")["results"]] == [A]
    decide(bench, means("LaTeX", A))
    assert about(bench, WORK) == [A]


def test_a_veto_blocks_every_later_rule_for_the_subject_and_as_a_part(bench):
    subjects = {"z": "music", "part": "Music--History", "plural": "Musics", "other": "Art"}
    bench.load(node(label="Music"), *(zine(key, subject=[text]) for key, text in subjects.items()))
    decide(bench, veto("Music", A))
    assert [about(bench, f"{BASE}/zines/{key}") for key in subjects] == [[], ["history"], [], ["art"]]
    assert "a curator's veto" in main_text(bench.get("/zines/z", "text/html"))
    decide(bench, veto("Music", A), means("music", "subjects:punk"))
    assert [about(bench), about(bench, f"{BASE}/zines/part")] == [["punk"], ["history", "punk"]]


def test_a_bundled_concept_is_in_the_graph_while_something_links_to_it_or_beneath_it(bench):
    concepts = "SELECT ?c { ?c a skos:Concept ; skos:inScheme <https://openindex.id/terms/subjects> }"
    bench.load(zine(subject=["Quibbles"]))
    assert bench.values(concepts) == []
    bench.load(zine(subject=["Riot grrrl"]))
    above = bench.objects(ZINE, "schema:about/skos:broader*")
    assert bench.values(concepts) == sorted({*above})
    assert len(above) > 1
    assert bench.values("SELECT ?c { ?c skos:narrower|skos:related ?x FILTER NOT EXISTS { ?x a skos:Concept } }") == []
    assert "1 record about it" in main_text(bench.get("/terms/subjects/riot-grrrl", "text/html"))
    assert bench.index.ancestors("Riot grrrl")["total"] == len({*above}) - 1
    bench.index.withdraw(ZINE, "Gone")
    assert bench.values("SELECT ?c { ?c a skos:Concept }") == []
    assert bench.get("/terms/subjects/riot-grrrl", "text/html").status_code == 200


def test_a_loaded_concept_keeps_its_name_when_a_bundled_one_has_it_too(bench):
    bench.load(node(label="Music", slug="music"), zine(subject=["Punk rock"]))
    assert f"{SUBJECTS}music" in bench.values("SELECT ?c { ?c a skos:Concept }")
    assert [bench.index.ancestors(name)["id"] for name in ("music", "Music")] == [A, A]


def test_a_file_can_label_or_deprecate_a_bundled_concept(bench):
    bench.load(zine(subject=["Quibbles", "Art"]))
    bench.load_file(
        "ours.ttl", f'{TURTLE} <{SUBJECTS}punk> skos:hiddenLabel "Quibble" . <{SUBJECTS}art> owl:deprecated true .'
    )
    assert about(bench) == ["punk"]
    assert bench.index.verify() == []


def test_a_genre_links_to_its_vocabulary_and_takes_decisions(bench):
    bench.load(zine(subject=["Comics"], genre=["Personal zines.", "Comics", "Oddments"]), node(label="Oddments"))
    assert bench.objects(ZINE, "schema:genre") == [f"{GENRES}comic-zine", f"{GENRES}perzine"]
    assert "1 record of this genre" in main_text(bench.get("/terms/genres/perzine", "text/html"))
    decide(
        bench,
        veto("comics", "genres:comic-zine"),
        means("comics", "genres:art-zine"),
        means("oddments", "genres:art-zine"),
    )
    assert bench.objects(ZINE, "schema:genre") == [f"{GENRES}art-zine", f"{GENRES}perzine"]
    assert about(bench) == ["comics"]
    assert f"<{GENRES}art-zine>" in bench.get("/zines/z", "application/n-triples").text


def test_the_page_and_the_audit_name_the_rule_of_each_link(bench):
    points = [{"heading": "Two", "authorities": [LCSH]}]
    record = zine(subject=["One <b>", "Two", "Three", "Threes--X", "Punk"], genre=["X"], access_points=points)
    bench.load(record, node(label="Three"))
    decide(bench, means("one <b>", "subjects:art"))
    page = bench.get("/zines/z", "text/html")
    said = dict(zip(texts(page, "//details//td[1]"), texts(page, "//details//td[3]"), strict=True))
    assert said == {
        "One <b>": "Rule 1: a curator's decision in decisions.sssom.tsv",
        "Two": "Rule 2: the authority that the record gives",
        "Three": 'Rule 3: its label "Three"',
        "Threes--X": 'Rule 4: the part "threes": another form of its label "Three"',
        "Punk": 'Rule 5: its label "Punk" in Zine subjects',
    }
    links = bench.index.audit()["links"]
    assert {each["subject"]: f"Rule {each['rule']}: {each['reason']}" for each in links["explained"]} == said
    assert (links["uses"], links["unlinked"], [each["uses"] for each in links["rules"]]) == (6, 1, [1] * 5)
    assert "Rule 5. The profile's vocabulary: 1" in main_text(bench.get("/-/audit", "text/html"))


@pytest.mark.skipif(not CORPUS.exists(), reason=ABSENT)
@pytest.mark.parametrize("name", ["qzap.csv", "barnard-first500.csv"])
def test_most_zines_of_a_real_catalogue_link_to_a_concept(bench, name):
    bench.index.load(CORPUS / "zines" / name, keep_invalid=True)
    linked = bench.values("SELECT DISTINCT ?z { ?z schema:about [ a skos:Concept ] }")
    assert len(linked) >= 0.8 * len(bench.values("SELECT DISTINCT ?z { ?z schema:keywords [] }")) > 300
    bench.index.load(CORPUS / "chive", keep_invalid=True)
    assert {*bench.values("SELECT ?kind { [] schema:about/oi:subkind ?kind }")} == {"field"}


def test_a_large_group_of_exact_matches_is_followed_from_every_member(bench):
    star = "".join(f"<urn:a{n}> skos:exactMatch <urn:hub> . " for n in range(1100))
    bench.load_file("m.ttl", f"{TURTLE} {star} <{LCSH}> skos:exactMatch <urn:p> . <urn:p> skos:exactMatch <urn:hub> .")
    bench.load(zine(subject=[LCSH]))
    bench.load_file("c.ttl", f"{TURTLE} <urn:a5> a skos:Concept .")
    assert about(bench) == [LCSH, "urn:a5"]
