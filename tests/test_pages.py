"""What the pages show."""

import json
from urllib.parse import parse_qs

import pytest
from support.pages import listed, main_text, texts, tree
from support.samples import BASE, article, broken_records, edge, namespace, node, work, zine

from openindex_ld.web.pages.examples import examples

ARTICLE = "/articles/demo-1-einstein1905a"


def test_the_home_page_counts_what_is_here(demo):
    expected = ["31 Works", "4 Namespaces", "22 Zines", "18 Articles", "39 Concepts", "38 Edges"]
    expected += ["2 Agents", "3 Holdings", "3 Publications", "1 Repository"]
    assert texts(demo.get("/"), "//ul[@class='counts']/li") == expected


def test_an_empty_store_has_its_pages(bench):
    bench.load(work(license=...))
    for path in ("/", "/-/works", "/-/search", "/-/search?q=a", "/sparql?query=ASK{}", "/terms/"):
        assert bench.get(path, "text/html").status_code == 200


@pytest.mark.parametrize("example", examples(), ids=lambda example: example.title)
def test_each_example_query_gives_rows_on_the_demo(demo, example):
    assert demo.index.query(example.text)


def test_the_home_page_asks_only_what_its_records_can_answer(bench, demo):
    questions = "//a[starts-with(@href, '/sparql?query=')]/@href"
    assert len(tree(demo.get("/")).xpath(questions)) == len(examples())
    bench.load(zine(title="A History", identifier=["ISBN 9781234567897"]))
    hrefs = tree(bench.get("/")).xpath(questions)
    assert [bool(texts(bench.get(href, "text/html"), "//td")) for href in hrefs] == [True] * 5


def test_a_record_page_embeds_its_json_ld_and_offers_its_query(demo):
    page = demo.get("/earthpress/tartarian-world")
    assert json.loads(tree(page).findtext(".//script")) == demo.get("/earthpress/tartarian-world?format=ldjson").json
    (href,) = tree(page).xpath("//a[.='Query this in SPARQL']/@href")
    assert "Tartarian World" in texts(demo.get(href, "text/html"), "//td")


def test_grade_and_findings(demo):
    assert 'do not lower the grade. Warning: genre is "Fold-out map"' in main_text(
        demo.get("/zines/sample-tide-pool-atlas")
    )


def test_links_in_and_out_end_on_a_cycle(bench):
    bench.load(
        node(), node("b"), edge(), edge("b", "broader", "a"), edge("c", "cites", "a"), edge("a", "related", "absent")
    )
    text = main_text(bench.get("/nodes/a"))
    for words in ("Broader B", "Narrower B", "Cycle A › B › A", "4 edges", "“Cites” from", "not in this store"):
        assert words in text
    bench.load_file("v.ttl", f"<urn:review> <http://example.org/mentions> <{BASE}/nodes/a> .")
    assert "Links to here “Mentions” from urn:review" in main_text(bench.get("/nodes/a"))


def test_links_in_come_from_records_and_from_rdf_files(bench):
    bench.load(work(), zine(), work("press/film", title="The Film", relations={"derived_from": f"{BASE}/press/book"}))
    bench.load_file("v.ttl", f"<urn:review> <http://example.org/reviews> <{BASE}/zines/z> .")
    assert "Derived works The Film" in main_text(bench.get("/press/book"))
    assert "“Reviews” from urn:review" in main_text(bench.get("/zines/z"))


def test_a_zine_follows_its_guide(bench):
    fields = {
        "series_title": ["Mutate Zine"],
        "issue_designation": "No. 3",
        "place_of_publication": ["Portland, OR, USA"],
    }
    bench.load(zine(title="Mutate Zine #3", genre=["perzine"], rights=["cc-by-sa"], **fields))
    page = bench.get("/zines/z")
    assert texts(page, "//h1") == ["Mutate Zine #3 (Mutate Zine, No. 3)"]
    assert texts(page, "//*[@class='subline']") == ["Perzine · 2009 · English · Portland, OR, USA"]
    assert (texts(page, "//*[@class='chip']"), texts(page, "//*[@class='badge']")) == (["Perzine"], ["CC BY-SA"])
    for label in ("Feminism", "Perzine", "CC BY-SA", "All issues of Mutate Zine"):
        assert listed(bench.get(tree(page).xpath(f"//a[.='{label}']/@href")[0])) == ["Mutate Zine #3"]


def test_an_article_has_a_citation_coins_and_a_link_resolver(demo):
    page = demo.client_with(openurl_resolver="https://resolver.example/?sid=1").get(ARTICLE)
    assert texts(page, "//*[@class='citation']") == [
        "Einstein, Albert (1905). Zur Elektrodynamik bewegter Körper. Annalen der Physik, 322(10), 891–921."
    ]
    (coins,) = tree(page).xpath("//span[@class='Z3988']/@title")
    pairs = parse_qs(coins)
    assert (pairs["ctx_ver"], pairs["rft.atitle"]) == (["Z39.88-2004"], ["Zur Elektrodynamik bewegter Körper"])
    assert "info:doi/10.1002/andp.19053221004" in pairs["rft_id"]
    assert f"https://resolver.example/?sid=1&url_ver=Z39.88-2004&{coins}" in tree(page).xpath("//a/@href")


def test_ris_keeps_a_title_in_one_field(bench):
    bench.load(article('ai-1-"x"', authors=["Doe, Jane"], rft={"atitle": "One\nER  - \nTwo", "date": "2020-01-02"}))
    response = bench.get("/articles/ai-1-%22x%22?format=ris")
    lines = response.text.split("\r\n")
    assert (lines[0], lines[-2]) == ("TY  - JOUR", "ER  - ")
    assert {"TI  - One ER - Two", "AU  - Doe, Jane", "PY  - 2020"} < set(lines)
    assert response.headers["Content-Disposition"] == 'attachment; filename="ai-1-%22x%22.ris"'


def test_users_text_stays_text(bench):
    text, script = '</script><script>alert(1)</script><b x="{{ 7*7 }}">', "javascript:alert(1)"
    records = [
        namespace(name=text, description=text, website=script),
        work(
            title=text,
            creators=[{"name": text}],
            subjects=[text],
            identifiers={text: text},
            relations={"derived_from": script},
        ),
        zine(text, title=text, genre=[text], rights=[text], series_title=[text], issue_designation=text, **{text: 1}),
        article(urls=[script], rft={"atitle": text, "jtitle": text}),
        node(label=text, subkind=text[:9], metadata={"website": script}),
        edge(slug=text[:9], id="e"),
    ]
    assert bench.load(*records).added == 6
    paths = [iri.removeprefix(BASE) for iri in bench.values("SELECT ?s { ?s oi:grade [] }")]
    paths += ["/", "/-/works", "/-/edges", f"/-/search?q={text}&series={text}", "/-/search", f"/absent/{text}"]
    for path in [*paths, "/sparql?query=SELECT*{?s ?p ?o}", f"/sparql?query=</textarea>{text}"]:
        page = bench.get(path, "text/html")
        assert page.status_code < 500
        assert not tree(page).xpath("//b | //script[not(@type)] | //*[starts-with(@href, 'javascript')]"), path
        assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    assert texts(bench.get("/press/book"), "//h1") == [text]


def test_every_admitted_oddity_has_a_page(bench):
    report = bench.load(*broken_records(), keep_invalid=True)
    iris = bench.values("SELECT ?s { ?s oi:grade [] }")
    assert len(iris) == report.added > 400
    for iri in iris:
        for name in ("html", "ldjson", "ttl", *(["ris"] if "/articles/" in iri else [])):
            assert bench.get(f"{iri.removeprefix(BASE)}?format={name}").status_code == 200, (iri, name)


def test_a_citation_has_the_bare_doi_the_subtitle_and_any_date(bench):
    rft = {"btitle": "Title", "eisbn": ["9781234567897"]}
    bench.load(article(doi="https://doi.org/10.5555/x", subtitle="Sub", rft=rft, x={"date": "2020-01-02T00:00:00Z"}))
    pairs = parse_qs(tree(bench.get("/articles/ai-1-a")).xpath("//span[@class='Z3988']/@title")[0])
    wanted = {"rft.btitle": ["Title: Sub"], "rft.isbn": ["9781234567897"], "rft.date": ["2020-01-02"]}
    assert {key: values for key, values in pairs.items() if key.startswith("rft.")} == wanted
    assert pairs["rft_id"][0] == "info:doi/10.5555/x"
    assert "DO  - 10.5555/x\r\n" in bench.get("/articles/ai-1-a?format=ris").text


def test_a_next_link_outlives_the_record_that_it_names(bench):
    bench.load(*(zine(f"z{n}", title=f"Title {n:02}") for n in range(52)))
    (following,) = tree(bench.get("/-/zines")).xpath("//a[@rel='next']/@href")
    bench.index.withdraw(f"{BASE}/zines/z49", "Asked")
    assert listed(bench.get(f"/-/zines{following}")) == ["Title 50", "Title 51"]
