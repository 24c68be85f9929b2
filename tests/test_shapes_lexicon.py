"""Lexicons to SHACL and JSON Schema. test_corpus_shapes.py runs AT Protocol's own cases."""

import json

import jsonschema
import pytest

PART = {"type": "object", "required": ["n"], "properties": {"n": {"type": "integer"}}}


def lexicon(field, **definitions):
    main = {"type": "record", "key": "any", "record": {"type": "object", "properties": {"f": field}}}
    return json.dumps({"lexicon": 1, "id": "com.example.thing", "defs": {"main": main, **definitions}}, indent=1)


@pytest.mark.parametrize(
    ("field", "good", "bad"),
    [
        ({"type": "string", "maxLength": 4}, "éé", "abcde"),
        ({"type": "string", "enum": ["a"]}, "a", "b"),
        ({"type": "string", "knownValues": ["a"]}, "b", 1),
        ({"type": "string", "format": "did"}, "did:web:example.org", "example.org"),
        ({"type": "integer", "minimum": 1, "maximum": 3}, 3, 4),
        ({"type": "boolean", "const": True}, True, False),
        ({"type": "array", "items": {"type": "string"}, "maxLength": 2}, ["a", "a"], ["a", "a", "a"]),
        ({"type": "array", "items": {"type": "ref", "ref": "#part"}}, [{"n": 1}], [{"n": 1}, {}]),
        ({"type": "ref", "ref": "com.example.other"}, {"n": 1}, {"n": "1"}),
        ({"type": "union", "refs": ["#part"]}, {"$type": "com.example.new"}, {"$type": "com.example.thing#part"}),
    ],
)
def test_each_constraint_in_both_forms(cli, tmp_path, field, good, bad):
    (tmp_path / "thing.json").write_text(lexicon(field, part=PART))
    (tmp_path / "other.json").write_text(json.dumps({"lexicon": 1, "id": "com.example.other", "defs": {"main": PART}}))
    schema = jsonschema.Draft202012Validator(json.loads(cli("shapes", "thing.json", "--format", "json-schema").out))
    for value, status in ((good, 0), (bad, 1)):
        (tmp_path / "record.json").write_text(json.dumps({"f": value}))
        assert cli("validate", "record.json", "--shapes", "thing.json").status == status
        assert schema.is_valid({"f": value}) == (status == 0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lexicon({"type": "text"}), 'defs.main.f: the type is "text"'),
        (lexicon({"type": "ref", "ref": "#prat"}, part=PART), 'Did you mean "part"?'),
        (lexicon({"type": "string", "format": "email"}), "Write one of"),
        ('{"lexicon": 1,\n "id": "a.b.c",}', "line 2, column 15, a comma is followed by nothing"),
        ('{"lexicon": 1, "defs": {"a": {}, "a": {}}}', "defs.a is given twice"),
    ],
    ids=["type", "ref", "format", "comma", "duplicate"],
)
def test_a_bad_lexicon_names_the_place(cli, tmp_path, text, words):
    (tmp_path / "thing.json").write_text(text)
    run = cli("shapes", "thing.json")
    assert (run.status, words in run.err) == (2, True), run.err


def test_a_definition_that_holds_itself_is_checked_at_any_depth(cli, tmp_path):
    chain = PART | {"properties": PART["properties"] | {"next": {"type": "ref", "ref": "#part"}}}
    (tmp_path / "thing.json").write_text(lexicon({"type": "ref", "ref": "#part"}, part=chain))
    (tmp_path / "r.json").write_text(json.dumps({"f": {"n": 1, "next": {"n": 2, "next": {"n": 3, "next": {}}}}}))
    assert "f.next.next.next.n is missing" in cli("validate", "r.json", "--shapes", "thing.json").out
