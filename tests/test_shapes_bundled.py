"""The files of shapes/ and contexts/, and that they really drive the product."""

import json
import shutil

import jsonschema
import pyshacl
import pytest
import rdflib
from support.samples import BASE, node, work, zine

from openindex_ld import bundled
from openindex_ld.profiles import registry
from openindex_ld.profiles.generated_files import generated_files


def test_the_generated_files_are_not_stale():
    committed = {
        path.name: path.read_text(encoding="utf-8")
        for pattern in ("*.shacl.ttl", "*.schema.json")
        for path in bundled.SHAPES.glob(pattern)
    }
    assert committed == generated_files(), "run `make shapes`"


@pytest.mark.parametrize("name", registry.profiles())
def test_the_shapes_are_well_formed_and_the_schema_takes_the_demo(demo, name):
    profile = registry.profiles()[name]
    shapes = rdflib.Graph().parse(bundled.SHAPES / profile.shacl_name)
    assert pyshacl.validate(rdflib.Graph(), shacl_graph=shapes, meta_shacl=True)[0]
    schema = json.loads((bundled.SHAPES / profile.schema_name).read_bytes())
    jsonschema.Draft202012Validator.check_schema(schema)
    iris = demo.values(f"SELECT ?s {{ GRAPH <{BASE}/-/graphs/{name}> {{ ?s oi:grade [] }} }}")
    assert iris
    for iri in iris:
        jsonschema.Draft202012Validator(schema).validate(demo.index.get(iri).data)


def test_the_finc_schema_takes_real_articles(corpus):
    validator = jsonschema.Draft202012Validator(json.loads((bundled.SHAPES / "finc.schema.json").read_bytes()))
    for name in ("microblob-1000.ldj", "span-export-input.is"):
        for line in (corpus / "finc" / name).read_text(encoding="utf-8").splitlines():
            validator.validate(json.loads(line))


@pytest.mark.parametrize(
    "changes", [{"license": ...}, {"price": 5}, {"date_published": "2024-13-45"}, {"creators": []}]
)
def test_the_served_record_schema_is_strict(demo, changes):
    validator = jsonschema.Draft202012Validator(demo.get("/schema/openindex-record.schema.json").json)
    assert validator.is_valid(work())
    assert not validator.is_valid(work(**changes))


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Changes a line of a copy of the bundled files, which this test then runs on."""
    for name in ("CONTEXTS", "SHAPES"):
        monkeypatch.setattr(bundled, name, shutil.copytree(getattr(bundled, name), tmp_path / name.lower()))

    def forget():
        registry.profiles.cache_clear()
        registry.mapping_fingerprint.cache_clear()

    def change(name, old, new):
        text = (tmp_path / name).read_text(encoding="utf-8")
        assert old in text
        (tmp_path / name).write_text(text.replace(old, new), encoding="utf-8")
        forget()

    yield change
    forget()


def test_a_line_of_a_tap_changes_what_is_admitted(bench, edit):
    edit("shapes/zinecore2-tap.csv", "Abstract,FALSE", "Abstract,TRUE")
    assert [finding.field for finding in bench.load(zine()).findings] == ["abstract"]


def test_a_line_of_a_lexicon_changes_what_is_admitted(bench, edit):
    edit("shapes/pub.chive.graph.node.json", '"maxLength": 500', '"maxLength": 3')
    assert bench.load(node(label="Four")).rejected == 1


def test_a_line_of_a_context_changes_the_graph_at_the_next_load(bench, edit):
    bench.load(node(description="Old"))
    edit("contexts/node.jsonld", "skos:definition", "skos:scopeNote")
    assert "scopeNote" in bench.get("/nodes/a", "text/turtle").text
    bench.load(node("b", description="New"))
    assert bench.values("SELECT ?note { ?s skos:scopeNote ?note }") == ["New", "Old"]
    assert bench.values("SELECT ?note { ?s skos:definition ?note }") == []
