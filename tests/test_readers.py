"""Files as people have them, whole and broken."""

import gzip
import json
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bench import Bench, counts, told
from support.samples import BASE, enveloped, ndjson, node, zine
from support.servers import COMMAND

from openindex_ld import Limits, OpenIndexError
from openindex_ld.readers import window
from openindex_ld.readers.json_stream import Unreadable
from openindex_ld.readers.records import read_records
from openindex_ld.readers.sources import find_sources

NODES = [node("a", label="Mühle 本"), node("b"), node("c")]
LINES = ndjson(*NODES)
FORMS = {
    "lines.ndjson": LINES,
    "lines-named.json": LINES,
    "no-suffix": LINES,
    "crlf.jsonl": LINES.replace("\n", "\r\n"),
    "cr.jsonl": LINES.replace("\n", "\r"),
    "blank-lines.ldj": LINES.replace("\n", "\n\n"),
    "bom.ndjson": LINES.encode("utf-8-sig"),
    "utf16.ndjson": LINES.encode("utf-16"),
    "utf16-no-mark.ndjson": LINES.encode("utf-16-be"),
    "zipped.ndjson.gz": gzip.compress(LINES.encode()),
    "array.json": json.dumps(NODES),
    "pretty-array.json": json.dumps(NODES, indent=2),
    "joined.json": "\n".join(json.dumps(each, indent=2) for each in NODES),
    "envelopes.ndjson": ndjson(*map(enveloped, NODES)),
    "page.json": json.dumps(
        {"records": [enveloped(each) | {"cid": "bafy"} for each in NODES], "cursor": "x"}, indent=1
    ),
    "pages.ndjson": ndjson(*({"cursor": None, "records": [enveloped(each)]} for each in NODES)),
}


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_same_records(bench, name):
    report = bench.load_file(name, FORMS[name])
    assert (report.added, report.findings) == (3, [])
    assert [bench.index.get(f"{BASE}/nodes/{each['id']}").data for each in NODES] == NODES


def test_standard_input(bench):
    command = [*COMMAND, "load", "-", "--store", bench.index.path]
    subprocess.run(command, input=gzip.compress(LINES.encode()), check=True, capture_output=True)
    assert len(bench.values("SELECT ?s { ?s a oi:Node }")) == 3


def test_a_folder_is_walked_without_its_store_or_hidden_files(bench):
    for name in ("deep/down/a.json", ".git/b.json"):
        bench.write(name, json.dumps(zine(name[-6])))
    bench.write("notes.txt", "Remember the milk")
    assert counts(bench.index.load(bench.folder)) == (1, 0, 0, 0)
    report = bench.index.load(bench.folder)
    assert (counts(report), "notes.txt" in report.notes[0]) == ((0, 0, 1, 0), True)


@pytest.mark.parametrize(
    ("broken", "words"),
    [
        ('{"id": "x", "title": "T",}', "line 2, column 25: a comma is followed by nothing"),
        ('{"id": "x", "title": "cut sho', "not closed"),
        ('{"id": "x", "creator": ["a"', "ends before it is closed"),
        ("{'id': 'x'}", "straight double quotes"),
        ('{"id": "x", "weight": NaN}', "not a usable number"),
        ('{"title": "\\ud83d"}', "half of a character"),
        ('{"title": "Café M\udcfchle"}', "not UTF-8"),
        ('"just text"', "not a record"),
        ('{"a":' * 65 + "1" + "}" * 65, "OPENINDEX_LD_NESTING_LEVELS"),
        ('{"a":' * 100_000, "OPENINDEX_LD_NESTING_LEVELS"),
    ],
    ids=lambda value: value[:20],
)
def test_a_broken_line_costs_only_itself(bench, broken, words):
    text = f"{ndjson(zine('a'))}{broken}\n{ndjson(zine('b'))}"
    report = bench.load_file("x.ndjson", text.encode(errors="surrogateescape"))
    (finding,) = report.findings
    assert (counts(report), finding.line) == ((2, 0, 0, 1), 2)
    assert words in finding.message


def test_a_broken_element_of_an_array_costs_only_itself(bench):
    text = json.dumps([zine("a"), zine("b", title="Broken"), zine("c")], indent=2).replace('"Broken"', "Broken")
    report = bench.load_file("x.json", text)
    assert counts(report) == (2, 0, 0, 1)
    assert "Broken" in text.splitlines()[report.findings[0].line - 1]


def test_a_duplicate_key_is_never_a_silent_choice(bench):
    report = bench.load_file("x.json", json.dumps(zine()).replace("{", '{"title": "First", '))
    assert (report.rejected, told(report)) == (1, [("violation", "title")])


def test_a_cut_gzip_file_gives_what_it_has_and_says_so(bench):
    whole = gzip.compress(ndjson(*(zine(f"z{n}") for n in range(300))).encode())
    report = bench.load_file("x.ndjson.gz", whole[: len(whole) // 2])
    assert 0 < report.added < 300
    assert any("cut short or damaged" in finding.message for finding in report.findings)


def test_a_record_past_the_size_limit_names_the_limit(tmp_path):
    report = Bench(tmp_path, limits=Limits(record_bytes=1000)).load(zine("a", abstract="x" * 1000), zine("b"))
    assert counts(report) == (1, 0, 0, 1)
    assert "OPENINDEX_LD_RECORD_BYTES" in report.findings[0].message


@pytest.mark.parametrize(
    ("content", "words"), [("", "no records"), ("a,b\n1,2", "No column"), (b"\x89PNG\0", "neither")]
)
def test_a_file_without_records(bench, content, words):
    assert words in bench.load_file("x.dat", content).findings[0].message


def test_a_missing_path_stops_the_load_before_it_starts(bench):
    with pytest.raises(OpenIndexError, match=r"absent\.json: No such file"):
        bench.index.load([bench.write("x.ndjson", LINES), bench.folder / "absent.json"])
    assert not bench.index.path.exists()


def read(path):
    with find_sources([path])[0].open(lambda _: None) as stream:
        return list(read_records(stream, Limits(), line_based=False))


SCALARS = st.none() | st.booleans() | st.integers() | st.text()
VALUES = st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=8)
RECORDS = st.lists(st.dictionaries(st.text(max_size=4), VALUES, max_size=4), min_size=1, max_size=5)


@given(records=RECORDS, indent=st.sampled_from([None, 2]), as_array=st.booleans(), escaped=st.booleans())
@settings(max_examples=80)
def test_any_json_is_read_back_through_a_small_window(tmp_path, monkeypatch, records, indent, as_array, escaped):
    monkeypatch.setattr(window, "_CHUNK", 7)
    texts = [json.dumps(each, indent=indent, ensure_ascii=escaped) for each in ([records] if as_array else records)]
    (tmp_path / "x.json").write_text("\n".join(texts), encoding="utf-8")
    found = read(tmp_path / "x.json")
    assert [each.value for each in found] == [json.loads(each.text) for each in found] == records


@given(cut=st.integers(0, 700), length=st.integers(0, 5), noise=st.text('{}[]",:\\\n x', max_size=3))
@settings(max_examples=200)
def test_damage_is_never_silent(tmp_path, cut, length, noise):
    whole = json.dumps(NODES, indent=1)
    text = whole[:cut] + noise + whole[cut + length :]
    (tmp_path / "x.json").write_text(text)
    found = read(tmp_path / "x.json")
    if not any(isinstance(each, Unreadable) for each in found):
        assert len(found) >= len(NODES)


@pytest.mark.parametrize(("old", "new"), [('"Broken"', '"7" single"'), ('"Broken"', '{"Broken"'), ('"Broken"', "[")])
def test_a_stray_quote_or_bracket_in_an_array_on_one_line(bench, old, new):
    records = [zine(f"z{n}", title="Broken" if n == 3 else "Fine") for n in range(9)]
    report = bench.load_file("x.json", json.dumps(records).replace(old, new))
    assert counts(report) == (8, 0, 0, 1)
    assert "were not read" in report.findings[0].message


def test_where_no_later_record_can_be_found_the_finding_says_so(bench):
    (finding,) = bench.load_file("x.json", '[{"a": "7" x"}, {"b": 1}]').findings
    assert "to the end of the file" in finding.message


@pytest.mark.parametrize("context", [{}, {"@context": f"{BASE}/contexts/zine.jsonld"}])
def test_a_record_named_jsonld_is_still_a_record(bench, context):
    report = bench.load_file("z.jsonld", json.dumps(context | zine() | {"dc:foo": "x"}))
    assert (bench.index.get(f"{BASE}/zines/z").grade, told(report)) == ("B", [("warning", "dc:foo")])
