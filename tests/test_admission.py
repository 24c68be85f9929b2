"""What is admitted, with which grade and findings, and what becomes of an id that is taken."""

import json

import pytest
from support.bench import counts, told
from support.samples import BASE, article, edge, enveloped, namespace, ndjson, node, work, zine
from support.servers import listening_mock

from openindex_ld.profiles.registry import reserved_paths

BOOK, ZINE, NODE = f"{BASE}/press/book", f"{BASE}/zines/z", f"{BASE}/nodes/a"


@pytest.mark.parametrize(
    ("record", "severity", "field", "words"),
    [
        (work(license=...), "violation", "license", "missing"),
        (work(date_published="2024-13-45"), "violation", "date_published", "YYYY-MM-DD"),
        (work(date_published=2024), "violation", "date_published", "2024"),
        (work(price=5), "violation", "price", "not a field"),
        (work(creators=[]), "violation", "creators", "missing"),
        (work(creators=[{"name": "A"}, {"role": "editor"}]), "violation", "creators[1].name", "missing"),
        (work(creators=["A"]), "violation", "creators", "must be an object"),
        (work(title=["A", "B"]), "violation", "title", "one value"),
        (work(subjects="history"), "violation", "subjects", "array"),
        (work(relations={"supersedes": "../old book"}), "violation", "relations.supersedes", "not an IRI"),
        (work(publisher={"name": "P", "id": "at://did:plc:x"}), "violation", "publisher.id", "not an IRI"),
        (work(language="eng"), "warning", "language", "two-letter"),
        (namespace(name=...), "violation", "name", "missing"),
        (zine(rights=None), "violation", "rights", "missing"),
        (zine(genre=["Cereal box"]), "warning", "genre", "ZineCore2Genres"),
        (zine(shelf="A1"), "warning", "shelf", "not a field"),
        (zine(number_of_pages=24), "warning", "number_of_pages", "read as text"),
        (article("no-pool"), "warning", "id", "group-pool-id"),
        (article(rft={}), "warning", "rft.atitle", "missing"),
        (article(format="Scroll"), "warning", "format", "ElectronicArticle"),
        (article(urls=["not a url"]), "warning", "urls", "not an IRI"),
        (node(label="é" * 300), "violation", "label", "600 bytes"),
        (node(createdAt="2025-01-01"), "violation", "createdAt", "zone"),
        (node(status="rumoured"), "warning", "status", "established"),
        (node(colour="red"), "warning", "colour", "not a field"),
        (edge(weight=0.25), "violation", "weight", "write 250"),
        (edge(weight=1001), "violation", "weight", "at most 1000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_one_mistake_gives_one_finding(bench, record, severity, field, words):
    report = bench.load(work("good/one"), record)
    assert told(report) == [(severity, field)]
    assert (report.findings[0].line, words in report.findings[0].message) == (2, True), report.findings[0].message
    assert counts(report) == ((1, 0, 0, 1) if severity == "violation" else (2, 0, 0, 0))


def test_a_byte_limit_admits_what_fits(bench):
    assert bench.load(node(label="é" * 250), node("b", label="e" * 500)).findings == []


def test_a_misspelled_key_is_named_on_its_own_line(bench):
    text = json.dumps(work(title=..., titel="A Book"), indent=2)
    report = bench.load_file("book.json", text)
    (finding,) = (each for each in report.findings if each.field == "titel")
    assert 'Did you mean "title"?' in finding.message
    assert (finding.file.endswith("book.json"), finding.record) == (True, BOOK)
    assert '"titel"' in text.splitlines()[finding.line - 1]


def test_findings_use_the_users_own_spelling(bench):
    report = bench.load({"finc.id": "ai-1-a", "rft.atitle": "T", "finc.format": "Scroll"}, zine(description=["a", "b"]))
    assert [finding.field for finding in report.findings] == ["finc.format", "description"]


def test_records_of_one_batch_do_not_blend(bench):
    nameless = work("press/b", publisher={"id": f"{BASE}/press"})
    renamed = work("press/c", publisher={"id": f"{BASE}/press", "name": "Another Name"})
    report = bench.load(work("press/a"), nameless, renamed)
    assert [(finding.line, finding.field) for finding in report.findings] == [(2, "publisher.name")]


def test_grades(bench):
    bench.load(zine("a"), zine("b", language=["English"]), zine("c", title=...), keep_invalid=True)
    for key in "abc":
        record = bench.index.get(f"{BASE}/zines/{key}")
        assert [record.grade] == bench.objects(record.iri, "oi:grade") == [key.upper()]
    assert [finding.field for finding in record.findings] == ["title"]


@pytest.mark.parametrize("name", sorted(reserved_paths()))
def test_not_even_keep_invalid_admits_a_reserved_namespace(bench, name):
    report = bench.load(work(f"{name}/book"), namespace(name), keep_invalid=True)
    assert counts(report) == (0, 0, 0, 2)
    assert all("reserved" in finding.message for finding in report.findings)


@pytest.mark.parametrize("iri", [..., None, "book", f"{BASE}/press", f"{BOOK}#x", f"{BOOK}?x", f"{BASE}/press/../x"])
def test_not_even_keep_invalid_admits_a_work_that_could_not_resolve(bench, iri):
    report = bench.load(work(openindex=iri), keep_invalid=True)
    assert (report.rejected, {field for _, field in told(report)}) == (1, {"openindex"})


def test_all_or_nothing(bench):
    bench.load(zine("first"))
    before = bench.quads()
    assert counts(bench.load(zine(), work(license=...), all_or_nothing=True)) == (0, 0, 0, 1)
    assert (bench.quads(), bench.index.get(ZINE)) == (before, None)


def test_equal_json_values_are_unchanged(bench):
    bench.load(work())
    assert counts(bench.load_file("again.json", json.dumps(work(), indent=4, sort_keys=True))) == (0, 0, 1, 0)
    assert bench.index.get(BOOK).text == ndjson(work()).strip()


@pytest.mark.parametrize(("make", "key", "remedy"), [(work, "title", "supersedes"), (namespace, "name", "Restore it")])
def test_works_and_namespaces_are_immutable(bench, make, key, remedy):
    bench.load(make())
    report = bench.load(make(**{key: "Changed"}), keep_invalid=True)
    assert counts(report) == (0, 0, 0, 1)
    assert f"differs in {key}" in report.findings[0].message
    assert remedy in report.findings[0].message
    assert bench.index.get(make()["openindex"]).data == make()


def test_a_revision_replaces_the_triples_and_keeps_the_text(bench):
    bench.load(zine(creator=["One", "Two"]))
    assert counts(bench.load(zine(creator=["Three"]))) == (0, 1, 0, 0)
    assert bench.values("SELECT ?name { [] schema:position [] ; schema:name ?name }") == ["Three"]
    assert bench.index.get(ZINE).revision == 2
    assert bench.index.get(ZINE, revision=1).data["creator"] == ["One", "Two"]
    assert bench.index.get(ZINE, revision=3) is None


def test_a_file_of_several_versions_loads_again_without_new_revisions(bench):
    versions = (zine(title="One"), zine(title="Two"))
    assert told(bench.load(*versions)) == [("warning", "id")]
    assert counts(bench.load(*versions)) == (0, 0, 2, 0)
    assert counts(bench.load(versions[0])) == (0, 1, 0, 0)


def test_an_older_update_never_replaces_a_newer(bench):
    bench.load(node(label="New", updatedAt="2025-06-01T10:00:00Z"))
    report = bench.load(node(label="Old", updatedAt="2025-06-01T11:00:00+02:00"))
    assert (counts(report), told(report)) == ((0, 0, 1, 0), [("warning", "updatedAt")])
    assert bench.objects(NODE, "skos:prefLabel") == ["New"]


def test_an_id_belongs_to_its_first_did(bench):
    bench.load(enveloped(node()))
    bench.load(node(label="Bare revision"), {"uri": "not an AT-URI", "value": node(label="Another")})
    report = bench.load(enveloped(node(label="Mine"), "did:web:other.example"), keep_invalid=True)
    assert (counts(report), told(report)) == ((0, 0, 0, 1), [("violation", "uri")])


def test_a_withdrawn_iri_is_never_used_again(bench):
    bench.load(zine())
    assert [bench.index.withdraw(ZINE, "Asked by its maker") for _ in range(2)] == [True, False]
    assert (bench.quads(), bench.index.get(ZINE), bench.index.search("zine")["total"]) == (set(), None, 0)
    assert counts(bench.load(zine(), zine(title="Another"))) == (0, 0, 1, 1)
    assert bench.quads() == set()


def test_no_context_is_ever_fetched(bench):
    with listening_mock() as (url, seen):
        known = zine("a") | {"@context": f"{BASE}/contexts/zine.jsonld"}
        report = bench.load(known, zine("b") | {"@context": f"{url}/context"})
        as_rdf = bench.load_file("x.jsonld", json.dumps({"@context": f"{url}/context", "@graph": [{"name": "x"}]}))
    assert (counts(report), told(report), seen) == ((1, 0, 0, 1), [("violation", "@context")], [])
    assert "remote @context" in as_rdf.findings[0].message


def test_a_record_of_no_profile_can_be_given_one(bench):
    assert "--profile" in bench.load({"id": "ai-1-a"}).findings[0].message
    assert bench.load({"id": "ai-1-a"}, profile="article").added == 1


def test_articles_are_recognised_by_little(bench):
    bench.load({"id": "ai-1-a", "format": "eBook"}, article("ai-1-b", format=..., title="T"), zine(format=["A5"]))
    assert [bench.index.search(profile=name)["total"] for name in ("article", "zine")] == [2, 1]


def test_a_publisher_id_cannot_give_another_work_a_title(bench):
    report = bench.load(work(), work("rival/book", publisher={"id": BOOK, "name": "Bogus"}))
    assert (told(report), bench.objects(BOOK, "schema:name")) == ([("warning", "publisher.id")], ["A Book"])


def test_mending_a_duplicate_key_is_a_revision(bench):
    bench.load_file("x.json", json.dumps(zine()).replace("{", '{"title": "First", '), keep_invalid=True)
    assert [counts(bench.load(zine())) for _ in range(2)] == [(0, 1, 0, 0), (0, 0, 1, 0)]
    assert bench.index.get(ZINE).grade == "A"


def test_absent_values_do_not_change_an_id_made_from_content(bench):
    for record in (zine(...), zine(None), zine(..., abstract="")):
        bench.load(record)
    assert len(bench.values("SELECT ?s { ?s a zine:Zine }")) == 1


def test_a_stored_finding_is_the_reported_one(bench):
    (reported,), (stored,) = bench.load(zine(shelf="A1")).findings, bench.index.get(ZINE).findings
    assert (stored.record, stored.field, stored.message) == (reported.record, reported.field, reported.message)
