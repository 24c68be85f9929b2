"""A profile that is nothing but files is found everywhere, bundled or the user's own."""

import csv
import io
import json
import re
import shutil

import pytest
import rispy
from support.bench import Bench, counts
from support.catalogues import profile_folder
from support.samples import BASE, agent, work, zine

from openindex_ld import OpenIndexError, bundled
from openindex_ld.export.formats import FORMATS
from openindex_ld.profiles import registry

BOOK = f"{BASE}/books/b1"
FILES = {
    "profile.toml": 'name = "book"\ncontext = "book.jsonld"\nshapes = "book-tap.csv"\n'
    'types = ["schema:CreativeWork", "schema:Book"]\n',
    "book.jsonld": json.dumps(
        {
            "@context": {
                "dct": "http://purl.org/dc/terms/",
                "title": "dct:title",
                "writers": "dct:creator",
                "issued": "dct:issued",
                "topics": "dct:subject",
                "blurb": "dct:abstract",
                "binding": "https://example.org/binding",
            }
        }
    ),
    "book-tap.csv": "propertyID,propertyLabel,mandatory,repeatable\ndct:title,Title,y,n\ndct:creator,Writers,n,y\n"
    "dct:issued,Issued,n,n\ndct:subject,Topics,n,y\ndct:abstract,Blurb,n,n\nhttps://example.org/binding,Binding,y,n\n",
}
RECORD = {"id": "b1", "title": "Salt Roads", "writers": ["Sample, Ada"], "issued": "1999", "topics": ["Salt"]}
RECORD |= {"binding": "Cloth", "blurb": "Of salt."}


def with_manifest(more):
    return FILES | {"profile.toml": FILES["profile.toml"] + more}


@pytest.fixture
def ship(tmp_path, monkeypatch):
    """Adds the files to a copy of the bundled ones, as a release would."""
    for name in ("CONTEXTS", "SHAPES"):
        monkeypatch.setattr(bundled, name, shutil.copytree(getattr(bundled, name), tmp_path / name.lower()))
    monkeypatch.setattr(registry, "_MANIFESTS", shutil.copytree(registry._MANIFESTS, tmp_path / "manifests"))

    def forget():
        for cached in (registry.profiles, registry.optional_profiles, registry.mapping_fingerprint):
            cached.cache_clear()

    def ship_(files):
        (tmp_path / "manifests/book.toml").write_text(files["profile.toml"])
        (tmp_path / "contexts/book.jsonld").write_text(files["book.jsonld"])
        (tmp_path / "shapes/book-tap.csv").write_text(files["book-tap.csv"])
        forget()

    yield ship_
    forget()


@pytest.fixture(params=["own", "bundled"])
def books(request, bench):
    if request.param == "own":
        report = bench.load(RECORD, profile=profile_folder(bench, FILES))
    else:
        request.getfixturevalue("ship")(FILES)
        report = bench.load(RECORD)
    assert (counts(report), report.findings) == ((1, 0, 0, 0), [])
    return bench


def test_its_record_is_found_everywhere(books, tmp_path):
    page = books.get("/books/b1", "text/html").text
    assert all(text in page for text in ("Salt Roads</h1>", ">Sample, Ada</a></p>", '"auto">1999</p>', "Cloth"))
    for path in ("/", "/-/search", "/sparql", "/nothing"):
        assert '<a href="/-/records/book">Books</a>' in books.get(path, "text/html").text
    assert '<a href="/books/b1" dir="auto">Salt Roads</a>' in books.get("/-/records/book").text
    assert "/-/records/book" in books.get("/books", "application/json").json["detail"]

    found = books.index.search("roads", subject="salt", year="1999", profile="book")
    assert [each["id"] for each in found["results"]] == [BOOK]
    assert books.column('SELECT ?s { ?s a schema:Book ; schema:name "Salt Roads" ; oi:year 1999 }') == [BOOK]

    kind = {"id": "http://schema.org/Book", "name": "Book"}
    assert kind in books.get("/-/reconcile").json["defaultTypes"]
    queries = {
        str(n): {"query": "Salt roads", "type": each}
        for n, each in enumerate(["schema:Book", "schema:CreativeWork", None])
    }
    for answer in books.client.post("/-/reconcile", data={"queries": json.dumps(queries)}).json.values():
        assert [(each["id"], each["type"], each["match"]) for each in answer["result"]] == [(BOOK, [kind], True)]
    assert [each["id"] for each in books.get("/-/reconcile/suggest/entity?prefix=salt").json["result"]] == [BOOK]
    offered = books.get("/-/reconcile/properties?type=schema:Book").json["properties"]
    assert {"id": "https://example.org/binding", "name": "Binding"} in offered

    assert "<setSpec>book</setSpec>" in books.get("/-/oai?verb=ListSets").text
    harvested = books.get("/-/oai?verb=ListRecords&metadataPrefix=oai_dc&set=book").text
    assert re.findall("<dc:(title|creator|type)>([^<]*)", harvested) == [
        ("title", "Salt Roads"),
        ("creator", "Sample, Ada"),
        ("type", "Text"),
        ("type", "Book"),
    ]

    for name in {*FORMATS} - {"records", "typesense-schema"}:
        assert b"Salt Roads" in books.exported(name, profile="book"), name
    (entry,) = rispy.loads(books.exported("ris").decode())
    assert (entry["type_of_reference"], entry["authors"], entry["year"]) == ("BOOK", ["Sample, Ada"], "1999")
    assert json.loads(books.exported("solr"))["format"] == ["Book"]
    assert json.loads(books.exported("typesense-schema", profile="book"))["name"] == "books"
    assert next(csv.DictReader(io.StringIO(books.exported("csv").decode("utf-8-sig"))))["_profile"] == "book"
    books.index.export(tmp_path / "tree", format="records")
    assert json.loads((tmp_path / "tree/books/b1.json").read_text()) == RECORD

    (refusal,) = books.load(work("books/other")).findings
    assert "is where the book profile's records resolve" in refusal.message


def test_a_manifest_says_how_its_records_are_shown_exported_and_linked(bench):
    manifest = """
[links]
writers = { to = "agent:Agent", predicate = "schema:creator", inverse = "Wrote" }
[page]
navigation = false
subline = ["binding", "@year"]
lead = "blurb"
[export]
ris = "EBOOK"
solr = "eBook"
dublin_core = "InteractiveResource"
"""
    bench.load(agent(), work())
    bench.load(RECORD | {"writers": ["ag"]}, profile=profile_folder(bench, with_manifest(manifest)))
    page = bench.get("/books/b1", "text/html").text
    assert all(text in page for text in ("Cloth · 1999", '<p class="lead" dir="auto">Of salt.', ">Sample Pen Name</a>"))
    assert ">Books</a>" not in page
    assert b"TY  - EBOOK\r\nID  - b1\r\nAU  - Sample Pen Name" in bench.exported("ris")
    assert json.loads(bench.exported("solr", profile="book"))["format"] == ["eBook"]
    assert ">InteractiveResource<" in bench.get("/-/oai?verb=ListRecords&metadataPrefix=oai_dc&set=book").text


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ('[page]\nlead = "blrub"', 'page.lead names "blrub", which is no term of the context. Did you mean "blurb"?'),
        ("[page]\ncolour = 1", 'page has no key "colour"'),
        ('[page]\nends = ["title"]', "page.ends must name two fields"),
        ("[page]\nform = true", "page.form is for the built-in profiles only"),
        ('iri_form = "{namespace}"', "iri_form is for the built-in profiles only"),
        ('heading = "{nothing}"', 'heading names "nothing"'),
        ('[export]\nris = "a book"', "Give a RIS type"),
        ('[export]\nfolder = "../up"', 'export.folder is "../up"'),
        ('[links]\nwriters = { to = "agent:Agent" }', "links.writers is incomplete"),
        ('[links]\nwriters = { to = "Agent", predicate = "schema:creator" }', "'Agent' is no IRI"),
        ('[links]\nwriters = { to = "agent", predicate = "schema:creator" }', "'agent' is no IRI"),
        ('heading = "{title"', "Name fields in it"),
        ("[classes.words]\n'schema:Map' = ['Map']", "classes names no field"),
    ],
)
def test_a_slip_in_a_manifest_is_named(bench, more, said):
    with pytest.raises(OpenIndexError, match=f"profile.toml: .*{re.escape(said)}"):
        bench.load(RECORD, profile=profile_folder(bench, with_manifest(more)))


def test_a_bundled_profile_takes_nothing_until_its_first_record_is_stored(bench, ship):
    fingerprint = registry.mapping_fingerprint()
    ship(FILES)
    assert registry.mapping_fingerprint() == fingerprint
    assert counts(bench.load(zine(), {"id": "b1", "binding": "Cloth", "writers": ["A"]})) == (1, 0, 0, 1)
    assert bench.get("/-/records/book").status_code == 404
    assert bench.load(work("books/first")).added == 1
    (refusal,) = bench.load(RECORD).findings
    assert "/books is taken by a publisher's namespace, so this store cannot use the bundled book" in refusal.message
    with pytest.raises(OpenIndexError, match="/books is taken"):
        bench.load(RECORD, profile="book")


def test_a_later_release_replaces_an_unchanged_copy_and_no_other(bench, ship, tmp_path):
    ship(FILES)
    bench.load(RECORD)
    edited = Bench(tmp_path / "edited")
    edited.load(RECORD, profile=profile_folder(edited, with_manifest("# Ours.\n")))
    earlier = registry.digest_of(registry.optional_profiles()["book"].files)
    ship(with_manifest(f'replaces = ["{earlier}"]\nplural = "Volumes"\n'))
    with edited.index:
        for each, plural in ((bench, "Volumes"), (edited, "Books")):
            assert counts(each.load(RECORD)) == (0, 0, 1, 0)
            assert f"<h1>{plural}</h1>" in each.get("/-/records/book").text


def test_each_shipped_version_of_a_profile_can_be_replaced():
    """A store keeps the copy that it adopted. So if you change one of these profiles' files, add the digest that is
    here to `replaces` in its manifest, and put the new one first in its list."""
    shipped = {
        "agent": ["8df7b307c2f87eab"],
        "holding": ["5c129c1e220f0681"],
        "publication": ["cf2bb29f2b8cd9b0"],
        "repository": ["626015b673392bbc"],
    }
    for name, profile in registry.optional_profiles().items():
        assert [registry.digest_of(profile.files), *profile.manifest.replaces] == shipped[name]
