"""DCTAP tables to SHACL and JSON Schema. Each constraint is run, on a value that passes and one that fails."""

import json

import jsonschema
import pyshacl
import pytest
import rdflib
from rdflib.namespace import SH

HEADER = (
    "shapeID,target,propertyID,mandatory,repeatable,valueNodeType,valueDataType,valueConstraint,valueConstraintType"
)
PREFIXES = "@prefix ex: <http://example.org/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n"


@pytest.fixture
def judge(cli, tmp_path):
    def run(table, turtle):
        """Our exit status, having checked that pySHACL agrees on the generated shapes."""
        (tmp_path / "tap.csv").write_text(table, encoding="utf-8")
        (tmp_path / "data.ttl").write_text(PREFIXES + turtle, encoding="utf-8")
        status = cli("validate", "data.ttl", "--shapes", "tap.csv").status
        shapes = rdflib.Graph().parse(data=cli("shapes", "tap.csv").out, format="turtle")
        data = rdflib.Graph().parse(tmp_path / "data.ttl")
        assert pyshacl.validate(data, shacl_graph=shapes, allow_warnings=True)[0] == (status == 0)
        return status

    return run


@pytest.mark.parametrize(
    ("cells", "good", "bad"),
    [
        *((f"{yes},,,,,", '"a"', None) for yes in ("TRUE", "y", "1")),
        (",false,,,,", '"a"', '"a", "b"'),
        (",,IRI,,,", "ex:a", '"a"'),
        (",,IRI BNODE,,,", "ex:a, []", '"a"'),
        (",,IRI; bnode,,,", "ex:a, []", '"a"'),
        (",,IRI literal,,,", 'ex:a, "a"', "[]"),
        (",,literal,xsd:integer,,", "1", '"1"'),
        (",,literal,xsd:gYear xsd:date,,", '"2024"^^xsd:gYear, "2024-01-31"^^xsd:date', '"2024"'),
        (',,,,"half letter, quarter size",picklist', '"half letter", "quarter size"', '"half"'),
        (",,,,red blue,picklist", '"red"', '"red blue"'),
        (",,IRI,,ex:a ex:b,picklist", "ex:b", "ex:c"),
        (",,,,just this,", '"just this"', '"just"'),
        (r",,,,^\d{4}$,pattern", '"2024"', '"20245"'),
        (",,,,http://example.org/a/ ex:b,IRIstem", "<http://example.org/a/1>, ex:b1", "<http://exampleXorg/a/1>"),
        (',,,,"@en,@fr",languageTag', '"a"@en-GB, "a"@fr', '"a"@de'),
        (",,,,2,minLength", '"ab"', '"a"'),
        (",,,,2,maxLength", '"éé"', '"abc"'),
        (",,,xsd:integer,5,minInclusive", "5", "4"),
        (",,,xsd:decimal,1.5,maxInclusive", "1.5", "1.6"),
    ],
)
def test_each_constraint(judge, cells, good, bad):
    table = f"{HEADER}\nS,ex:T,ex:p,{cells}\n"
    assert judge(table, f"ex:s a ex:T ; ex:p {good} .") == 0
    assert judge(table, f"ex:s a ex:T ; {f'ex:p {bad}' if bad else ''} .") == 1


def test_a_value_shape_and_its_severity(judge):
    table = "shapeID,target,propertyID,valueShape,mandatory,severity\nA,ex:T,ex:by,B,,{}\nB,,ex:name,,true,\n"
    assert judge(table.format(""), 'ex:s a ex:T ; ex:by [ ex:name "N" ] .') == 0
    assert judge(table.format(""), "ex:s a ex:T ; ex:by [] .") == 1
    assert judge(table.format("Warning"), "ex:s a ex:T ; ex:by [] .") == 0


def test_a_named_vocabulary_takes_labels_and_slugs_in_any_case(judge):
    table = "target,propertyID,valueConstraint,severity\nex:T,ex:genre,ZineCore2Genres,Violation\n"
    assert judge(table, 'ex:s a ex:T ; ex:genre "ART ZINE", "art-zine" .') == 0
    assert judge(table, 'ex:s a ex:T ; ex:genre "art" .') == 1


def test_a_row_belongs_to_the_last_shape_named(cli, tmp_path):
    (tmp_path / "t.csv").write_text("shapeID,propertyID\nA,\n,dct:title\nB,foaf:name\nA,dct:date\n")
    shapes = rdflib.Graph().parse(data=cli("shapes", "t.csv").out, format="turtle")
    pairs = {(shape.fragment, path.rpartition("/")[2]) for shape, path in shapes.subject_objects(SH.property / SH.path)}
    assert pairs == {("A", "title"), ("A", "date"), ("B", "name")}


def test_a_shape_that_looks_like_a_slip_is_noted(cli, tmp_path):
    (tmp_path / "t.csv").write_text("shapeID,propertyID\nBook,dct:title\nbook.,dct:date\nTotal,\n")
    notes = cli("shapes", "t.csv").err
    assert 'line 3: "book." begins a new shape' in notes
    assert 'line 4: the shape "Total" has no propertyID' in notes


TABLE = "propertyID,propertyLabel,mandatory\ndct:title,Titre é,TRUE\n"


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.replace(",", "\t").encode("utf-16"),
        TABLE.replace(",", ";").replace("\n", "\r\n").encode(),
        f"My profile,,\n,,\n{TABLE},,\n".encode(),
        TABLE.replace("propertyID", " Property ID ").replace(",TRUE", ", yes ").encode(),
    ],
)
def test_a_table_as_spreadsheets_save_it(cli, tmp_path, content):
    (tmp_path / "t.csv").write_text(TABLE, encoding="utf-8")
    expected = cli("shapes", "t.csv")
    (tmp_path / "t.csv").write_bytes(content)
    assert cli("shapes", "t.csv") == expected


@pytest.mark.parametrize(
    "declaration",
    ["prefix,namespace\nmy:,http://my.example/", "@prefix my: <http://my.example/> .", '{"my": "http://my.example/"}'],
)
def test_prefixes_from_a_file(cli, tmp_path, declaration):
    (tmp_path / "t.csv").write_text("propertyID\nmy:title\n")
    (tmp_path / "p").write_text(declaration)
    assert "unknown prefix my: (line 2)" in cli("shapes", "t.csv").err
    assert "@prefix my: <http://my.example/>" in cli("shapes", "t.csv", "--prefixes", "p").out


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("S,,ex:p,perhaps,,,,,", "TRUE or FALSE"),
        ("S,,ex:p,,,concept,,,", "IRI, bnode or literal"),
        ("S,,ex:p,,,,,([,pattern", "not a regular expression"),
        ("S,,ex:p,,,,,many,maxLength", "whole number"),
        ("S,,ex:p,,,,,a,guess", "Write one of"),
        ("S,,the title,,,,,,", "prefixed name"),
        ('S,,ex:p,,,,,"open,', "never closed"),
    ],
)
def test_a_bad_cell_names_its_line_and_remedy(cli, tmp_path, row, words):
    (tmp_path / "t.csv").write_text(f"{HEADER}\n{row}\n")
    run = cli("shapes", "t.csv")
    assert (run.status, run.out) == (2, "")
    assert "t.csv: line 2" in run.err
    assert words in run.err


@pytest.mark.parametrize(
    ("record", "is_valid"),
    [
        ({"size": "half letter", "pages": [8]}, True),
        ({}, False),
        ({"size": "A0"}, False),
        ({"size": ["half letter", "A5"]}, False),
        ({"size": "A5", "pages": [0]}, False),
        ({"size": "A5", "pages": ["8"]}, False),
    ],
)
def test_json_schema_and_shacl_agree_on_json_records(cli, tmp_path, record, is_valid):
    rows = 'S,,ex:size,true,false,,xsd:string,"half letter, A5",picklist\nS,,ex:pages,,true,,xsd:integer,1,minInclusive'
    (tmp_path / "t.csv").write_text(f"{HEADER}\n{rows}\n")
    (tmp_path / "r.json").write_text(json.dumps(record))
    schema = json.loads(cli("shapes", "t.csv", "--format", "json-schema").out)
    assert jsonschema.Draft202012Validator(schema).is_valid(record) == is_valid
    assert (cli("validate", "r.json", "--shapes", "t.csv").status == 0) == is_valid


def test_a_shape_that_holds_itself_is_checked_at_any_depth(judge):
    table = "shapeID,target,propertyID,valueShape,mandatory\nP,ex:T,ex:knows,P,\nP,,ex:name,,true\n"
    chain = "ex:s a ex:T ; ex:name 1 ; ex:knows [ ex:name 2 ; ex:knows [ ex:name 3 ; ex:knows [ {} ] ] ] ."
    assert (judge(table, chain.format("ex:name 4")), judge(table, chain.format(""))) == (0, 1)


@pytest.mark.parametrize(
    ("datatype", "good", "bad"),
    [("decimal", [9.5, 9, 1e-7], "x"), ("nonNegativeInteger", [0], -1), ("float", [2], True)],
)
def test_json_numbers_take_the_tables_datatype(cli, tmp_path, datatype, good, bad):
    """With a title, the record could also pass for a zine."""
    (tmp_path / "t.csv").write_text(f"propertyID,valueDataType\ndct:title,\nex:amount,xsd:{datatype}\n")
    for value, status in ((good, 0), (bad, 1)):
        (tmp_path / "r.json").write_text(json.dumps({"title": "T", "amount": value}))
        assert cli("validate", "r.json", "--shapes", "t.csv").status == status
