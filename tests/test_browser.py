"""The pages in Chromium."""

import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright
from support.servers import serving

from openindex_ld.rdf.prefixes import SKOS

CHROMIUM = os.environ.get("OPENINDEX_LD_CHROMIUM") or shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH; OPENINDEX_LD_CHROMIUM can name it")

PAGES = (
    *(
        "/",
        "/-/zines",
        "/-/search?q=history&language=en",
        "/sparql?query=SELECT*{?s ?p ?o}LIMIT 5",
        "/terms/",
        "/.well-known/void",
        "/-/audit",
        "/-/validate",
        "/-/validate?form=zine",
        "/-/tree?q=phys",
        "/-/tree?scheme=https://openindex.id/-/schemes/field",
        "/-/fragments?predicate=schema:name",
        "/absent",
    ),
    *("/sample-press/field-guide", "/demo-science", "/zines/sample-tide-pool-atlas", "/articles/demo-1-einstein1905a"),
    *("/nodes/b20460b8-31a9-51d7-bd4f-0c363e1fad15", "/demo-thought/tahrir-al-mara"),
)
# WCAG 2.2, 1.4.3: the lowest contrast between any text and the background that it stands on.
LOWEST_CONTRAST = """() => {
  const channels = colour => colour.match(/[\\d.]+/g).map(Number);
  const luminance = colour => channels(colour).slice(0, 3).map(value => value / 255)
    .map(value => value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4)
    .reduce((sum, value, at) => sum + value * [0.2126, 0.7152, 0.0722][at], 0);
  const ground = element => {
    const colour = getComputedStyle(element).backgroundColor;
    return channels(colour)[3] === 0 ? ground(element.parentElement) : colour;
  };
  return Math.min(...[...document.body.querySelectorAll('*')]
    .filter(element => [...element.childNodes].some(child => child.nodeType === 3 && child.data.trim()))
    .map(element => [getComputedStyle(element).color, ground(element)].map(luminance))
    .map(pair => (Math.max(...pair) + 0.05) / (Math.min(...pair) + 0.05)));
}"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
        with playwright.chromium.launch(executable_path=CHROMIUM, args=quiet) as launched:
            yield launched


@pytest.fixture(params=[True, False], ids=["JavaScript on", "JavaScript off"])
def page(request, browser, demo_url):
    with browser.new_context(base_url=demo_url, java_script_enabled=request.param) as context:
        yield context.new_page()


def test_search_filter_and_browse_a_series(page):
    page.goto("/")
    page.get_by_role("searchbox").fill("feminis")
    page.keyboard.press("Enter")
    page.get_by_label("Filters").get_by_role("link", name="Zines", exact=True).click()
    page.get_by_role("link", name="Staple and Fold #2").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Staple and Fold #2 (Staple and Fold, 2)")
    page.get_by_role("link", name="All issues of Staple and Fold").click()
    expect(page.locator(".records a")).to_have_text([f"Staple and Fold #{n}" for n in (1, 2, 10)])


def test_a_record_is_readable_and_leads_to_its_successor_and_query(page):
    page.goto("/sample-press/field-guide")
    expect(page.get_by_role("note")).to_contain_text("This record has been superseded")
    page.get_by_role("note").get_by_role("link").last.click()
    assert page.url.endswith("/sample-press/field-guide-v3")
    page.get_by_role("link", name="Query this in SPARQL").click()
    expect(page.get_by_role("table")).to_contain_text("dcterms:replaces")
    page.get_by_label("Query", exact=True).fill("SELECT * { ?s }")
    page.get_by_role("button", name="Run the query").click()
    expect(page.get_by_role("alert")).to_contain_text("line 1")


def test_the_console_runs_shares_and_downloads_a_query(page):
    page.goto("/sparql")
    page.get_by_role("link", name="Search the text, and join the matches").click()
    expect(page.get_by_role("heading", name=re.compile(r"\d+ rows in [\d.]+ m?s"))).to_be_visible()
    page.get_by_label("Query", exact=True).fill(
        "SELECT * {\n ?work a oi:Work ; schema:name 'Tartarian World' , ?name }"
    )
    page.get_by_role("button", name="Run the query").click()
    expect(page.get_by_role("columnheader")).to_have_text(["work", "name"])
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert download.value.suggested_filename == "results.csv"
    assert "Tartarian World" in download.value.path().read_text(encoding="utf-8")
    page.goto(page.get_by_label("Share this query").input_value())
    page.get_by_role("table").get_by_role("link").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Tartarian World")


def test_the_console_completes_terms_and_runs_on_ctrl_enter(browser, demo_url):
    with browser.new_context(base_url=demo_url) as context:
        page = context.new_page()
        page.goto("/sparql")
        editor = page.get_by_label("Query", exact=True)
        editor.fill("")
        editor.press_sequentially("SELECT ?l { ?s sk")
        expect(page.get_by_role("option")).to_have_text(["skos:"])
        editor.press("Tab")
        editor.press_sequentially("label")
        for key in ("ArrowDown", "ArrowDown", "Enter"):
            editor.press(key)
        editor.press_sequentially(" ?l FILTER (?l = 'Physics' || ?l = 'skos:")
        expect(page.get_by_role("listbox")).to_be_hidden()
        editor.press_sequentially("') }")
        expect(editor).to_have_value("SELECT ?l { ?s skos:prefLabel ?l FILTER (?l = 'Physics' || ?l = 'skos:') }")
        editor.press("Control+Enter")
        expect(page.get_by_role("cell")).to_have_text(["Physics"])
        editor.fill(f"ASK {{}} # {'a long query ' * 9000}")
        editor.press("Control+Enter")
        expect(page.get_by_role("cell")).to_have_text(["true"])
        with page.expect_download() as download:
            page.get_by_role("button", name="Download JSON").click()
        assert download.value.suggested_filename == "results.json"


def test_a_curator_walks_from_the_tree_through_the_drawing_to_a_record(page):
    page.goto("/")
    page.get_by_label("Site").get_by_role("link", name="Concepts").click()
    page.get_by_role("link", name="field", exact=True).click()
    page.get_by_role("link", name="Natural science").click()
    page.get_by_role("region", name="Neighbourhood").get_by_role("link", name="Biology").click()
    expect(page.get_by_label("Paths to the top")).to_have_text("Natural science › Biology")
    page.get_by_role("link", name="On the Origin of Species").first.click()
    expect(page.get_by_role("link", name="Evolution", exact=True)).to_have_attribute("href", re.compile("^/nodes/"))


def test_a_link_that_openrefine_makes_for_an_iri_with_a_fragment(browser, bench):
    bench.load_file("v.ttl", f'<urn:v#cats> a <{SKOS}Concept> ; <{SKOS}prefLabel> "Cats" .')
    with serving("--store", bench.index.path) as (url, _), browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{url}/-/reconcile/view?id=urn:v#cats")
        expect(page.get_by_role("heading", level=1)).to_have_text("Cats")


def test_a_zine_is_described_checked_and_downloaded(page, bench):
    page.goto("/-/validate")
    page.get_by_role("link", name="fill in a form").click()
    for label, text in {
        "Title": "<b>Mühle",
        "Creators": "Doe, Jane\nSample Maker",
        "Date": "2009",
        "Language": "German",
    }.items():
        page.get_by_label(label, exact=True).fill(text)
    page.get_by_label("Subjects", exact=True).select_option(["Art", "Feminism"])
    page.get_by_label("Genres that are not in the list").fill("Kettlezine")
    page.get_by_role("button", name="Check it").first.click()
    expect(page.get_by_role("status")).to_contain_text("rights is missing")
    page.get_by_label("Rights", exact=True).select_option("Copyleft")
    page.get_by_role("button", name="Check it").first.click()
    expect(page.get_by_role("status")).to_contain_text("Grade A")
    expect(page.get_by_role("status")).to_contain_text('genre is "Kettlezine"')
    with page.expect_download() as download:
        page.get_by_role("button", name="Download the JSON").first.click()
    assert download.value.suggested_filename == "b-muhle.json"
    assert bench.load_file("z.json", download.value.path().read_bytes()).added == 1
    wanted = {
        "creator": ["Doe, Jane", "Sample Maker"],
        "subject": ["Art", "Feminism"],
        "genre": ["Kettlezine"],
        "language": ["de"],
    }
    assert wanted.items() <= bench.records()[0].items()


def test_ris_downloads(page):
    page.goto("/articles/demo-1-einstein1905a")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download RIS").click()
    assert download.value.path().read_text(encoding="utf-8").startswith("TY  - JOUR")


def test_the_keyboard_skips_to_the_content(page):
    page.goto("/-/works")
    page.keyboard.press("Tab")
    expect(page.get_by_role("link", name="Skip to the content")).to_be_in_viewport()
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    expect(page.locator("main a").first).to_be_focused()
    expect(page.locator("main a").first).to_have_css("outline-style", "solid")


def test_a_right_to_left_title(page):
    page.goto("/demo-thought/tahrir-al-mara")
    expect(page.locator("h1")).to_have_css("direction", "rtl")
    expect(page.locator("h1")).to_have_attribute("lang", "ar")


@pytest.mark.parametrize(("scheme", "is_dark"), [("light", False), ("dark", True)])
def test_each_page_fits_a_phone_has_contrast_and_asks_nobody_else(browser, demo_url, scheme, is_dark):
    with browser.new_context(base_url=demo_url, color_scheme=scheme, viewport={"width": 320, "height": 640}) as context:
        page, requested, complaints = context.new_page(), [], []
        page.on("request", lambda request: requested.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        for path in PAGES:
            page.goto(path)
            assert page.evaluate("document.documentElement.scrollWidth") <= 320, path
            assert page.evaluate(LOWEST_CONTRAST) >= 4.5, path
            assert page.locator("h1").count() == 1
        red = page.evaluate("Number(getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0])")
    assert (red < 128) == is_dark
    assert [url for url in requested if not url.startswith(demo_url)] == []
    assert [text for text in complaints if "404" not in text] == []
