"""/-/search and `Index.search`."""

import random
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.pages import listed, tree
from support.samples import BASE, article, node, work, zine

from openindex_ld import OpenIndexError
from openindex_ld.store import ranking

FACETS = ("profile", "genre", "subject", "language", "year", "rights", "place", "series", "collection", "format")


def titles(bench, text="", **options):
    return [result["title"] for result in bench.index.search(text, **options)["results"]]


def test_ranking(bench):
    bench.load(
        zine("a", title="In the abstract", abstract="About a river"),
        zine("b", title="In a subject", subject=["River"]),
        zine("c", title="Riverside"),
        zine("d", title="By a creator", creator=["River, A."]),
        work(title="A long book about a river"),
        node(label="River"),
        article(rft={"atitle": "Driver"}),
    )
    expected = ["River", "A long book about a river", "By a creator", "Riverside", "In a subject", "In the abstract"]
    assert titles(bench, "river") == expected
    assert titles(bench, "river", limit=2, offset=3) == expected[3:5]
    assert titles(bench, "riv book") == titles(bench, '"long book"') == [expected[1]]
    assert titles(bench, '"book long"') == titles(bench, "river absent") == []


@pytest.mark.parametrize(
    ("title", "queries"),
    [
        ("Mu\u0308hle", ["Mühle", "muhle", "MÜH"]),
        ("Straße ﬁnden", ["strasse", "finden"]),
        ("Łódź Œuvres", ["lodz oeuvres"]),
        ("Война и мир", ["ВОЙНА"]),
        ("吾輩は猫である", ["猫", "猫で", "輩は猫"]),
        ("Ėnt\ufe20s\ufe21iklopedii\ufe20a\ufe21 Bib\xadliothek", ["entsiklopediia bibliothek"]),
        ("Hawaiʻi", ["hawaii", "hawai'i", "Hawaiʻi"]),
        ("Don't stop l’origine: 1,000 zines", ["dont", "don’t stop", "origine", "1000 zines"]),
        ("한국어사전", ["국어"]),
        ("تَحْرِير المرأة", ["تحرير"]),
        ('Cut/Paste: no. 3 ("draft")', ['Cut/Paste: no. 3 ("draft']),
    ],
)
def test_folding_and_substrings(bench, title, queries):
    bench.load(zine(title=title), zine("other", title="猫 は other"))
    for query in queries:
        assert title in titles(bench, query), query
    assert titles(bench, "で猫") == []


@given(text=st.text() | st.text('"*^:()-+ANDORNE{}\0 a', max_size=12))
def test_no_query_fails(demo, text):
    assert (
        demo.client.get("/-/search", query_string={"q": text, "subject": text[:3], "language": text[:5]}).status_code
        == 200
    )


def test_json_and_each_facet(demo):
    found = demo.get("/-/search", "application/json").json
    assert found == demo.index.search()
    assert [*found["facets"]] == [*FACETS, "held_by"]
    for name, values in found["facets"].items():
        assert values
        for each in values:
            narrowed = demo.client.get("/-/search", query_string=[(name, each["value"]), ("format", "json")])
            assert narrowed.json["total"] == each["count"]
    (result,) = demo.get("/-/search?q=tartar&format=json").json["results"]
    assert (result["id"], result["title"]) == (f"{BASE}/earthpress/tartarian-world", "Tartarian World")
    with pytest.raises(OpenIndexError, match="no facet 'colour'"):
        demo.index.search(colour="red")


def test_a_filter_takes_any_spelling_of_its_value(demo):
    assert titles(demo, genre="art-zine") == titles(demo, genre="ART ZINE") != []
    assert titles(demo, language="German") == titles(demo, language="de") != []


def test_a_series_is_in_order_of_issue(demo):
    assert listed(demo.get("/-/search?series=Staple+and+Fold")) == [f"Staple and Fold #{n}" for n in (1, 2, 10)]


def test_pages_of_results_join_up(demo):
    seen, following = [], ["?profile=work"]
    while following:
        page = demo.get(f"/-/search{following[0]}")
        seen += listed(page)
        following = tree(page).xpath("//a[@rel='next']/@href")
    assert seen == listed(demo.get("/-/works"))
    assert demo.get("/-/search?page=999999999999999&q=a").status_code == 200


def test_counts_and_order_equal_a_plain_count_across_blocks_and_loads(bench, monkeypatch):
    monkeypatch.setattr(ranking, "_COUNTED_ONCE_FROM_RECORDS", 100)
    monkeypatch.setattr(ranking, "_REMEMBERED_MATCHES", 1500)
    rng, words, held = random.Random(1), ["alpha", "alphabet", "beta", "gamma"], {}
    for keys in (range(1300), range(0, 1300, 7)):
        for key in keys:
            subjects = rng.sample([f"s{n}" for n in range(8)], rng.randint(1, 3))
            held[key] = zine(f"z{key}", title=" ".join(rng.choices(words, k=3)), subject=subjects)
        bench.load(*(held[key] for key in keys))
        for text, subject in [(text, subject) for text in ("", "alpha", "beta gam") for subject in ("", "s1")] * 2:
            wanted = [each for each in held.values() if all(f" {word}" in f" {each['title']}" for word in text.split())]
            wanted = [each for each in wanted if not subject or subject in each["subject"]]
            found = bench.index.search(text, limit=30, offset=50, **({"subject": subject} if subject else {}))
            assert found["total"] == len(wanted)
            counted = {each["value"]: each["count"] for each in found["facets"]["subject"]}
            assert counted == Counter(name for each in wanted for name in each["subject"])
            if not text:
                in_order = sorted(wanted, key=lambda each: each["title"])[50:80]
                assert [each["id"] for each in found["results"]] == [f"{BASE}/zines/{each['id']}" for each in in_order]


@pytest.mark.parametrize(
    "query",
    [
        "https://doi.org/10.5555/x.1",
        "doi:10.5555/x.1",
        "0022202X",
        "0022-202x",
        "978-1234567897",
        "9781234567897",
        "ai-1-a",
        f"{BASE}/articles/ai-1-a",
    ],
)
def test_identifiers_in_any_spelling(bench, query):
    rft = {"atitle": "Found", "issn": ["0022-202X"], "isbn": ["978-1-23456-789-7"]}
    bench.load(article(doi="10.5555/x.1", rft=rft), zine())
    assert titles(bench, query) == ["Found"]


def test_a_phrase_stays_within_one_value(bench):
    bench.load(zine(creator=["Ann Smith", "John Lee"], abstract="A line\nbreak"))
    assert (titles(bench, '"smith john"'), titles(bench, '"line break"')) == ([], ["A Zine"])


def test_a_corrected_spelling_relabels_its_facet(bench):
    for place in ("TROIS-RIVIERES", "Trois-Rivières"):
        bench.load(*(zine(key, place_of_publication=[place]) for key in "ab"))
    assert bench.index.search()["facets"]["place"] == [{"value": "Trois-Rivières", "count": 2}]


def test_a_withdrawn_spelling_labels_no_facet(bench):
    bench.load(zine("a", place_of_publication=["HALIFAX"]), zine("b", place_of_publication=["Halifax", "halifax"]))
    bench.index.withdraw(f"{BASE}/zines/a", "A sample")
    assert bench.index.search()["facets"]["place"] == [{"value": "Halifax", "count": 1}]


def test_issues_in_roman_numerals_are_in_order_and_shown(bench):
    issues = ["2", "IV", "V", "IX", "No. 10"]
    bench.load(*(zine(each, title="Punk 2000", series_title=["P"], issue_designation=each) for each in sorted(issues)))
    assert listed(bench.get("/-/search?series=P")) == [f"Punk 2000, {each}" for each in issues]
