"""/-/validate."""

import json

import lxml.html
import pytest
from support.samples import BASE, ndjson, work, zine

from openindex_ld.rdf.terms import for_oxigraph


def post(bench, **options):
    return bench.client.post("/-/validate", buffered=True, **options)


def test_it_finds_and_expands_what_a_load_would_and_stores_nothing(demo, bench):
    record, files = (
        zine(titel="x", date=...),
        {path: path.stat().st_mtime_ns for path in demo.index.path.rglob("[!L]*")},
    )
    response = post(demo, json=record)
    (result,) = response.json["records"]
    report = bench.load(record, keep_invalid=True)
    assert {(each["field"], each["message"]) for each in result["findings"]} == {
        (each.field, each.message) for each in report.findings
    }
    assert {*for_oxigraph(result["triples"])} == {
        quad.triple for quad in bench.dump() if quad.graph_name.value != f"{BASE}/-/graphs/derived"
    }
    assert (response.json["valid"], result["grade"], response.headers["Cache-Control"]) == (False, "C", "no-store")
    assert demo.index.get(f"{BASE}/zines/z") is None
    assert {
        path for path, time in files.items() if path.stat().st_mtime_ns != time and "-shm" not in path.name
    } == set()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{\n'a'", "line 2"),
        ("", "no record"),
        ('{"y": 1}', "No profile fits"),
        ("[" * 5000, "nested"),
        (ndjson(*[work()] * 21), "Only 20"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_text_is_a_finding(demo, text, words):
    response = post(demo, data={"record": text})
    assert (response.status_code, words in response.text) == (200, True)


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"data": {"record": "{}", "profile": "x"}}, 400),
        ({"data": b"\xff", "content_type": "application/json"}, 400),
        ({"data": {"record": " " * (2 << 20)}}, 413),
    ],
)
def test_bad_requests(demo, options, status):
    assert post(demo, **options).status_code == status


def test_pasted_text_stays_text(demo):
    text = json.dumps(zine(title="</textarea><script>x</script>"))
    page = lxml.html.fromstring(post(demo, data={"record": text}).text)
    assert (page.xpath("//script"), page.get_element_by_id("record").text.strip()) == ([], text)
    assert "“</textarea><script>x</script>”" in page.xpath("//td/bdi/text()")


def test_the_form_follows_the_schema(demo):
    page, schema = (
        lxml.html.fromstring(demo.get("/-/validate?form=zine").text),
        demo.get("/schema/zinecore2.schema.json").json,
    )
    assert {*page.xpath("//fieldset//label/@for")} == schema["properties"].keys() - {"access_points"}
    assert {*page.xpath("//fieldset[legend='Required']//label/@for")} == {*schema["required"]}
    for key in ("subject", "genre", "rights"):
        assert page.get_element_by_id(key).value_options == schema["properties"][key]["items"]["examples"]
