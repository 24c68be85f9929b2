"""OAI-PMH 2.0. Every response that a test reads is first held to the rules of the protocol's schema."""

import gzip
import json
import re
import subprocess
import sys
from urllib.parse import urlencode

import pytest
from lxml import etree
from sickle import Sickle
from sickle.oaiexceptions import NoRecordsMatch
from support.harvesting import earlier_store, examples, replica, set_clock
from support.samples import BASE, article, broken_records, correction, edge, namespace, node, work, zine
from support.servers import serving
from support.spoiling import fuzzed, spoil_bytes

from openindex_ld import bundled
from openindex_ld.harvest.oai import lists, verbs
from openindex_ld.store import newest_revisions, transaction

OAI, DC = "{http://www.openarchives.org/OAI/2.0/}", "{http://purl.org/dc/elements/1.1/}"
SECOND, WORD = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", r"[\w.!~*'()-]+"
CHILDREN = {
    "OAI-PMH": r"responseDate request ((error )+|(Identify|List\w+|GetRecord) )",
    "Identify": "repositoryName baseURL protocolVersion adminEmail earliestDatestamp deletedRecord granularity "
    "compression ",
    "ListMetadataFormats": "(metadataFormat )+",
    "metadataFormat": "metadataPrefix schema metadataNamespace ",
    "ListSets": "(set )+(resumptionToken )?",
    "set": "setSpec setName ",
    "GetRecord": "record ",
    "ListIdentifiers": "(header )+(resumptionToken )?",
    "ListRecords": "(record )+(resumptionToken )?",
    "record": "header (metadata )?",
    "header": "identifier datestamp (setSpec )*",
    "metadata": "dc ",
    "dc": "((title|creator|subject|description|publisher|contributor|date|type|format|identifier|source|language"
    "|relation|coverage|rights) )*",
}
TEXTS = {
    **dict.fromkeys(("responseDate", "datestamp", "earliestDatestamp"), SECOND),
    "setSpec": f"{WORD}(:{WORD})*",
    "adminEmail": r"\S+@(\S+\.)+\S+",
    "resumptionToken": r"[\w-]*",
}


def parsed(response):
    assert (response.status_code, response.content_type) == (200, "text/xml; charset=utf-8"), response.text
    root = etree.fromstring(response.data, etree.XMLParser(remove_comments=True))
    for element in root.iter():
        name, children = etree.QName(element).localname, "".join(f"{etree.QName(e).localname} " for e in element)
        assert re.fullmatch(CHILDREN.get(name, ""), children), (name, children)
        assert re.fullmatch(TEXTS.get(name, ".*"), element.text or "", re.ASCII | re.DOTALL), name
    assert (code(root) in ("badVerb", "badArgument")) == (not root.find(f"{OAI}request").attrib)
    return root


def ask(bench, verb, **arguments):
    """`start` stands for `from`."""
    if verb in ("GetRecord", "ListRecords", "ListIdentifiers") and "resumptionToken" not in arguments:
        arguments.setdefault("metadataPrefix", "oai_dc")
    named = {"from" if name == "start" else name: value for name, value in arguments.items()}
    return parsed(bench.get(f"/-/oai?{urlencode({'verb': verb, **named})}"))


def code(root):
    return next((error.get("code") for error in root.iter(f"{OAI}error")), None)


def texts(root, name):
    return [element.text for element in root.iter(OAI + name)]


def token(root):
    return root.findtext(f".//{OAI}resumptionToken")


def keys(*roots):
    """The last step of each identifier, after a dash if it is deleted."""
    return [
        "-" * (header.get("status") == "deleted") + header.findtext(f"{OAI}identifier").rpartition("/")[2]
        for root in roots
        for header in root.iter(f"{OAI}header")
    ]


def pages(bench, verb="ListIdentifiers", **arguments):
    found = [ask(bench, verb, **arguments)]
    while token(found[-1]):
        found.append(ask(bench, verb, resumptionToken=token(found[-1])))
    return found


def harvest(bench, **arguments):
    return keys(*pages(bench, **arguments))


def dublin_core(bench, path):
    found = {}
    for element in ask(bench, "GetRecord", identifier=f"{BASE}/{path}").iter(f"{DC}*"):
        found.setdefault(etree.QName(element).localname, []).append(element.text)
    return found


@pytest.fixture
def small_pages(monkeypatch):
    monkeypatch.setattr(lists, "PAGE_ITEMS", {"ListIdentifiers": 2, "ListRecords": 2})
    monkeypatch.setattr(verbs, "PAGE_SETS", 2)
    monkeypatch.setattr(newest_revisions, "_NEAR_IDS", 3)


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_sickle_harvests_the_demo_whole_and_then_incrementally(bench, method):
    added = bench.index.load(bundled.DATA).added
    revised, withdrawn = f"{BASE}/zines/sample-tide-pool-atlas", f"{BASE}/demo-science/opticks"
    options = ("--admin-email", "catalogue@example.org", "--repository-name", "Maps & <more>")
    with serving("--store", bench.index.path, *options) as (url, _):
        sickle = Sickle(f"{url}/-/oai", http_method=method)
        identity = sickle.Identify()
        assert (identity.adminEmail, identity.repositoryName) == options[1::2]
        assert (identity.baseURL, identity.deletedRecord) == (f"{url}/-/oai", "persistent")
        assert [each.metadataPrefix for each in sickle.ListMetadataFormats()] == ["oai_dc"]

        def since(**arguments):
            records = sickle.ListRecords(metadataPrefix="oai_dc", **arguments)
            date = records.oai_response.xml.findtext(f"{OAI}responseDate")
            return [(each.header.identifier, each.deleted or each.metadata["title"][0]) for each in records], date

        whole, date = since()
        assert len(dict(whole)) == len(whole) == added > lists.PAGE_ITEMS["ListRecords"]
        assert dict(whole)[revised] == "Tide Pool Atlas"
        specs = [each.setSpec for each in sickle.ListSets() if ":" not in each.setSpec]
        assert sum(len(list(sickle.ListIdentifiers(metadataPrefix="oai_dc", set=spec))) for spec in specs) == added

        bench.load(zine("new"), bench.index.get(revised).data | {"title": "Rock Pool Atlas"})
        bench.index.withdraw(withdrawn, "A test")
        changed, date = since(**{"from": date})
        assert changed == [(f"{BASE}/zines/new", "A Zine"), (revised, "Rock Pool Atlas"), (withdrawn, True)]
        assert sickle.GetRecord(identifier=withdrawn, metadataPrefix="oai_dc").deleted
        with pytest.raises(NoRecordsMatch):
            since(**{"from": date})


def test_the_example_of_the_manual(demo_url):
    command = [sys.executable, "-c", examples("python", demo_url)]
    assert "['Tartarian World']" in subprocess.run(command, check=True, capture_output=True, text=True).stdout


def test_identify_without_settings(demo, monkeypatch):
    set_clock(monkeypatch, "2025-01-01T00:00:00Z")
    root = ask(demo, "Identify")
    assert texts(root, "adminEmail")[0].endswith(".invalid") and BASE in texts(root, "repositoryName")[0]
    assert texts(root, "earliestDatestamp") == [min(texts(ask(demo, "ListIdentifiers"), "datestamp"))]
    address = "/-/oai?verb=ListRecords&metadataPrefix=oai_dc"
    assert gzip.decompress(demo.get(address, Accept_Encoding="gzip").data) == demo.get(address).data


def test_dublin_core_of_each_profile(bench):
    creators = [{"name": name, "role": "author"} for name in ("Zed", "Abe")]
    bench.load(
        work(creators=creators, language="de", subjects=["maps"], identifiers={"doi": "10.5555/x"}),
        namespace(description="A press."),
        zine(contributor=["Helper"], abstract="About it.", language=["German"], coverage=["Ohio"]),
        article(rft={"atitle": "An Article", "jtitle": "A Journal", "issn": ["0003-3804"]}, authors=["Writer"]),
        node(description="A field.", externalIds=[{"system": "wikidata", "identifier": "Q1"}]),
        edge(),
    )
    assert dublin_core(bench, "press/book") == {
        "title": ["A Book"],
        "creator": ["Zed", "Abe"],
        "subject": ["maps"],
        "publisher": ["Sample Press"],
        "date": ["2024"],
        "type": ["Text", "Work"],
        "identifier": [f"{BASE}/press/book", "https://doi.org/10.5555/x"],
        "language": ["de"],
        "rights": ["CC-BY-4.0"],
    }
    for path, expected in {
        "press": {"title": "Sample Press", "description": "A press.", "type": "Namespace"},
        "zines/z": {"contributor": "Helper", "language": "de", "coverage": "Ohio", "type": "Perzine"},
        "articles/ai-1-a": {"title": "An Article", "creator": "Writer", "source": "urn:issn:0003-3804"},
        "nodes/a": {"title": "A", "description": "A field.", "relation": "http://www.wikidata.org/entity/Q1"},
        "edges/a-broader-b": {"title": "a broader b", "relation": f"{BASE}/nodes/b"},
    }.items():
        found = dublin_core(bench, path)
        assert all(text in found[name] for name, text in expected.items()), found


def test_an_own_profile_has_a_set_and_dublin_core(bench):
    terms = {"id": "dct:identifier", "heading": {"@id": "dct:title", "@language": "de"}, "area": "dct:spatial"}
    terms |= {"maker": {"@id": "dct:creator", "@type": "@id"}, "dct": "http://purl.org/dc/terms/"}
    bench.write("map/context.jsonld", json.dumps({"@context": terms}))
    bench.write("map/tap.csv", "propertyID\ndct:identifier\ndct:title\ndct:spatial\ndct:creator\n")
    manifest = 'name = "map"\ncontext = "context.jsonld"\nshapes = "tap.csv"\ntypes = ["schema:Map"]'
    record = {"id": "m1", "heading": "Hafen", "area": "Kiel", "maker": "https://example.org/ada"}
    bench.load(record, profile=bench.write("map/profile.toml", manifest))
    bench.load(zine())
    assert "map" in texts(ask(bench, "ListSets"), "setSpec") and harvest(bench, set="map") == ["m1"]
    assert dublin_core(bench, "maps/m1") == {
        "title": ["Hafen"],
        "creator": ["https://example.org/ada"],
        "type": ["Image", "Map"],
        "identifier": [f"{BASE}/maps/m1", "m1"],
        "coverage": ["Kiel"],
    }
    assert '<dc:title xml:lang="de">' in bench.get("/-/oai?verb=ListRecords&metadataPrefix=oai_dc").text


def test_other_records_change_neither_metadata_nor_datestamp(bench):
    def record():
        return etree.tostring(ask(bench, "GetRecord", identifier=f"{BASE}/press/book")[2])

    bench.load(work(subjects=["A"]))
    before = record()
    bench.load(correction("press/v2", "press/book"), node("a"), namespace(name="Another Name"))
    bench.index.rebuild()
    assert record() == before
    assert dublin_core(bench, "press/v2")["relation"] == [f"{BASE}/press/book"]


def test_a_new_mapping_gives_every_record_a_new_datestamp(bench, monkeypatch):
    set_clock(monkeypatch, "2025-01-01T00:00:00Z")
    with monkeypatch.context() as earlier:
        earlier.setattr("openindex_ld.store.transaction.mapping_fingerprint", lambda: "of another release")
        bench.load(zine("a"))
    (date,) = texts(ask(bench, "ListRecords"), "responseDate")
    set_clock(monkeypatch, "2025-02-01T00:00:00Z")
    bench.index.rebuild()
    assert texts(ask(bench, "ListRecords", start=date), "datestamp") == ["2025-02-01T00:00:00Z"]
    assert harvest(bench, until="2025-01-31") == []


def test_odd_and_invalid_records_break_no_page(bench):
    odd = "<script>&amp; ]]> \x0b\x00\x1b\uffff a\rb 𝔘"
    assert bench.load(zine("odd", title=odd), namespace(name=odd), work(), keep_invalid=True).added == 3
    assert dublin_core(bench, "zines/odd")["title"] == [re.sub("[\x0b\x00\x1b\uffff]", "\ufffd", odd)]
    assert texts(ask(bench, "ListSets"), "setName")[-1].startswith("<script>")
    added = bench.load(*broken_records(), keep_invalid=True).added
    added += bench.load_file("lone.json", json.dumps(zine("lone", title="\ud800")), keep_invalid=True).added
    assert len(harvest(bench, verb="ListRecords")) == added + 3 > 300


def test_each_identifier_is_a_uri_that_get_record_takes(bench):
    bench.load(*map(zine, ("café", "a/b", "a%2Fb", "x==", "a&b")), work("press/é&'"))
    identifiers = texts(ask(bench, "ListIdentifiers"), "identifier")
    assert len(set(identifiers)) == 6 and all(map(str.isascii, identifiers))
    for identifier in identifiers:
        assert texts(ask(bench, "GetRecord", identifier=identifier), "identifier") == [identifier]
    assert keys(ask(bench, "GetRecord", identifier=f"{BASE}/press/é&'")) == ["%C3%A9&'"]


def test_sets_keep_their_deleted_records(bench, small_pages):
    spaces = {"a": "a", "a-b": "a-b", "a0": "a0", "é:~": "~C3~A9~3A~7E", "z": "z"}
    bench.load(namespace("a", name="Press A"), *(work(f"{space}/w{n}") for n in range(3) for space in spaces))
    bench.load(*map(zine, "pqrst"), namespace("empty"), work("a/w3"))
    for path in ("z/w0", "z/w1", "z/w2", "zines/p", "empty"):
        bench.index.withdraw(f"{BASE}/{path}", "A test")
    bench.index.rebuild()
    listed = pages(bench, "ListSets")
    names = dict(pair for root in listed for pair in zip(texts(root, "setSpec"), texts(root, "setName"), strict=True))
    assert len(listed) == 3 and sum(len(texts(root, "set")) for root in listed) == len(names)
    assert {spec for spec in names if ":" in spec} == {f"work:{spec}" for spec in spaces.values()}
    assert (names["work:a"], names["work:z"], names["zine"]) == ("Press A", "z", "Zines")
    headers = [header for root in pages(bench) for header in root.iter(f"{OAI}header")]
    for spec in names:
        assert harvest(bench, set=spec) == keys(*(each for each in headers if spec in texts(each, "setSpec"))), spec
    assert harvest(bench, set="work:a") == ["w0", "w1", "w2", "w3"]
    assert harvest(bench, set="work:z") == ["-w0", "-w1", "-w2"]
    assert harvest(bench, set="namespace") == ["a", "-empty"]
    assert harvest(bench, set="work:zines") == []
    assert code(ask(bench, "ListMetadataFormats", identifier=f"{BASE}/z/w0")) == "noMetadataFormats"
    assert ask(bench, "GetRecord", identifier=f"{BASE}/z/w0").find(f".//{OAI}metadata") is None


def test_from_and_until_at_both_granularities(bench, monkeypatch, small_pages):
    times = ("01-31T23:59:59", "02-01T00:00:00", "02-01T12:00:00", "02-01T23:59:59", "02-02T00:00:00")
    for key, time in zip("abcde", times, strict=True):
        set_clock(monkeypatch, f"2025-{time}Z")
        bench.load(zine(key))
    for period, expected in (
        ({"start": "2025-02-01"}, "bcde"),
        ({"until": "2025-02-01"}, "abcd"),
        ({"start": "2025-02-01", "until": "2025-02-01", "set": "zine"}, "bcd"),
        ({"start": "2025-02-01T12:00:00Z", "until": "2025-02-01T12:00:00Z"}, "c"),
        ({"start": "2025-02-01T00:00:01Z", "until": "2025-02-01T23:59:58Z"}, "c"),
        ({"start": "0001-01-01", "until": "9999-12-31"}, "abcde"),
        ({"until": "1900-01-01"}, ""),
    ):
        assert "".join(harvest(bench, **period)) == expected, period


@pytest.mark.parametrize("published", ["2025-01-01T12:00:00Z", "2025-01-01T11:00:00Z", "2025-01-01T12:30:00Z"])
def test_response_date_passes_over_no_write_that_is_yet_to_arrive(bench, monkeypatch, published):
    """The write is of the same second, of a clock that stepped back, or simply late."""
    set_clock(monkeypatch, "2025-01-01T12:00:00Z")
    bench.load(zine("a"))
    with replica(bench) as lagging:
        set_clock(monkeypatch, published)
        bench.load(zine("late"))
        set_clock(monkeypatch, "2025-01-03T00:00:00Z")
        for verb in ("ListRecords", "Identify"):
            assert harvest(bench, start=texts(ask(lagging, verb), "responseDate")[0]) == ["late"]
        set_clock(monkeypatch, "2025-03-08T00:00:00Z")
        assert texts(ask(lagging, "ListRecords"), "responseDate") == ["2025-03-01T00:00:00Z"]


def response_date(bench):
    return texts(ask(bench, "Identify"), "responseDate")[0]


def test_response_date_is_the_present_where_no_write_can_be_missing(bench, monkeypatch):
    set_clock(monkeypatch, "2025-01-01T12:00:00Z")
    bench.load(zine("a"))
    assert response_date(bench) == "2025-01-01T12:00:01Z"
    set_clock(monkeypatch, "2025-01-02T12:00:00Z")
    assert response_date(bench) == "2025-01-02T12:00:00Z"
    assert harvest(bench, start="2025-01-02T11:59:59Z") == []
    bench.load(zine("b"))
    assert harvest(bench, start="2025-01-02T12:00:00Z") == ["b"]
    headers = bench.get("/-/oai?verb=Identify").headers
    assert (headers["Cache-Control"], headers.get("ETag")) == ("no-store", None)


def test_response_date_passes_over_no_write_that_is_dated_but_not_yet_committed(bench, monkeypatch):
    set_clock(monkeypatch, "2025-01-01T12:00:00Z")
    bench.load(zine("a"))
    record, dates = transaction._record_generation, []

    def slowly(*arguments):
        record(*arguments)
        set_clock(monkeypatch, "2025-01-02T12:00:30Z")
        dates.append(response_date(bench))

    monkeypatch.setattr(transaction, "_record_generation", slowly)
    set_clock(monkeypatch, "2025-01-02T12:00:00Z")
    bench.load(zine("late"))
    assert harvest(bench, start=dates[0]) == ["late"]
    assert response_date(bench) == "2025-01-02T12:00:30Z"


def test_a_token_can_be_repeated_and_used_on_a_replica(bench, small_pages):
    bench.load(*map(zine, "abcde"))
    found = pages(bench, "ListRecords")
    assert [root.find(f".//{OAI}resumptionToken").get("cursor") for root in found] == ["0", "2", "4"]
    assert token(found[-1]) == "" and token(ask(bench, "ListSets")) is None
    with replica(bench) as copy:
        again = ask(copy, "ListRecords", resumptionToken=token(found[0]))
    assert etree.tostring(again[2]) == etree.tostring(found[1][2])


def test_changes_during_a_harvest_come_at_its_end(bench, small_pages):
    bench.load(*map(zine, "abcde"))
    first = ask(bench, "ListIdentifiers")
    bench.load(zine("a", title="Second"), zine("c", title="Second"), zine("f"))
    bench.index.withdraw(f"{BASE}/zines/d", "A test")
    assert keys(first) + harvest(bench, resumptionToken=token(first)) == ["a", "b", "e", "a", "c", "f", "-d"]


def test_a_list_whose_rest_has_passed_until_still_ends_well(bench, small_pages):
    bench.load(*map(zine, "abc"))
    first = ask(bench, "ListRecords", until=texts(ask(bench, "Identify"), "earliestDatestamp")[0])
    bench.load(zine("c", title="Second"))
    last = ask(bench, "ListRecords", resumptionToken=token(first))
    assert (keys(last), token(last)) == (["b"], "")


def test_a_lagging_replica_never_ends_a_list(bench, small_pages):
    bench.load(*map(zine, "abcd"))
    with replica(bench) as lagging:
        bench.load(zine("a", title="Second"))
        first = ask(bench, "ListIdentifiers")
        second = ask(lagging, "ListIdentifiers", resumptionToken=token(first))
        response = lagging.get(f"/-/oai?verb=ListIdentifiers&resumptionToken={token(second)}")
    assert response.status_code == 503 and response.headers["Retry-After"]
    assert keys(first, second) + harvest(bench, resumptionToken=token(second)) == ["b", "c", "d", "a"]


def test_a_restored_store_refuses_a_list_that_it_can_never_finish(bench, small_pages):
    bench.load(*map(zine, "abc"))
    with replica(bench) as restored:
        bench.load(*map(zine, "def"))
        restored.load(zine("other"))
        first = ask(bench, "ListIdentifiers")
        assert code(ask(restored, "ListIdentifiers", resumptionToken=token(first))) == "badResumptionToken"


def test_large_records_make_short_pages(bench, monkeypatch):
    monkeypatch.setattr(lists, "PAGE_TEXT_BYTES", 1000)
    bench.load(zine("a"), zine("b"), zine("large", abstract="x" * 2000), zine("c"))
    assert list(map(keys, pages(bench, "ListRecords"))) == [["a", "b"], ["large"], ["c"]]


def test_a_token_that_is_cut_made_up_or_from_elsewhere_is_refused(bench, demo, monkeypatch):
    set_clock(monkeypatch, "2025-01-01T00:00:00Z")
    bench.load(zine())
    good = token(ask(demo, "ListRecords"))
    made_up = lists.write("ListRecords", "", "9" * 30, 0, 0, "c1-0-00000000000000")
    for store, verb, bad in (
        *((demo, "ListRecords", each) for each in (good[:-3], good[1:], made_up, "é", "\0")),
        *((demo, verb, good) for verb in ("ListIdentifiers", "ListSets")),
        (bench, "ListRecords", good),
    ):
        assert code(ask(store, verb, resumptionToken=bad)) == "badResumptionToken"


LIST = "verb=ListRecords&metadataPrefix=oai_dc"
GET = "verb=GetRecord&metadataPrefix=oai_dc&identifier"
ERRORS = {
    "badVerb": ["", "verb=", "verb=identify", "verb=Identify&verb=Identify", "junk", "verb=%00%3C"],
    "badArgument": [
        *("verb=Identify&x=1", "verb=Identify&x", "verb=Identify&resumptionToken=a", "verb=ListRecords", f"{GET}="),
        *("verb=GetRecord&identifier=a", "verb=GetRecord&metadataPrefix=oai_dc", "verb=ListRecords&metadataPrefix=a+b"),
        *(f"{LIST}&{more}" for more in ("metadataPrefix=oai_dc", "resumptionToken=a", "set=", "set=a:", "set=%ff")),
        *(f"{LIST}&from={time}" for time in ("junk", "2025", "2025-02-30", "0000-01-01", "2025-01-01T00:00:00")),
        *(f"{LIST}&until={time}" for time in ("2025-01-01T00:00:00.5Z", "2025-01-01T25:00:00Z", "2025-01-01%0A")),
        *(f"{LIST}&from=2025-01-02&until={time}" for time in ("2025-01-01", "2025-01-03T00:00:00Z")),
    ],
    "badResumptionToken": ["verb=ListRecords&resumptionToken=junk", "verb=ListSets&resumptionToken=%22%3C%0B"],
    "cannotDisseminateFormat": ["verb=ListIdentifiers&metadataPrefix=marc", f"{GET.replace('oai_dc', 'a')}={BASE}/x"],
    "idDoesNotExist": [
        *(f"{GET}={each}" for each in ("junk", "invalid%22id", "%25%25", "%00", f"{BASE}/zines/%2500", BASE)),
        *(f"{GET}=https://elsewhere.example/earthpress", "verb=ListMetadataFormats&identifier=oai:x:1"),
    ],
    "noRecordsMatch": [f"{LIST}&{more}" for more in ("from=9999-01-01", "set=none", "set=work:none", "set=work:~FF")],
}


@pytest.mark.parametrize(("expected", "query"), [(name, each) for name in ERRORS for each in ERRORS[name]])
def test_each_error_by_get_and_post(demo, expected, query):
    posted = demo.client.post("/-/oai", data=query, content_type="application/x-www-form-urlencoded")
    assert code(parsed(demo.get(f"/-/oai?{query}"))) == code(parsed(posted)) == expected


def test_only_a_valid_identifier_is_repeated_in_the_request_element(demo):
    for identifier, is_valid in (("oai:x:1", True), ("junk", True), ("%%", False), ("https://a.example:/b", False)):
        request = ask(demo, "GetRecord", identifier=identifier).find(f"{OAI}request")
        assert request.get("identifier") == (identifier if is_valid else None)


def test_a_body_that_is_no_form_or_too_long(demo):
    assert code(parsed(demo.client.post("/-/oai", json={"verb": "Identify"}))) == "badArgument"
    assert demo.client.post("/-/oai", data={"verb": "x" * 4_000_000}).status_code == 413
    many = demo.client.post("/-/oai", data={"verb": "Identify"} | {f"a{n}": "1" for n in range(5000)})
    assert code(parsed(many)) == "badArgument" and len(many.data) < 3000


@fuzzed(300)
def test_a_spoiled_request_gets_a_response_of_the_protocol(demo, random):
    query = random.choice([f"{LIST}&set=work:earthpress&from=2020-01-01&until=2999-01-01", f"{GET}={BASE}/earthpress"])
    form = {"data": spoil_bytes(random, query.encode()), "content_type": "application/x-www-form-urlencoded"}
    assert parsed(demo.client.post("/-/oai", **form)).tag == f"{OAI}OAI-PMH"


def test_an_empty_store(bench):
    bench.load({"not": "a record"})
    assert code(ask(bench, "ListSets")) == code(ask(bench, "ListRecords", set="work")) == "noSetHierarchy"
    assert code(ask(bench, "ListRecords")) == "noRecordsMatch"
    (date,) = texts(ask(bench, "Identify"), "responseDate")
    bench.load(zine())
    assert harvest(bench, start=date) == ["z"]


def test_a_store_of_an_earlier_release(tmp_path, small_pages):
    with earlier_store(tmp_path) as bench:
        found = harvest(bench, verb="ListRecords")
        assert found == ["press", "book", "ai-1-a", "a", "b", "a-broader-b", "v2", "z", "-gone"]
        assert harvest(bench, set="zine") == ["z", "-gone"] and harvest(bench, set="work:press") == ["book", "v2"]
        assert dublin_core(bench, "zines/z")["title"] == ["Second title"]
