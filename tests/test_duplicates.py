"""Which records are suggested as one publication."""

from itertools import combinations

import duplicates as benchmark
import pytest

from openindex_ld.curation.duplicates import comparison, title_agreement, titles
from openindex_ld.curation.duplicates.groups import probable_duplicates

ISBN, DOI = "ISBN 9780306406157", "10.5555/moth.1"


def zine(title="Moth Hour", issue=None, creator="Ines Marlow", date="1998", **more):
    creators = [creator] if type(creator) is str else creator
    fields = {"issue_designation": issue, "creator": creators, "date": date and [date]}
    return {"title": title} | {key: value for key, value in fields.items() if value} | more


def rows_of(bench):
    with bench.index.store.snapshot() as tables:
        return probable_duplicates(tables)


def pairs_of(bench):
    return {tuple(iri.rpartition("/")[2] for iri in row[:2]) for row in rows_of(bench)}


def load(bench, library, *records, profile="zine"):
    numbered = ({"id": f"{library}{at}"} | record for at, record in enumerate(records))
    assert bench.load(*numbered, profile=profile, keep_invalid=True).added == len(records)


def is_found(bench, one, other):
    load(bench, "a", one)
    load(bench, "b", other)
    return pairs_of(bench) == {("a0", "b0")}


def agree(one, other):
    first, second = (titles.read_title(*each.split("|")) for each in (one, other))
    assert title_agreement.agreement(first, second) == title_agreement.agreement(second, first)
    found = title_agreement.agreement(first, second)
    return found is not None and not found.lone_dates


THIRD = [
    *("Moth Hour #3", "Moth Hour, No. 3", "Moth Hour no.03", "Moth Hour Issue three", "Moth Hour Nr. 3", "Moth Hour 3"),
    *("Moth Hour III", "Moth Hour #3: a night out", "Moth Hour: a night out|3", "Moth Hour|III", "Moth Hour #3|No. 3"),
    *("Moth Hour (issue no. 3)", "Moth Hour|third issue", "Moth Hour three", "Moth Hour3", "Moth Hour № 3"),
    *("Moth Hour Isue 3", "Moth Hour|Heft drei", "Moth Hour #3, The", "Moth Hour|no. 3, Spring 1998", "#3 Moth Hour"),
]


def test_every_spelling_of_an_issue_agrees_with_every_other():
    assert [pair for pair in combinations(THIRD, 2) if not agree(*pair)] == []


@pytest.mark.parametrize(
    "other", ["", " #4", " II", " IV", "|13", " 3.5", " #3a", " vol. 2 no. 3", " two", " Spring 1997", ": a night out"]
)
def test_no_spelling_of_an_issue_agrees_with_another_issue_or_the_run(other):
    assert [each for each in THIRD if agree(each, f"Moth Hour{other}")] == []


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Moth Hour vol. 2 no. 1", "Moth Hour|v2 #1"),
        ("Moth Hour no. 1, volume II", "Moth Hour v.2:1"),
        ("Moth Hour Vol 2|#2", "Moth Hour v2#2"),
        ("Moth Hour 3.5", "Moth Hour|#3½"),
        ("Moth Hour #21", "Moth Hour, issue twenty-one"),
        ("Moth Hour Spring 1998", "Moth Hour|spring '98"),
        ("Moth Hour: Winter 1995-96", "Moth Hour|Winter 1995/1996"),
        ("Colouring Book 2", "Colouring Book|No. 2"),
        ("Station 76 #2", "Station 76|II"),
        ("Ten Moths", "10 moths"),
        ("Seven Moths", "Sveen Moths"),
        ("The Moth Hour", "MOTH HOUR, THE."),
        ("Moth Hour", "Teh Moth Hour"),
        ("L'Été des mites", "Ete des mites /"),
        ("Moths & Lamps", "Moths and lamps"),
        ("Moths & Lamps", "Moths lamps"),
        ("Moths and Lamps", "Moths adn Lamps"),
        ("Moth Hour: a night out", "Mothhour a night out"),
        ("Moth Hour: a night out", "Moth Hour / by Ines Marlow"),
        ("M.O.T.H.", "Moth [zine]"),
        ("1984", "The 1984"),
        ("Час мотылька №3", "ЧАС МОТЫЛКА|3"),
    ],
)
def test_one_title_in_two_spellings(one, other):
    assert agree(one, other)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Moth Hour vol. 2 no. 1", "Moth Hour vol. 1 no. 2"),
        ("Moth Hour #1.1", "Moth Hour #1.10"),
        ("Moth Hour Spring 1998", "Moth Hour Fall 1998"),
        ("Moth Hour|Spring 1998", "Moth Hour|Spring 1999"),
        ("Moth Hour|June 1998", "Moth Hour|July 1998"),
        ("Moth Hour: Part A", "Moth Hour: Part B"),
        ("Moths of the world: beetles, vol. 1", "Moths of the world: flies, vol. 1"),
        ("Stickers of the Moth League: KC", "Stickers of the Moth League: NY"),
        ("Living with hepatitis B", "Living with hepatitis C"),
        ("I. The flight of moths", "II. The flight of moths"),
        ("Moths I. Their flight", "Moths V. Their flight"),
        ("Six Moths", "Ten Moths"),
        ("Moth Hour", "Moth Hour Returns"),
        ("蛾の時間", "蝶の空間"),
    ],
)
def test_two_titles_that_look_alike(one, other):
    assert not agree(one, other)


@pytest.mark.parametrize("title", ["", " ", "?", "#", "The", "No.", "2nd ed.", "revised", "v", "(" * 9999, "9" * 9999])
def test_any_text_can_be_read(title):
    assert titles.read_title(title) and titles.read_title(title, title) and titles.read_title("Moth", title)


@pytest.mark.parametrize(
    "other",
    [
        zine("Noth Huor"),
        zine("MOTH HOUR : a night out /"),
        zine("Moth Hour a night out"),
        zine(creator="Marlow, Ines, 1975-, author"),
        zine(creator="I. Marlow (ed.)"),
        zine(creator="Tom Okafor, Ines Marlow"),
        zine(creator=["Okafor, Tom", "Marlow, Inès"]),
        zine(creator="Ines"),
        zine(creator="Anonymous"),
        zine(creator=None, date=None),
        zine(date="[1999?]"),
        zine(edition_statement="First edition"),
    ],
    ids=str,
)
def test_another_librarys_record_is_found(bench, other):
    assert is_found(bench, zine(), other)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (zine(), zine(creator="Tom Okafor")),
        (zine(), zine(creator="Tom Marlow")),
        (zine(), zine(creator="Ed Marlow")),
        (zine(), zine(issue="1")),
        (zine(issue="1"), zine("Moth Hour 2")),
        (zine(), zine(date="2001")),
        (zine(date="Spring 1998"), zine(date="Fall 1998")),
        (zine("Moth Hour Spring 1998"), zine()),
        (zine("Moth League yearbook"), zine("Moth League yearbook", date="1999")),
        (zine(), zine(edition_statement="2nd ed.")),
        (zine("Moth Hour, second edition"), zine("Moth Hour", edition_statement="3rd ed.")),
        (zine(), zine("Moth Hour (revised edition)")),
        (zine("Moth Hour: lamps"), zine("Moth Hour: wool and cedar")),
        (zine("Untitled"), zine("[Untitled]")),
        (zine("Zine", "1", "Anonymous"), zine("Zine", "1", "Anonymous")),
        (zine("Poems", creator="Various"), zine("Poems", creator="Various")),
        (zine("Cat", creator="?", date=None), zine("Bat", creator="?", date=None)),
        (zine(identifier=[DOI]), zine(identifier=["10.5555/moth.2"])),
        (zine(identifier=[ISBN]), zine("Wool and Cedar", identifier=[ISBN])),
        (zine(issue="v. 1", identifier=[ISBN]), zine(issue="v. 2", identifier=[ISBN])),
    ],
    ids=str,
)
def test_other_publications_are_not(bench, one, other):
    assert not is_found(bench, one, other)


@pytest.mark.parametrize(
    ("one", "other", "kind"),
    [
        (ISBN, "ISBN 0-306-40615-2", "ISBN"),
        (DOI, "https://doi.org/10.5555/MOTH.1", "DOI"),
        ("(OCoLC)ocm00012345", "(OCoLC)12345", "OCLC number"),
    ],
)
def test_an_identifier_gives_the_highest_confidence_across_profiles(bench, one, other, kind):
    load(bench, "a", zine("Poems", identifier=[one]), zine(issue="3"))
    load(bench, "b", zine(issue="3"), zine("The early poems", creator=None, identifier=[other]), profile="publication")
    first, second = rows_of(bench)
    assert first.record.endswith("/zines/a0") and first.other.endswith("/publications/b1")
    assert first[2:] == (1.0, f"Same {kind}, and the titles agree.")
    assert second.confidence < 1 and second.reason == "Same title and issue; the creators agree."


def test_a_film_is_not_its_book(bench):
    load(bench, "a", zine(type=["Book"]), zine(type=["Film"]), zine(type=["monograph"]), profile="publication")
    assert pairs_of(bench) == {("a0", "a2")}


def test_a_column_is_not_the_same_in_two_issues_of_a_journal(bench):
    column = {"rft.atitle": "Notes from the lamp", "authors": [{"rft.au": "Ines Marlow"}], "rft.date": "1998-01-01"}
    articles = [column | {"finc.id": f"ai-{at}", "rft.issue": issue} for at, issue in enumerate("121")]
    bench.load(*articles, keep_invalid=True)
    assert pairs_of(bench) == {("ai-0", "ai-2")}


def test_superseded_withdrawn_and_uncatalogued_records_are_left_out(bench):
    iris = [f"https://openindex.id/moths/hour-{number}" for number in range(3)]
    work = {"type": "work", "title": "Moth Hour", "creators": [{"name": "Ines Marlow"}]}
    later = [work | {"openindex": iris[at], "relations": {"supersedes": iris[at - 1]}} for at in (1, 2)]
    assert bench.load(work | {"openindex": iris[0]}, *later, keep_invalid=True).added == 3
    load(bench, "p", *[{"display_name": "Moth Hour", "public": True}] * 2, profile="agent")
    load(bench, "a", zine())
    assert pairs_of(bench) == {("hour-2", "a0")}
    bench.index.withdraw(rows_of(bench)[0].other, reason="A slip.")
    assert rows_of(bench) == []


def test_a_bare_record_joins_only_the_publication_that_it_fits_best(bench):
    load(bench, "a", zine(), zine(creator="Tom Okafor", date=None))
    load(bench, "b", zine(creator=None))
    assert pairs_of(bench) == {("a0", "b0")}


def test_a_bare_record_that_fits_two_publications_joins_neither(bench):
    load(bench, "a", zine(), zine(creator="Tom Okafor"))
    load(bench, "b", zine(creator=None))
    assert rows_of(bench) == []


def test_a_difference_within_one_librarys_file_is_meant(bench):
    others = [zine(f"Wool and Cedar #{number}") for number in range(20)]
    load(bench, "a", zine(date=None), zine("Moth Hour: the early years"), *others)
    assert rows_of(bench) == []


def test_one_file_may_hold_several_libraries(bench):
    load(bench, "a", zine(date=None), zine("Moth Hour: the early years"))
    assert pairs_of(bench) == {("a0", "a1")}


def test_copies_in_one_file_take_a_row_each(bench):
    load(bench, "a", zine(), zine("Noth Hour"), zine("Moth Huor"), zine(creator=None))
    assert pairs_of(bench) == {("a0", "a1"), ("a0", "a2"), ("a0", "a3")}


def test_a_mistyped_copy_is_found_in_a_long_run(bench):
    load(bench, "a", *(zine(issue=str(number)) for number in range(300)))
    load(bench, "b", zine("Noth Huor #77", creator=None))
    assert pairs_of(bench) == {("a77", "b0")}


@pytest.mark.parametrize(
    ("record", "rows_for_each"),
    [
        (lambda number: zine("Untitled", creator=None), 0),
        (lambda number: zine(issue=f"#{number}"), 0),
        (lambda number: zine(), 1),
        (lambda number: zine(identifier=[ISBN]), 1),
    ],
    ids=["untitled", "issues", "copies", "one ISBN"],
)
def test_comparisons_grow_with_the_records(bench, monkeypatch, record, rows_for_each):
    compared, counts, agreement = [], [], title_agreement.agreement
    monkeypatch.setattr(comparison, "agreement", lambda *pair, **more: compared.append(1) or agreement(*pair, **more))
    for library, added, stored in (("a", 200, 200), ("b", 600, 800)):
        load(bench, library, *map(record, range(stored - added, stored)))
        compared.clear()
        assert len(rows_of(bench)) == rows_for_each * (stored - 1)
        counts.append(len(compared))
    assert 0 < counts[1] <= min(4.5 * counts[0], 15 * 800)


@pytest.mark.parametrize("catalogue", benchmark.CATALOGUES)
def test_two_libraries_made_from_a_real_catalogue(corpus, catalogue):
    records = benchmark.records_of(corpus / "zines" / catalogue)
    outcomes = [benchmark.outcome(records, seed) for seed in (1, 2, 3)]
    assert sum(len(each.missed) for each in outcomes) <= 0.05 * sum(each.shared for each in outcomes)
    assert sum(len(each.wrong) for each in outcomes) <= 0.05 * sum(each.rows for each in outcomes)
