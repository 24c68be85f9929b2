"""Who holds a publication, across its records; and where a creator's name leads."""

import pytest
from support.decisions import audited, decide, same
from support.pages import listed, main_text, texts, tree
from support.samples import BASE, agent, article, holding, publication, repository, work, zine

X, Y, Z, AGENT = (f"{BASE}/{path}" for path in ("zines/x", "zines/y", "zines/z", "agents/ag"))
ORCID = "https://orcid.org/0000-0002-1825-0097"


def page(bench, path):
    response = bench.get(path, "text/html")
    assert response.status_code == 200
    return response


def holders(bench, key):
    return texts(
        page(bench, f"/zines/{key}"), "//h2[.='Held by']/following-sibling::div[1]//tbody/tr/td[position() < 3]"
    )


def byline(bench, path="/zines/z"):
    return tree(page(bench, path)).xpath("//p[@class='byline']/a/@href")


def found(bench, **filters):
    return sorted(each["id"].removeprefix(BASE) for each in bench.index.search(**filters)["results"])


@pytest.fixture
def libraries(bench):
    bench.load(repository("north", name="North <Library>"), repository("south", name="South Library"))
    bench.load(
        holding("n", repository_id="north", call_number="N 1"),
        holding("s", repository_id="south", zine_id="y", call_number="S 2"),
    )
    return bench


@pytest.mark.parametrize(
    ("one", "other", "are_one"),
    [
        ("ISBN 0-306-40615-2", "9780306406157", True),
        ("doi:10.5555/ABC", "https://doi.org/10.5555/abc", True),
        ("(OCoLC)ocm00012345", "(OCoLC)12345", True),
        ("0306406152", "978-0-306-40615-7", True),
        ("ocm00012345", "OCLC 12345", True),
        ("0306406153", "0306406153", False),
        ("9780306406158", "9780306406158", False),
        ("ISSN 0378-5955", "ISSN 0378-5955", False),
        ("12345", "12345", False),
    ],
)
def test_records_that_share_a_valid_identifier_show_each_others_holdings(libraries, one, other, are_one):
    libraries.load(zine(identifier=[one]), zine("y", title="Another Spelling", identifier=[other]))
    north, south = ["North <Library>", "N 1"], ["South Library", "S 2"]
    assert [holders(libraries, "z"), holders(libraries, "y")] == (
        [north + south, south + north] if are_one else [north, south]
    )
    assert listed(page(libraries, "/zines/z")) == ["Another Spelling"] * are_one


def test_decisions_join_records_through_each_other_and_a_veto_parts_them(libraries):
    isbn = {"identifier": ["9780306406157"]}
    libraries.load(zine(**isbn), zine("x", **isbn), zine("y"))
    decide(libraries, same(X, Y))
    assert [holders(libraries, key)[1::2] for key in "xyz"] == [["N 1", "S 2"], ["S 2", "N 1"], ["N 1", "S 2"]]
    assert len(audited(libraries, "shared-identifier")) == 1
    decide(libraries, same(X, Y), same(Z, X, "Not"))
    assert [holders(libraries, key)[1::2] for key in "xyz"] == [["S 2"], ["S 2"], ["N 1"]]
    assert audited(libraries, "shared-identifier") == []


def test_the_facet_follows_holdings_records_and_repositories(libraries):
    libraries.load(
        zine(), zine("y"), work(), holding("w", repository_id=f"{BASE}/repositories/north", zine_id="press/book")
    )
    for value in ("north", "north <library>", f"{BASE}/repositories/north"):
        assert found(libraries, held_by=value) == ["/press/book", "/zines/z"]
    libraries.load(
        zine(title="Revised"), repository("north", name="Renamed"), holding("s", repository_id="west", zine_id="y")
    )
    assert libraries.index.search()["facets"]["held_by"] == [
        {"value": "north", "count": 2, "label": "Renamed"},
        {"value": "west", "count": 1, "label": "west"},
    ]
    assert "Renamed 2" in texts(page(libraries, "/-/search"), "//h2[.='Held by']/following-sibling::ul[1]/li")
    assert "held by: Renamed" in main_text(page(libraries, "/-/search?held_by=north"))
    libraries.index.withdraw(f"{BASE}/holdings/n", "Lost")
    libraries.index.withdraw(Y, "Gone")
    assert [found(libraries, held_by=key) for key in ("north", "south", "west")] == [["/press/book"], [], []]
    assert libraries.index.verify() == []


def test_a_repositorys_page_lists_what_it_holds_a_page_at_a_time(bench):
    bench.load(repository())
    rows = "".join(f"{n},Title {n:02},C {n}\n" for n in range(60))
    bench.load_file("shelf.csv", f"id,Title,Call number\n{rows}", profile="publication", held_by="r")
    first, second = page(bench, "/repositories/r"), page(bench, "/repositories/r?page=2")
    assert "Holds 60 records" in main_text(first)
    assert listed(first) + listed(second) == [f"Title {n:02}" for n in range(60)]
    assert texts(second, "//ul[@class='records']/li/p")[0] == "Publication C 50"
    assert "Links to here" not in main_text(first)


@pytest.mark.parametrize("name", ["Ann Lee", 'O\'Neil, J. "Jo" & co', "???", "李 明", "Zoë"])
def test_a_creators_name_leads_to_the_records_with_exactly_that_name(bench, name):
    others = [
        zine("longer", creator=[f"{name} Smith", "Zoe"]),
        zine("titled", title=name),
        zine("helper", contributor=[name]),
    ]
    bench.load(
        zine(creator=[name, "Bo"]),
        work(creators=[{"name": name.upper(), "role": "author"}]),
        article(authors=[name]),
        *others,
    )
    expected = ["/articles/ai-1-a", "/press/book", "/zines/z"]
    assert found(bench, creator=name) == expected
    for path in expected:
        assert len(listed(page(bench, byline(bench, path)[0]))) == 3
    assert found(bench, creator=name, profile="zine") == ["/zines/z"]


def test_an_authority_or_a_decision_leads_to_the_agent_and_a_name_alone_never_does(bench):
    points = [{"heading": "Ann", "authorities": [ORCID]}]
    bench.load(agent(display_name="Ann", orcid=ORCID), zine("x", title="Namesake", creator=["Ann"]))
    bench.load(
        zine(title="By authority", creator=["Ann"], access_points=points),
        zine("y", title="By decision", creator=["Bo", "A."]),
    )
    bench.load(
        zine("w", title="By id", contributor=["ag"]),
        publication(title="Translated", contributor=[{"name": "Ann", "authorities": [ORCID]}]),
    )
    decide(bench, same(f"{Y}#creator-2", AGENT, name="A."))
    assert [byline(bench, f"/zines/{key}") for key in "xyz"] == [
        ["/-/search?creator=Ann"],
        ["/-/search?creator=Bo", "/agents/ag"],
        ["/agents/ag"],
    ]
    assert listed(page(bench, "/agents/ag")) == ["By authority", "By decision", "By id", "Translated"]
    assert texts(page(bench, "/agents/ag"), "//li//span[@class='kind']") == ["Creator of"] * 2 + ["Contributor to"] * 2
    decide(bench, same(f"{Y}#creator-2", ORCID, name="A."), same(f"{Z}#creator-1", AGENT, "Not", name="Ann"))
    assert byline(bench) == ["/-/search?creator=Ann"]
    assert listed(page(bench, "/agents/ag")) == ["By decision", "By id", "Translated"]


def test_an_authority_that_two_agents_claim_leads_to_neither(bench):
    bench.load(agent(orcid=ORCID), agent("other", orcid=ORCID))
    bench.load(zine(creator=["Ann"], access_points=[{"heading": "Ann", "authorities": [ORCID]}]))
    assert byline(bench) == ["/-/search?creator=Ann"]
    assert listed(page(bench, "/agents/ag")) == []


def test_identifiers_join_by_the_columns_that_they_stand_in(bench):
    rows = {"north": "n1,One,080442957X,\nn2,Two,,12345", "south": "s1,Eins,978-0-8044-2957-3,\ns2,Zwei,,ocm00012345"}
    for key, text in rows.items():
        bench.load_file(f"{key}.csv", f"id,Title,ISBN,OCLC number\n{text}", profile="publication", held_by=key)
    assert [listed(page(bench, f"/publications/{key}")) for key in ("n1", "n2")] == [["Eins"], ["Zwei"]]
    assert bench.objects(f"{BASE}/publications/n1", "schema:sameAs") == []


def test_a_withdrawn_repository_holds_nothing(libraries):
    libraries.load(zine())
    libraries.index.withdraw(f"{BASE}/repositories/north", "Closed")
    assert (holders(libraries, "z"), found(libraries, held_by="north"), libraries.index.verify()) == ([], [], [])


@pytest.mark.parametrize(
    ("shelf", "status", "locations"),
    [
        ("Hold for Jane Doe", "", []),
        ("Box 2, out with Jane Doe", "On loan", ["Box 2"]),
        ("Annex, 12 Elm Street, Springfield", "Missing cover", ["Annex"]),
        ("Box 2", "Lost", None),
    ],
)
def test_a_borrower_is_no_shelf_and_a_lost_copy_no_holding(bench, shelf, status, locations):
    bench.load_file("s.csv", f'Title,Shelf,Status\nOne,"{shelf}",{status}\n', profile="publication", held_by="r")
    assert bench.index.search(held_by="r")["total"] == (locations is not None)
    assert bench.values("SELECT ?place { [] holding:location ?place }") == (locations or [])
