"""Profiles of one's own."""

import json
import shutil

import jsonschema
import pytest
import rdflib
from pyld import jsonld
from rdflib.compare import isomorphic
from support.bench import counts, told
from support.catalogues import MAP_PROFILE, map_record, profile_folder
from support.samples import BASE, enveloped, node, work, zine

from openindex_ld import OpenIndexError

M1 = f"{BASE}/maps/m1"


def edited(name, old, new):
    assert old in MAP_PROFILE[name]
    return MAP_PROFILE | {name: MAP_PROFILE[name].replace(old, new)}


def test_everything_works_with_the_folder_gone(bench):
    record = map_record(subjects=["Harbours"], holder={"name": "<b>Sample Library", "room": "4"}, coloured=True)
    folder = profile_folder(bench)
    assert bench.load(record, profile=folder).findings == []
    shutil.rmtree(folder)
    report = bench.load(map_record("m2"), map_record("m3", scale="big"), zine(), node("h", label="Harbours"))
    assert (counts(report), told(report)) == ((3, 0, 0, 1), [("violation", "scale")])
    before = bench.quads()
    bench.index.rebuild()
    assert bench.quads() == before
    assert bench.column(
        "SELECT ?s { ?s a schema:Map ; oi:year 1901 ; schema:about [] ; schema:creator/schema:name 'Sample, Ada' }"
    ) == [M1]
    assert [each["id"] for each in bench.index.search("ada", profile="map", subject="Harbours")["results"]] == [M1]
    assert bench.get("/maps/m1", "application/json").json == record
    page = bench.get("/maps/m1").text
    assert all(
        words in page for words in ("Cartographers", "25000", "&lt;b&gt;Sample Library", "room: 4", "/-/records/map")
    )
    for path in (
        "/",
        "/-/records/map",
        "/-/search?q=harbour",
        "/-/graphs/map",
        "/nodes/h",
        "/-/audit",
        "/.well-known/void",
        "/shapes/map.shacl.ttl",
    ):
        assert bench.get(path).status_code == 200, path
    jsonschema.validate(record, bench.get("/schema/map.schema.json").json)
    document = bench.get("/maps/m1", "application/ld+json").json
    assert document["@context"] == bench.get("/contexts/map.jsonld").json["@context"]
    by_pyld = rdflib.Graph().parse(data=jsonld.to_rdf(document, {"format": "application/n-quads"}), format="nt")
    assert isomorphic(by_pyld, rdflib.Graph().parse(data=bench.get("/maps/m1", "text/turtle").text))
    assert bench.index.withdraw(M1, "A sample") and bench.get("/maps/m1").status_code == 410


def test_a_table_gives_typed_values_and_parts(bench):
    text = (
        'ID;Title;Cartographers;Issued;Scale;Coloured;Holder;holder.room\nm1;T;"A, B; C";3 May 1924;25 '
        "000;yes;Library;4\nm2;U;;;large;;;\n"
    )
    report = bench.load_file("maps.csv", text, profile=profile_folder(bench))
    assert bench.records() == [
        map_record(
            title="T", makers=["A, B", "C"], issued="1924-05-03", coloured=True, holder={"name": "Library", "room": "4"}
        )
    ]
    assert [(each.line, each.field) for each in report.findings] == [(3, "Scale")]
    assert bench.load_file("more.csv", "id,title,scale\nm3,V,1\n").tally["map", "added"] == 1


def test_a_lexicon(bench):
    record = {
        "type": "object",
        "required": ["name"],
        "properties": {
            "name": {"type": "string", "maxLength": 9},
            "steps": {"type": "ref", "ref": "org.example.defs#steps"},
        },
    }
    files = {
        "profile.toml": 'name = "recipe"\ncontext = "c.jsonld"\nshapes = "recipe.json"',
        "c.jsonld": '{"@context": {"@vocab": "http://schema.org/"}}',
        "recipe.json": json.dumps(
            {
                "lexicon": 1,
                "id": "org.example.recipe",
                "defs": {"main": {"type": "record", "key": "any", "record": record}},
            }
        ),
        "defs.json": json.dumps(
            {"lexicon": 1, "id": "org.example.defs", "defs": {"steps": {"type": "integer", "minimum": 1}}}
        ),
    }
    soup = {"$type": "org.example.recipe", "id": "soup", "name": "Soup", "steps": 2}
    assert bench.load(soup, profile=profile_folder(bench, files)).findings == []
    shutil.rmtree(bench.folder / "map-profile")
    assert told(bench.load(soup | {"id": "x", "steps": 0}, enveloped(node()))) == [("violation", "steps")]
    assert bench.objects(f"{BASE}/recipes/soup", "schema:name") == ["Soup"]
    assert "<h1" in bench.get("/recipes/soup").text


def test_a_running_server_learns_of_a_profile_and_of_its_change(bench):
    bench.load(zine())
    assert bench.get("/-/records/map").status_code == 404
    bench.load(map_record(), profile=profile_folder(bench))
    assert "maps#scale" in bench.get("/maps/m1", "application/n-triples").text
    changed = {name: text.replace("ex:scale", "ex:ratio") for name, text in MAP_PROFILE.items()}
    assert counts(bench.load(map_record(), profile=profile_folder(bench, changed))) == (0, 0, 1, 0)
    assert "maps#ratio" in bench.get("/maps/m1", "application/n-triples").text
    assert bench.objects(M1, "<https://example.org/maps#ratio>|<https://example.org/maps#scale>") == ["25000"]


def test_a_part_that_moves_and_then_goes_leaves_nothing(bench):
    files = edited("context.jsonld", '"room": "ex:room"', '"room": {"@id": "ex:room", "@context": {"wing": "ex:wing"}}')
    files["tap.csv"] = files["tap.csv"].replace("Holder,n,n", "Holder,n,y")
    files["tap.csv"] = files["tap.csv"].replace(
        "Room,n,n,xsd:string,", "Room,n,n,,Room\nRoom,ex:wing,Wing,n,n,xsd:string,"
    )
    housed, other, folder = {"name": "A", "room": {"wing": "East"}}, {"name": "B"}, profile_folder(bench, files)
    bench.load(map_record(holder=[housed, other]), profile=folder)
    assert bench.index.query('ASK { ?s ?p "East" }')
    assert bench.load(map_record(holder=[other, housed]), map_record(holder=[other]), profile=folder).revised == 2
    assert (bench.index.query('ASK { ?s ?p "East" }'), bench.index.verify()) == (False, [])


def test_a_changed_profile_and_a_new_release_in_one_load(bench, monkeypatch):
    bench.load(map_record(), profile=profile_folder(bench))
    bench.load_file("terms.ttl", "<urn:s> <urn:p> 1 .")
    monkeypatch.setattr("openindex_ld.store.tables.mapping_fingerprint", lambda: "another")
    monkeypatch.setattr("openindex_ld.store.graph_writer._BATCH_TRIPLES", 4)
    changed = {name: text.replace("ex:scale", "ex:ratio") for name, text in MAP_PROFILE.items()}
    bench.load(map_record(), profile=profile_folder(bench, changed))
    monkeypatch.undo()
    assert (bench.objects(M1, "<https://example.org/maps#scale>"), bench.index.verify()) == ([], [])


def test_no_iri_is_moved_or_shadowed(bench):
    bench.load(work("atlases/one"))
    bench.load(map_record(), profile=profile_folder(bench))
    assert "map profile" in bench.load(work("maps/m9")).findings[0].message
    for old, new, words in (
        ("types", 'path = "charts"\ntypes', "permanent"),
        ('"map"', '"atlas"\npath = "atlases"', "namespace"),
        ('"map"', '"chart"\npath = "maps"', "map profile"),
    ):
        with pytest.raises(OpenIndexError, match=words):
            bench.load(map_record(), profile=profile_folder(bench, edited("profile.toml", old, new)))


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("profile.toml", "shapes", "shape", 'profile.toml: .*Did you mean "shapes"'),
        ("profile.toml", '"map"', '"zine"', "reserved"),
        ("profile.toml", '"map"', '"map"\npath = "sparql"', "reserved"),
        ("profile.toml", '"map"', '"My Maps"', "Use a-z"),
        ("profile.toml", '"tap.csv"', '"../tap.csv"', "beside the manifest"),
        ("profile.toml", '"tap.csv"', '"absent.csv"', "absent.csv: No such file"),
        ("profile.toml", "types", 'core = { title = "titel" }\ntypes', 'Did you mean "title"'),
        ("profile.toml", "types", 'revisable = "yes"\ntypes', "true or false"),
        ("profile.toml", 'types = ["schema:Map"]', "", "no class"),
        ("profile.toml", "schema:Map", "foo:Map", "no IRI"),
        ("context.jsonld", '"ex:scale"', '"ex:skale"', "map-profile/context.jsonld: no term .*maps#scale"),
        ("tap.csv", "Title,y", "Title,perhaps", "map-profile/tap.csv: line 2"),
    ],
)
def test_a_broken_profile_is_explained_and_leaves_no_store(bench, name, old, new, words):
    with pytest.raises(OpenIndexError, match=words):
        bench.load(map_record(), profile=profile_folder(bench, edited(name, old, new)))
    assert not bench.index.path.exists()


def own(bench, context, shapes, name="tap.csv"):
    manifest = f'name = "book"\ncontext = "c.jsonld"\nshapes = "{name}"\ntypes = "schema:Book"'
    return profile_folder(
        bench, {"profile.toml": manifest, "c.jsonld": json.dumps({"@context": context}), name: shapes}
    )


def expands_as_pyld_does(bench, path):
    by_pyld = jsonld.to_rdf(bench.get(path, "application/ld+json").json, {"format": "application/n-quads"})
    ours = bench.get(path, "application/n-triples").text
    return bench.get(path).status_code == 200 and isomorphic(
        *(rdflib.Graph().parse(data=each, format="nt") for each in (by_pyld, ours))
    )


def test_a_schema_org_profile_is_judged_on_its_own_triples(bench):
    rows = "".join(f"schema:{name},n,xsd:string\n" for name in ("name", "creator", "publisher", "inLanguage"))
    folder = own(
        bench,
        {"@vocab": "http://schema.org/", "@language": "de"},
        f"propertyID,repeatable,valueDataType\n{rows}schema:datePublished,,xsd:gYear\nschema:description,,",
    )
    record = {
        "id": "b",
        "name": "T",
        "creator": "Annabel",
        "publisher": "P",
        "inLanguage": "German",
        "datePublished": 1950,
    }
    assert bench.load(record, profile=folder).findings == []
    assert (bench.objects(f"{BASE}/books/b", "schema:creator"), bench.index.search("annabel", year=1950)["total"]) == (
        ["Annabel"],
        1,
    )
    assert expands_as_pyld_does(bench, "/books/b")
    bench.load_file("x.csv", "id,name,description\nc,U,Frankenstein; or else\n", profile="book")
    assert bench.records()[1]["description"] == "Frankenstein; or else"


def test_the_simple_book(bench, corpus):
    (tap,) = (corpus / "dctap/simple-book").glob("*TAP*.csv")
    context = {
        "id": "@id",
        "type": "@type",
        "dct": "http://purl.org/dc/terms/",
        "foaf": "http://xmlns.com/foaf/0.1/",
        "title": "dct:title",
        "author": {"@id": "dct:creator", "@type": "@id"},
        "isbn": "https://schema.org/isbn",
        "given": "foaf:givenName",
        "family": "foaf:familyName",
    }
    folder = own(bench, context, tap.read_text(encoding="utf-8"))
    bench.write("map-profile/profile.toml", 'name = "book"\ncontext = "c.jsonld"\nshapes = "tap.csv"')
    authors = [{"type": "Person", "given": "Ann", "family": "Lee"}, {"id": "https://example.org/bo", "family": "Ray"}]
    record = {"id": "b", "type": "Book", "title": {"@value": "Titel", "@language": "de"}, "author": authors}
    assert bench.load(record, profile=folder).findings == []
    assert "AU  - Lee, Ann\r\nAU  - Ray\r\nTI  - Titel" in bench.exported("ris").decode()
    assert bench.load(record | {"id": "c", "author": "https://example.org/cy"}).added == 1
    assert bench.objects(f"{BASE}/books/c", "dcterms:creator") == ["https://example.org/cy"]
    assert expands_as_pyld_does(bench, "/books/b") and expands_as_pyld_does(bench, "/books/c")


def test_the_at_protocol_s_own_test_records_by_their_keys(bench, corpus):
    lexicons = corpus / "atproto/lexicon"
    folder = own(
        bench,
        {"@vocab": "https://example.org/p#"},
        (lexicons / "catalog/record.json").read_text(encoding="utf-8"),
        "l.json",
    )
    values = [each["data"] for each in json.loads((lexicons / "record-data-valid.json").read_bytes())]
    report = bench.load(
        *({"uri": f"at://did:web:a.example/{each['$type']}/k{n}", "value": each} for n, each in enumerate(values)),
        profile=folder,
    )
    assert (report.added, [each.message for each in report.findings if each.severity == "violation"]) == (
        len(values),
        [],
    )
    assert all(bench.get(f"/books/k{n}").status_code == 200 for n in range(len(values)))


def test_a_record_that_two_profiles_would_take(bench, cli):
    shelved = zine(shelf="B4")
    bench.load(shelved)
    context = {key: f"http://purl.org/dc/terms/{key}" for key in shelved}
    folder = own(bench, context, "propertyID,mandatory\ndct:title,y")
    bench.load({"id": "a", "title": "T"}, profile=folder)
    assert counts(bench.load(shelved, {"id": "b", "title": "T"}, zine("plain"))) == (2, 0, 1, 0)
    assert bench.values("SELECT ?s { ?s oi:grade [] }") == [
        f"{BASE}/{path}" for path in ("books/a", "books/b", "zines/plain", "zines/z")
    ]
    assert "  title: unknown;" in cli("shapes", folder, "--format", "typescript").out
