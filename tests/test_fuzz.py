"""Small good inputs, spoiled at random. OPENINDEX_LD_FUZZ_TIMES=50 tries fifty times as many."""

import copy
import datetime
import gzip
import io
import json
import os
import re
import subprocess
import tempfile
import tomllib
import zipfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import pymarc
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from pyoxigraph import RdfFormat, parse
from support.bench import Bench
from support.catalogues import MAP_PROFILE, map_record, marc, profile_folder, table, workbook
from support.samples import article, correction, edge, enveloped, namespace, ndjson, node, relation, work, zine
from support.servers import listening_mock

from openindex_ld import OpenIndexError
from openindex_ld.rdf.prefixes import PREFIXES

TIMES = float(os.environ.get("OPENINDEX_LD_FUZZ_TIMES", 1))
TSC = Path(__file__).parent / "node/node_modules/.bin/tsc"
FILES_IN_A_LOAD = 20


def fuzzed(examples):
    """Hands the test a seeded `random`: Hypothesis's own draws would crowd at the start of each sample."""
    chosen = settings(max_examples=max(1, round(examples * TIMES)), phases=[Phase.generate])
    return lambda test: chosen(given(random=st.randoms(use_true_random=True))(test))


# Ways to spoil a sample

TEXTS = [
    *("", " ", "0", "-1", "1.5", "1e999", "NaN", "9" * 30, "9" * 5000, "²", "٣", "0000", "2024-02-30", "9999-12-31"),
    *(
        "\0",
        "\n",
        "\x1b",
        "\x85",
        "\u2028",
        "\ufeff",
        "\uffff",
        "İß",
        "😀",
        "e\u0301",
        "(?a)(?u)",
        "a b",
        "a" * 300,
        "true",
    ),
    *('"', "'", "\\", "*/", "<", ">", "{", "{0}", "%", "%s", "(", "[", "[a-", "a{9,1}", "|", ";", ",", ".", "..", "/"),
    *("#", ":", "_:b", "x:y", "urn:x:a", "urn:x:[", "at://", "@id", "@type", "@context", "@value", "@vocab", "$type"),
]
BYTES = [text.encode() for text in TEXTS] + [
    *(b"\xff", b"\xc3", b"\xed\xa0\x80", b"\xff\xfe", b"\r", b"\t", b"\x1d", b"\x1e", b"\x1f", b"\x1b$1", b"\x1f\x8b"),
    *(b"\\ud800", b"\\u0000", b"\\U00110000", b"}", b"]", b"null", b'"""', b"<<(", b")>>", b"^^", b"@en--ltr", b"="),
    *(b"&#0;", b"&#xD800;", b"&a;", b"<![CDATA[", b"<!--", b"<!DOCTYPE a>", b"<a>", b"</record>", b"<record>"),
]
VALUES = [
    "\ud800",
    None,
    True,
    False,
    0,
    -1,
    0.5,
    1e300,
    2**63,
    -(10**30),
    [],
    {},
    [[]],
    [None],
    [{}],
    [1, "a"],
    {"a": {}},
]
WORD = re.compile(rb"[\w:#.-]+")


def spoil_bytes(random, data):
    for _ in range(random.choice((1, 1, 2, 4))):
        start, other = random.randint(0, len(data)), random.randint(0, len(data))
        end = start + random.choice((0, 0, 1, 3, 30))
        words = list(WORD.finditer(data))
        if words and random.random() < 0.5:
            start, end = random.choice(words).span()
        new = [
            b"",
            data[other : other + 30],
            random.randbytes(1),
            random.choice(BYTES) * 40,
            *random.choices(BYTES, k=4),
        ]
        new += [random.choice(words)[0]] * 2 if words else []
        data = data[:start] if random.random() < 0.04 else data[:start] + random.choice(new) + data[end:]
    return data


def places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def spoil_value(random, value):
    """Another type, text or key, at any depth."""
    value = copy.deepcopy(value)
    for _ in range(random.choice((1, 1, 2, 3))):
        if not (found := list(places(value))):
            break
        (holder, key), (other, other_key) = random.choices(found, k=2)
        old, text = holder[key], random.choice(TEXTS)
        if (way := random.random()) < 0.1:
            del holder[key]
        elif way < 0.25 and isinstance(holder, dict):
            holder[random.choice((text, str(other_key)))] = holder.pop(key)
        else:
            longer = old + text if isinstance(old, str) else {text: old}
            holder[key] = copy.deepcopy(
                random.choice((*random.choices(VALUES, k=2), text, longer, [old], other[other_key]))
            )
    return value


def as_json(value):
    return json.dumps(value, indent=1).encode()


def as_toml(value):
    def written(each):
        if isinstance(each, dict):
            return f"{{{', '.join(pairs(each))}}}"
        if isinstance(each, list):
            return f"[{', '.join(map(written, each))}]"
        return "2001-02-03" if each is None else json.dumps(each, ensure_ascii=False)

    def pairs(each):
        return [f"{written(key)} = {written(inner)}" for key, inner in each.items()]

    return "\n".join(pairs(value)).encode(errors="backslashreplace")


def spoil_json(random, value, write=as_json):
    return spoil_bytes(random, write(value)) if random.random() < 0.3 else write(spoil_value(random, value))


def spoil_table(random, rows, delimiter=","):
    if random.random() < 0.3:
        return spoil_bytes(random, table(rows, delimiter=delimiter).encode())
    rows = [list(row) for row in rows]
    for row in random.choices(rows, k=random.choice((1, 1, 2, 4))):
        at, text = random.randrange(len(row)), random.choice(TEXTS)
        row[at] = random.choice((text, f"{row[at]}{text}", random.choice(rows)[at], random.choice(random.choice(rows))))
    return table(rows, delimiter=delimiter).encode()


def spoil_xml(random, data):
    """Mostly well-formed, so as to get past the parser."""
    if random.random() < 0.4:
        return spoil_bytes(random, data)
    root = ElementTree.fromstring(data)
    for _ in range(random.choice((1, 2, 3))):
        one, other = random.choices(list(root.iter()), k=2)
        text = random.choice([*TEXTS, *other.attrib.values()])
        if (way := random.randrange(6)) < 2 and one.attrib:
            one.set(random.choice(list(one.attrib)), text)
        elif way == 2:
            one.tag = other.tag
        elif way == 3:
            one.append(copy.deepcopy(other))
        elif way == 4:
            one.clear()
        else:
            one.text = text
    return ElementTree.tostring(root)


def spoil_workbook(random, data):
    if random.random() < 0.15:
        return spoil_bytes(random, data)
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(saved, "w") as new:
        chosen = random.choice([*old.namelist(), "xl/workbook.xml", *["xl/worksheets/sheet1.xml"] * 10])
        for name in old.namelist():
            new.writestr(name, spoil_xml(random, old.read(name)) if name == chosen else old.read(name))
    return saved.getvalue()


def spoil_marc(random, lines):
    if random.random() < 0.5:
        at = random.randrange(len(lines))
        cut = random.randint(min(9, len(lines[at])), len(lines[at]))
        lines = [
            *lines[:at],
            lines[at][:cut] + random.choice(TEXTS).replace("$", "") + lines[at][cut:],
            *lines[at + 1 :],
        ]
        return marc(*lines).as_marc()
    data = marc(*lines).as_marc()
    return spoil_bytes(random, random.choice((data, data[:9] + b" " + data[10:])) * 2)  # UTF-8, or MARC-8.


# Readers

NODE = node(externalIds=[{"system": "wikidata", "identifier": "Q1"}], alternateLabels=["x"], slug="a")
ARTICLE = article(
    rft={"atitle": "T", "issn": ["0012-345X"], "date": "2005-03-01", "volume": "7", "issue": "2"},
    authors=[{"rft.aulast": "Sample"}],
    languages=["deu"],
    doi="10.1000/1",
)
RECORDS = [
    work(language="en", subjects=["a"], identifiers={"isbn": "9780306406157"}),
    correction("press/second", "press/book"),
    *(namespace(), zine(identifier=["urn:x:a"]), ARTICLE, NODE, enveloped(node("b")), edge(weight=5)),
    relation("part-of", inverseSlug="has-part", transitive=True),
    {"cursor": "c", "records": [enveloped(edge("b", "related", "a"))]},
]
ROWS = [
    ["ID", "Title", "Creator", "Subject", "Genre", "Date", "Language", "Rights", "Pages", "ISBN"],
    ["z1", "Café", "Sample, Ada; Ben", "Art|Music", "Perzine", "3 May 1999", "English", "CC BY", "24", "0306406152"],
    ["", 'A "B"\nC', "Anon.", "Art", "Comics", "c. 2001-2003", "ger, fre", "Copyleft", "8 p.", ""],
]
WORKBOOK = workbook(Zines=[*ROWS, [3, "=A1", True, 1.5, "Perzine", datetime.date(2001, 2, 3), "en", "x"]], More=[["a"]])
MARC = [
    *("001 m1", "008 990101s1999    xx            000 0 eng d", "020    $a0306406152", "041 0  $aengger"),
    *("100 1  $aSample, Ada,$eauthor.", "245 10 $aCafé :$ba zine /$cAda.", "264  1 $aLeeds :$bSelf,$c[1999?]"),
    *("300    $a24 p.", "540    $aCopyleft", "650  0 $aArt$vPeriodicals.", "655  7 $aPerzines.", "880 10 $6245-01$a猫"),
]
SKOS = "http://www.w3.org/2004/02/skos/core#"
TURTLE = f"""@prefix : <urn:x:> . @prefix skos: <{SKOS}> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
:a a skos:Concept ; skos:prefLabel "Café"@fr, '''two''' ; skos:broader :b ; skos:inScheme :s ; skos:notation 01 .
:b a skos:Concept ; :p ( 1.50 2e3 true [ :q "2001-02-03"^^xsd:date ] ), <<( :a :p _:c )>>, <relative> . # A comment.
"""
N_QUADS = f"""<urn:x:a> <{SKOS}prefLabel> "Caf\\u00e9"@fr <urn:x:g> .
_:b <{SKOS}broader> <urn:x:a> _:g .
<urn:x:a> <urn:x:p> "1"^^<http://www.w3.org/2001/XMLSchema#integer> .
"""
RDF_XML = f"""<?xml version="1.0" encoding="utf-8"?><!DOCTYPE rdf:RDF [<!ENTITY x "urn:x:">]>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:s="{SKOS}" xml:base="urn:x:base">
<s:Concept rdf:about="&x;a" s:notation="1"><s:prefLabel xml:lang="fr">Café</s:prefLabel><s:broader rdf:nodeID="b"/>
<s:note rdf:parseType="Literal"><b>bold</b></s:note><s:note rdf:datatype="&x;t" rdf:ID="i">1</s:note>
<s:member rdf:parseType="Collection"><rdf:Description rdf:about="&x;c"/></s:member></s:Concept></rdf:RDF>"""
JSON_LD = {
    "@context": {
        "@base": "urn:x:base",
        "s": SKOS,
        "label": {"@id": "s:prefLabel", "@container": "@language"},
        "up": {"@id": "s:broader", "@type": "@id", "@context": {"@vocab": "urn:x:"}},
        "down": {"@reverse": "s:broader"},
        "raw": {"@id": "s:note", "@type": "@json"},
    },
    "@id": "urn:x:g",
    "@graph": [
        {"@id": "urn:x:a", "@type": "s:Concept", "label": {"fr": "Café"}, "up": "urn:x:b", "raw": {"a": [1.5]}},
        {"down": {"@id": "_:b"}, "s:note": {"@list": [1, {"@value": "x", "@language": "en", "@direction": "ltr"}]}},
    ],
}


def spoil_gzip(random):
    text = ndjson(*random.sample(RECORDS, 3)).encode()
    pack = partial(gzip.compress, mtime=0)
    return random.choice((spoil_bytes(random, pack(text) * 2), pack(spoil_bytes(random, text))))


READERS = {
    "json": lambda random: spoil_json(random, random.choice([*RECORDS, RECORDS[:3]])),
    "ndjson": lambda random: spoil_json(
        random, random.sample(RECORDS, 3), lambda each: ndjson(*each).encode(errors="backslashreplace")
    ),
    "ndjson.gz": spoil_gzip,
    "csv": lambda random: spoil_table(random, ROWS),
    "tsv": lambda random: spoil_table(random, ROWS, "\t"),
    "xlsx": lambda random: spoil_workbook(random, WORKBOOK),
    "mrc": lambda random: spoil_marc(random, MARC),
    "xml": lambda random: spoil_xml(random, pymarc.record_to_xml(marc(*MARC), namespace=True)),
    "ttl": lambda random: spoil_bytes(random, TURTLE.encode()),
    "trig": lambda random: spoil_bytes(random, f"{TURTLE} GRAPH :g {{ :a :p :b ~ :r {{| :q 1 |}} }}".encode()),
    "nq": lambda random: spoil_bytes(random, N_QUADS.encode()),
    "rdf": lambda random: spoil_xml(random, RDF_XML.encode()),
    "jsonld": lambda random: spoil_json(random, JSON_LD),
}


@contextmanager
def new_bench():
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        with bench.index:
            yield bench


def assert_sound(bench, report, paths):
    violations = [each for each in report.findings if each.severity == "violation"]
    assert {each.file for each in report.findings} <= set(map(str, paths))
    assert all(each.message for each in report.findings)
    assert len(violations) >= report.rejected
    assert report.findings or report.added + report.revised + report.unchanged >= len(paths)
    assert bench.index.verify() == []
    bench.dump()


def check_load(files, **options):
    with new_bench() as bench:
        paths = [bench.write(name, content) for name, content in files.items()]
        assert_sound(bench, bench.index.load(paths, **options), paths)


@pytest.mark.parametrize("suffix", READERS)
@fuzzed(2)
def test_a_spoiled_file_is_loaded_soundly_or_named(suffix, random):
    files = {f"{number}.{suffix}": READERS[suffix](random) for number in range(FILES_IN_A_LOAD)}
    check_load(files, keep_invalid=random.random() < 0.5)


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


# Requests

HEADERS = {
    "Accept": b'text/turtle;q=0.9, application/ld+json;profile="a,b", text/csv, application/*;q=.2, */*;q=0.1',
    "Accept-Encoding": b"gzip;q=0.5, identity; q=0, br, *;q=1.0",
    "If-None-Match": b'W/"abc", "d,e", *',
}
PATHS = [
    *("/earthpress/tartarian-world", "/earthpress", "/sample-press/field-guide", "/earthpress/absent", "/sparql"),
    *("/sparql?query=ASK{}", "/sparql?query=SELECT*{?s?p?o}LIMIT 50", "/sparql?query=CONSTRUCT WHERE{?s?p?o}LIMIT 50"),
]


@fuzzed(300)
def test_spoiled_headers_get_an_answer_that_is_what_it_says(demo, random):
    names = random.sample(list(HEADERS), random.randint(1, 3))
    headers = {name: re.sub("[\r\n]", "", spoil_bytes(random, HEADERS[name]).decode("latin-1")) for name in names}
    path = random.choice(PATHS)
    response = demo.get(path, **headers)
    assert response.status_code in ((404, 406) if "absent" in path else (200, 304, 406))
    body = response.data
    if response.content_encoding:
        assert re.search(r"gzip|\*", headers["Accept-Encoding"], re.IGNORECASE)
        body = gzip.decompress(body)
    if response.status_code == 304:
        assert "*" in headers["If-None-Match"] and not body
    elif response.is_json:
        json.loads(body)
    elif response.mimetype == "text/turtle":
        list(parse(body, RdfFormat.TURTLE))


# A query is spoiled by whole tokens, and none has a slash, so the mock's is the only address that it can spell.
QUERIES = [
    "ASK { SERVICE URL { ?s ?p ?o } }",
    "SELECT * { ?s ?p 1 OPTIONAL { SERVICE SILENT URL { ?s ?p ?o } } } LIMIT 1",
    "PREFIX e: URL ASK { SERVICE e: { ?s ?p ?o } }",
    "PREFIX : URL CONSTRUCT { ?s ?p ?o } { SERVICE :x { ?s ?p ?o } }",
    "SELECT ?s { VALUES ?at { URL } LATERAL { SERVICE ?at { ?s ?p ?o } } }",
    "ASK { FILTER ( 1 < 2 ) FILTER EXISTS { SERVICE URL { } } FILTER ( 2 > 1 ) }",
    "SELECT ( ?a < '>' AS ?b ) { { SELECT * { SERVICE URL { SERVICE <urn:x:a> { } } } } }",
    "DESCRIBE ?s { BIND ( 'service' AS ?service ) { } UNION { SERVICE URL { ?s <urn:x:p> [ ] } } }",
]
SPELLINGS = [
    *(
        "SERVICE",
        "service",
        "sErViCe",
        "SERVICESILENT",
        "SERVICE#\r",
        f"SERVICE {'#' * 40}\n",
        "SERVICE#service\n",
        "ſervice",
        "SERVİCE",
    ),
    *(r"\u0053ERVICE", r"SERVIC\U00000045", "SER\u200dVICE", "1SERVICE", ".SERVICE", "trueSERVICE", "GRAPH"),
]
TOKENS = [
    *"{}()[]<>'\"#.;,\\\n\r\t\0\xa0\u2028",
    *("'''", '"""', "<<", ">>", "{|", "|}", "^^", "@en", "?", "1e", "_:b", "e:", "service:", "<urn:x:a>", "<urn:x:#>"),
    *(
        "#" * 40,
        r"\u0022",
        r"\u000A",
        r"\uD800",
        r"\UFFFFFFFF",
        "URL",
        "SILENT",
        "VALUES",
        "FILTER",
        "PREFIX",
        "SERVICE",
    ),
]


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A store that allows no endpoint, one that allows another, and a mock that neither may ask."""
    folder = tmp_path_factory.mktemp("guarded")
    with listening_mock() as (url, seen), listening_mock() as (allowed, _):
        benches = Bench(folder), Bench(folder, allow_services=[allowed])
        with benches[0].index, benches[1].index:
            benches[0].load_file("a.ttl", "<urn:x:a> <urn:x:p> 1 .")
            yield benches, f"<{url}/sparql>", seen


@fuzzed(400)
def test_no_spelling_of_service_reaches_an_endpoint_that_is_not_allowed(guarded, random):
    benches, iri, seen = guarded
    tokens = [random.choice(SPELLINGS) if each == "SERVICE" else each for each in random.choice(QUERIES).split()]
    for _ in range(random.choice((0, 1, 1, 2, 4))):
        at, other = random.randrange(len(tokens)), random.randrange(len(tokens))
        tokens[at : at + random.randint(0, 1)] = random.choice(([], [random.choice(TOKENS)], tokens[other : other + 3]))
    gaps = random.choices((" ", "", "\n", "#'\n"), (12, 4, 1, 1), k=len(tokens))
    text = "".join((iri if token == "URL" else token) + gap for token, gap in zip(tokens, gaps, strict=True))
    # The built-in prefixes and the store's own base stand for real hosts.
    assume(not any(f"{prefix}:" in text.replace(iri, "") for prefix in PREFIXES))
    response = random.choice(benches).ask(f"BASE <urn:x:base> {text}")
    assert seen == []
    assert response.status_code in (200, 400), response.text


# Inputs that once gave a traceback, a hang or broken output


def test_a_rule_of_comment_marks_after_service(guarded):
    benches, iri, seen = guarded
    response = benches[0].ask(f"ASK {{ ?s ?p 1SERVICE {'#' * 80}\n {iri} {{ }} }}")
    assert (response.status_code, seen) == (400, [])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.xml", '<record><datafield tag="²"><subfield code="a">A</subfield></datafield></record>'),
        ("a.rdf", RDF_XML.replace("utf-8", "utf-7").replace("Café", "+2AA-")),
    ],
    ids=["tag", "encoding"],
)
def test_xml_that_is_rejected(bench, name, content):
    assert bench.load_file(name, content).rejected == 1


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
