"""Spoiled maps, profiles, rules, TAP tables and lexicons."""

import json
import subprocess
import tomllib
from functools import partial
from pathlib import Path

import jsonschema
import pytest
from pyoxigraph import RdfFormat, parse
from support.catalogues import MAP_PROFILE, map_record, marc, profile_folder, table
from support.spoiling import (
    ARTICLE,
    MARC,
    ROWS,
    as_json,
    as_toml,
    assert_sound,
    fuzzed,
    new_bench,
    spoil_json,
    spoil_table,
)

from openindex_ld import OpenIndexError

TSC = Path(__file__).parent / "node/node_modules/.bin/tsc"


# Maps, profiles and rules

CROSSWALK = {
    "columns": {"Pages": "number_of_pages", "ISBN": ""},
    "has_header": True,
    "headers": {"title": ["Name"]},
    "joins": [{"field": "abstract", "with": ", ", "parts": [["Genre"], ["Pages"]], "numbered": ["no. "]}],
    "kinds": {"subject": "terms"},
    "split": {"creator": [";"]},
    "marc": {"title": "245$ab", "language": ["008/35-37"], "creator": {"from": "100 1*$a", "roles": ["author"]}},
    "date_order": "dmy",
    "id_prefix": "x-",
}
MANIFEST = tomllib.loads(MAP_PROFILE["profile.toml"]) | {
    **{"label": "Map", "path": "maps", "id": ["id"], "id_from_content": "m-", "lenient": True, "flatten": []},
    "aliases": {"name": "title"},
    "objects": {"subjects": {"text": ["{label}"], "also": ["topics"]}},
    "checks": {"country": ["scale"], "needs": {"scale": "title"}},
    "ignored": ["exported"],
    "recognise": {"keys": ["scale"], "values": {"kind": "map"}},
    "core": {"title": ["title"], "creators": ["makers"], "dates": ["issued"], "identifiers": {"any": ["subjects"]}},
    "search": {"text": ["holder.name"], "issue": "scale", "facets": {"subject": "subjects"}},
}
CONTEXT = json.loads(MAP_PROFILE["context.jsonld"])
CONTEXT["@context"] |= {"@language": "en", "scan": {"@id": "ex:scan", "@type": "@id", "@container": "@set"}}
CONTEXT["@context"] |= {"more": "@nest", "coloured": {"@id": "ex:coloured", "@nest": "more"}}
KBART = [
    line.split(",")
    for line in (
        "publication_title,print_identifier,date_first_issue_online,num_first_vol_online,num_first_issue_online,"
        "date_last_issue_online,num_last_vol_online,embargo_info,coverage_depth",
        "A Journal,0012-345X,2000-03-01,1,1,2010,9,R30Y;P30D,fulltext",
        "A Journal,0012-345X,2005,7,2,,,P6M,fulltext",
    )
]
RULES = {
    "XX-1": {"or": [{"holdings": "k.tsv"}, {"source": ["49"], "not": {"collection": ["A"]}}]},
    "XX-2": {"and": [{"any": {}}, {"issn": {"file": "issns.txt"}}, {"doi": ["10.1000/1"], "isbn": ["0306406152"]}]},
}


def check_map(name, content):
    with new_bench() as bench:
        paths = [bench.write("a.csv", table(ROWS)), bench.write("a.mrc", marc(*MARC).as_marc())]
        try:
            report = bench.index.load(paths, map_file=bench.write(name, content))
        except OpenIndexError as error:
            assert name in str(error)
        else:
            assert_sound(bench, report, paths)


@fuzzed(20)
def test_a_spoiled_map_is_used_or_named(random):
    maps = {
        "map.json": spoil_json(random, CROSSWALK),
        "map.toml": spoil_json(random, CROSSWALK, as_toml),
        "map.csv": spoil_table(random, [["Heading", "Field"], ["Pages", "number_of_pages"], ["ISBN", ""]]),
    }
    check_map(*random.choices(list(maps.items()), (3, 3, 1))[0])


def check_profile(name, content):
    with new_bench() as bench:
        folder = profile_folder(bench, MAP_PROFILE | {name: content})
        record = map_record(subjects=["Harbours"], holder={"name": "A Library"}, coloured=True, scan="urn:x:a")
        paths = [bench.write("a.json", as_json(record)), bench.write("a.csv", "id,title,scale,holder\nm2,T,1,H\n")]
        try:
            report = bench.index.load(paths, profile=folder)
        except OpenIndexError as error:
            assert any(each in str(error) for each in (folder.name, *MAP_PROFILE))
        else:
            assert_sound(bench, report, paths)


@fuzzed(20)
def test_a_spoiled_profile_is_used_or_named(random):
    files = {
        "profile.toml": spoil_json(random, MANIFEST, as_toml),
        "context.jsonld": spoil_json(random, CONTEXT),
        "tap.csv": spoil_table(random, [line.split(",") for line in MAP_PROFILE["tap.csv"].splitlines()]),
    }
    check_profile(*random.choice(list(files.items())))


def check_tag(cli, name, content):
    files = {"rules.json": as_json(RULES), "k.tsv": table(KBART, delimiter="\t").encode(), "issns.txt": b"0012-345X"}
    for each, data in (files | {"in.json": as_json(ARTICLE), name: content}).items():
        Path(each).write_bytes(data)
    run = cli("tag", "in.json", "--rules", name if "rules" in name else "rules.json", "--date", "2026-06-15")
    tagged = [json.loads(line) for line in run.out.split("\n")[:-1]]
    if run.status:
        assert name in run.err
    elif name != "in.json":
        assert [{key: value for key, value in each.items() if key != "isils"} for each in tagged] == [ARTICLE]


@fuzzed(100)
def test_spoiled_rules_holdings_and_articles_are_used_or_named(cli, random):
    files = {
        "rules.json": spoil_json(random, RULES),
        "rules.toml": spoil_json(random, RULES, as_toml),
        "k.tsv": spoil_table(random, KBART, "\t"),
        "in.json": spoil_json(random, ARTICLE),
    }
    check_tag(cli, *random.choice(list(files.items())))


# Generators

TAP = [
    line.split(",")
    for line in (
        "shapeID,shapeLabel,propertyID,propertyLabel,mandatory,repeatable,valueNodeType,valueDataType,valueShape,"
        "valueConstraint,valueConstraintType,severity,note,target,maxCount",
        "Book,A book,dct:title,Title,y,n,literal,xsd:string,,^[A-Z].*,pattern,,A note,sdo:Book,",
        ",,dct:type,Type,n,y,literal,,,a|b,picklist,Warning,,,3",
        ",,dct:extent,Pages,n,n,literal,xsd:integer,,1,minInclusive,,,,",
        ",,dct:abstract,,n,n,,rdf:langString,,en fr,languageTag,,,,",
        ",,dct:subject,,n,y,IRI,,,urn:x:,IRIstem,,,,",
        ",,dct:creator,,y,y,IRI bnode,,Person,,,,,,",
        "Person,,foaf:name,,y,n,literal,xsd:string,,40,maxLength,,,,",
        ",,foaf:knows,,n,y,,,Person,,,,,,",
        ",,rdf:type,,y,n,IRI,,,foaf:Person,,,,,",
    )
]
PROPERTIES = {
    "name": {"type": "string", "maxLength": 9, "maxGraphemes": 5, "description": "A name", "knownValues": ["a"]},
    "at": {"type": "string", "format": "datetime"},
    "size": {"type": "integer", "minimum": 1, "maximum": 3, "enum": [1, 2], "default": 1},
    "flag": {"type": "boolean", "const": True},
    "parts": {"type": "array", "items": {"type": "ref", "ref": "#part"}, "minLength": 1},
    "either": {"type": "union", "refs": ["#part", "com.example.other"], "closed": True},
    "scan": {"type": "blob", "accept": ["image/*"], "maxSize": 9},
    "raw": {"type": "bytes", "maxLength": 4},
}
LEXICON = {
    "lexicon": 1,
    "id": "com.example.thing",
    "defs": {
        "main": {
            "type": "record",
            "key": "any",
            "record": {"type": "object", "required": ["name"], "nullable": ["at"], "properties": PROPERTIES},
        },
        "part": {"type": "object", "properties": {"next": {"type": "ref", "ref": "#part"}, "x": {"type": "unknown"}}},
    },
}
SOURCES = {"tap.csv": partial(spoil_table, rows=TAP), "lexicon.json": partial(spoil_json, value=LEXICON)}
PARSE_TYPESCRIPT = """
const ts = require(process.argv[1]);
for (const text of JSON.parse(require("fs").readFileSync(0, "utf8")))
  for (const fault of ts.createSourceFile("a.ts", text, ts.ScriptTarget.Latest).parseDiagnostics)
    console.log(fault.messageText, text.slice(Math.max(0, fault.start - 80), fault.start + 80));
"""


@pytest.fixture
def typescript():
    """Takes texts, and parses them all at the end, since the compiler is slow to start."""
    texts = []
    yield texts
    if TSC.exists():
        command = ["node", "-e", PARSE_TYPESCRIPT, TSC.resolve().parent.parent]
        run = subprocess.run(command, input=json.dumps(texts), capture_output=True, encoding="utf-8", timeout=120)
        assert (run.returncode, run.stdout, run.stderr) == (0, "", "")


def check_shapes(cli, typescript, name, content):
    Path(name).write_bytes(content)
    readers = {
        "turtle": lambda text: list(parse(text, RdfFormat.TURTLE)),
        "json-schema": lambda text: jsonschema.Draft202012Validator.check_schema(
            json.loads(text, parse_constant=pytest.fail), format_checker=None
        ),
        "typescript": typescript.append,
    }
    for format_name, read in readers.items():
        run = cli("shapes", name, "--format", format_name)
        if run.status:
            assert (run.status, run.out) == (2, "") and name in run.err
            return
        read(run.out)


@pytest.mark.parametrize("name", SOURCES)
@fuzzed(50)
def test_what_is_generated_parses_or_the_source_is_named(cli, typescript, name, random):
    check_shapes(cli, typescript, name, SOURCES[name](random))


# Inputs that once gave a traceback, a hang or broken output


def with_term(**definition):
    return json.dumps({"@context": CONTEXT["@context"] | {"title": {"@id": "dct:title", **definition}}})


def with_property(**spec):
    return json.dumps(LEXICON | {"defs": {"main": {"type": "object", "properties": {"a": spec}}}})


def with_constraint(cells):
    return f"propertyID,valueDataType,valueConstraint,valueConstraintType\ndct:title,{cells}\n"


REFUSED_DEFINITIONS = [
    ("context.jsonld", with_term(**{"@nest": ["more"]}), "Give the key that holds it"),
    ("context.jsonld", with_term(**{"@nest": "scale"}), "which is a field"),
    ("profile.toml", f"name = {'9' * 5000}", "thousands of digits"),
    ("profile.toml", f"name = 0x{'9' * 5000}", "thousands of digits"),
    ("tap.csv", with_constraint(",(?a)(?u),pattern"), "not a regular expression"),
    ("tap.csv", with_constraint(",((a{1000}){1000}){1000},pattern"), "over 100,000 characters"),
    ("tap.csv", "propertyID,note,é,é,".encode() + b"\xaf\ndct:title\n", "not UTF-8"),
    ("lexicon.json", with_property(type="string", maxLength=-1), "a length from 0"),
    ("lexicon.json", with_property(type="string", description="\ud800"), "half of a character"),
]


@pytest.mark.parametrize(("name", "content", "words"), REFUSED_DEFINITIONS, ids=lambda value: ascii(value)[:30])
def test_definitions_that_are_refused(cli, bench, name, content, words):
    folder = profile_folder(bench, MAP_PROFILE | {name: content})
    run = cli("shapes", folder if name in MAP_PROFILE else folder / name)
    assert (run.status, name in run.err, words in run.err) == (2, True, True)


@pytest.mark.parametrize("cells", ["xsd:double,1e999,", f"xsd:integer,{'[' * 3000},"], ids=["infinite", "deep"])
def test_a_fixed_value_that_json_cannot_hold(cli, typescript, cells):
    check_shapes(cli, typescript, "tap.csv", with_constraint(cells).encode())


def test_half_a_character_in_a_map():
    check_map("map.json", as_json({"id_prefix": "\ud800"}))


@pytest.mark.parametrize("rule", [{"holdings": "file://%00"}, {"holdings": "absent"}, {"issn": {"file": "absent"}}])
def test_a_rule_that_names_no_file(cli, rule):
    check_tag(cli, "rules.json", as_json({"XX-1": rule}))
