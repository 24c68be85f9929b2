"""Headings and cells as other systems write them."""

import json
import shlex
import tomllib

import pytest
from support.bench import counts
from support.catalogues import CASES, REQUIRED, table

KETTLE = {"title": "Kettle Days", "creator": ["Ines Marlow"], "date": ["2009"]}
COLLECTIVE = KETTLE | {"creator": ["Sample Collective"], "subject": ["Travel"]}
FERRY = {"title": "Night Ferry", "creator": ["Tom Okafor"], "date": ["2011"]}
MOSS = {"title": "Moss Report", "creator": ["Pia Lund"], "date": ["2015"]}
BOOK = {"genre": ["book"], "publisher": ["Moss Press"]}
TABLES = {
    "issues-apart.csv": [
        COLLECTIVE
        | {"issue_designation": "1", "abstract": "Night trains", "table_of_contents": "Timetables; Sandwiches"},
        COLLECTIVE | {"issue_designation": "2", "abstract": "Ferries", "table_of_contents": "Tides"},
    ],
    "apart-by-unknown-column.csv": [COLLECTIVE, COLLECTIVE],
    "author-twice.csv": [KETTLE | {"subject": ["travel"]}],
    "libib.csv": [
        KETTLE
        | BOOK
        | {"subject": ["travel"], "date": ["2009-03-25"], "number_of_pages": "24"}
        | {"identifier": ["9780306406157", "0306406152"]},
        FERRY
        | BOOK
        | {"creator": ["Tom Okafor", "Pia Lund"], "subject": ["food"], "date": ["2011-01-01"], "number_of_pages": "12"},
    ],
    "label-column.csv": [each | {"genre": ["perzine"]} for each in (KETTLE, FERRY, MOSS)],
    "row-mid.csv": [
        KETTLE | {"subject": ["travel"]},
        FERRY | {"title": "Zine", "subject": ["food"], "public_notes": ["notes"]},
        MOSS | {"subject": ["travel"]},
    ],
    "wrapped-isbn.csv": [
        KETTLE
        | {"contributor": ["Tom Okafor", "Pia Lund"], "subject": ["travel"]}
        | {"identifier": ["0306406152", "9780306406157"]},
        FERRY | {"subject": ["food"]},
        MOSS | {"subject": ["travel"]},
    ],
    "librarything.tsv": [
        KETTLE
        | {"creator": ["Marlow, Ines"], "subject": ["travel"], "publisher": ["Moss Press"]}
        | {"number_of_pages": "24", "language": ["en"]}
    ],
    "bullets.csv": [
        {"title": "Kettle Days", "issue_designation": "3", "subject": ["Travel", "Food"], "date": ["2009-07"]}
        | {"place_of_publication": ["Duluth, MN"]},
        {"title": "Night Ferry", "issue_designation": "1", "subject": ["Comics"], "date": ["2011"]},
    ],
    "field-numbers.csv": [COLLECTIVE | {"issue_designation": "3"}],
    "run-together.csv": [
        COLLECTIVE | {"issue_designation": "3", "subject": ["Travel", "Food"], "place_of_publication": ["Duluth"]}
    ],
}


def without_ids(bench):
    return [{key: value for key, value in each.items() if key != "id"} for each in bench.records()]


@pytest.mark.parametrize("name", TABLES)
def test_the_cases(bench, name):
    assert bench.index.load(CASES / "tables" / name, keep_invalid=True).rejected == 0
    assert without_ids(bench) == TABLES[name]


@pytest.mark.parametrize(
    ("name", "row", "wanted"),
    [
        ("goodreads.csv", 0, {"creator": ["Ines Marlow"], "subject": ["cooking"], "date": ["2019"], "abstract": None}),
        ("zotero.csv", 0, {"issue_designation": "vol. 44, no. 2", "number_of_pages": None, "date": ["2012-04-18"]}),
        ("librarything.tsv", 1, {"subject": ["Boats--History--1925-1953", "Work"], "number_of_pages": "41"}),
        ("librarything-old.csv", 2, {"creator": ["Pia L."], "publisher": ["Sample Press"], "number_of_pages": "96"}),
        ("librarything-old.csv", 1, {"abstract": '"Crossings after dark."\n- http://example.org/nf'}),
        ("contentdm.csv", 0, {"date": ["1977"]}),
        ("wax.csv", 0, {"title": "Kettle Days No. 52", "place_of_publication": ["Port Sample (NY)"]}),
        ("airtable.csv", 3, {"title": "Night Ferry", "issue_designation": "vol. 2, no. 1", "date": ["1973-04"]}),
        ("atom.csv", 1, {"title": "Night Ferry", "genre": ["Zines"], "rights": ["Copy freely"]}),
        ("dspace.csv", 1, {"creator": ["Lund, Pia"], "date": ["1999-05"], "language": ["fr"]}),
    ],
)
def test_look_alikes_of_other_systems_exports(bench, name, row, wanted):
    bench.index.load(CASES / "exports" / name, keep_invalid=True)
    assert {key: bench.records()[row].get(key) for key in wanted} == wanted


def read(bench, columns, **options):
    """Each column is a heading and its cells."""
    rows = [[f"T{n}", *cells] for n, cells in enumerate(zip(*columns.values(), strict=True))]
    report = bench.load_file("x.csv", table([["Title", *columns], *rows]), keep_invalid=True, **options)
    return [{key: value for key, value in each.items() if key != "title"} for each in without_ids(bench)], report


@pytest.mark.parametrize(
    ("heading", "cell", "field"),
    [
        ("pubYear", "2009", "date"),
        ("yearofpublication", "2009", "date"),
        ("fld_zine_keywords", "Punk", "subject"),
        ("Keywords/Tags", "Punk", "subject"),
        ("Subject / Genre", "Punk", "subject"),
        ("Author(s)/Editor(s) name", "Ann Lee", "creator"),
        ("# of pages", "12", "number_of_pages"),
        ("Vol/Iss", "2/3", "issue_designation"),
        ("PublisherCity", "Duluth", "place_of_publication"),
        ("Description and notes", "Trains", "abstract"),
        ("104 Language of zine", "en", "language"),
        ("Secondary Subject", "Punk", "subject"),
        ("Author/Organization", "Ann Lee", "creator"),
        ("Year (if listed)", "2009", "date"),
        ("Location", "Duluth, Minnesota", "place_of_publication"),
        ("Source", "Donation", None),
        ("dc.subject.other", "Punk", "subject"),
        ("Location", "Duluth, MN", "place_of_publication"),
        ("Location", "Shelf B", None),
        ("Number of issues", "12", None),
        ("Author notes", "Lives upstairs", None),
        ("date_added", "2020", None),
        ("dateacquired", "2020", None),
        ("author_real_name", "Ann Lee", None),
        ("staff_notes", "Torn", None),
        ("zine_number_id", "7", None),
        ("Author info", "ann@example.org", None),
        ("Author", "ann@example.org", None),
        ("Published", "yes", None),
        ("Language", "explicit", None),
        ("Length", "5.5 inches", None),
        ("Pages", "2840-2859", None),
        ("State", "fair", None),
        ("Category", "17", None),
        ("creation_date_value", "2020-03-01 14:22", None),
    ],
)
def test_a_column_needs_a_heading_and_values_that_fit(bench, heading, cell, field):
    records, report = read(bench, {heading: [cell]})
    assert list(records[0]) == ([field] if field else [])
    assert [each.kind for each in report.findings].count("unused column") == (field is None)


def test_a_map_is_trusted_over_the_values(bench):
    given = bench.write("m.toml", 'Category = "subject"\nNotes = "public_notes"')
    records, _ = read(bench, {"Category": ["17"], "Notes": ["Gift of Ann, ann@example.org"]}, map_file=given)
    assert records == [{"subject": ["17"], "public_notes": ["Gift of Ann, ann@example.org"]}]


@pytest.mark.parametrize(
    ("cells", "wanted"),
    [
        (["Tom Okafor, Pia Lund", "Ines Marlow"], ["Tom Okafor", "Pia Lund"]),
        (["García Márquez, Gabriel José", "Marlow, Ines"], ["García Márquez, Gabriel José"]),
        (["Tom Okafor & Pia Lund"], ["Tom Okafor", "Pia Lund"]),
        (["Sasha, Tara, Bo", "Ines Marlow"], ["Sasha", "Tara", "Bo"]),
        (["Tom Okafor, Jr.", "Ines Marlow"], ["Tom Okafor, Jr."]),
        (["Ines Marlow & Tukru", "Tom Okafor"], ["Ines Marlow", "Tukru"]),
        (["Ines Marlow/Tom Okafor"], ["Ines Marlow", "Tom Okafor"]),
        (["Ines Marlow, MSW, LCSW", "Tom Okafor"], ["Ines Marlow, MSW, LCSW"]),
        (["Dept. of Health, Education, and Welfare", "Tom Okafor"], ["Dept. of Health, Education, and Welfare"]),
        (["Salt and Pepper"], ["Salt and Pepper"]),
        (["Black Cat and Red Dog Press"], ["Black Cat and Red Dog Press"]),
        (["Marlow, Ines; Ines Marlow"], ["Marlow, Ines"]),
        (["Ines Marlow <ines@example.org>"], ["Ines Marlow"]),
    ],
)
def test_people_in_a_cell(bench, cells, wanted):
    assert read(bench, {"Author": cells})[0][0] == {"creator": wanted}


def test_a_first_and_last_name_beside_a_pen_name_are_not_published(bench):
    records, _ = read(bench, {"Zinester": ["Inkmoth"], "First name": ["Ines"], "Last name": ["Marlow"]})
    assert records == [{"creator": ["Inkmoth"]}]


@pytest.mark.parametrize(
    ("columns", "wanted"),
    [
        ({"Author": ["Ines Marlow", "Tom Okafor"], "Pen name": ["Inkmoth", ""]}, [["Inkmoth"], ["Tom Okafor"]]),
        ({"Author": ["Ines Marlow", ""], "Editor": ["", "Tom Okafor"]}, [["Ines Marlow"], ["Tom Okafor"]]),
        ({"Author": ["Bo Lee", "Tom Lee"], "Artist": ["Bo Lee", "Ada Lee"]}, [["Bo Lee"], ["Tom Lee", "Ada Lee"]]),
        ({"Last name": ["Marlow; Okafor"], "First name": ["Ines; Tom"]}, [["Marlow, Ines", "Okafor, Tom"]]),
        ({"Created by": ["Ann Lee"], "Last modified": ["2020"]}, [None]),
    ],
)
def test_several_columns_of_names(bench, columns, wanted):
    assert [each.get("creator") for each in read(bench, columns)[0]] == wanted


def test_inverted_headings_stay_whole_beside_one_that_looks_like_a_list(bench):
    cells = ["Short stories, American", "Goldman, Emma", "punk, travel"]
    subjects = [each["subject"] for each in read(bench, {"Subject": cells})[0]]
    assert subjects == [[cells[0]], [cells[1]], ["punk", "travel"]]


def test_a_form_s_name_is_no_title(bench):
    bench.load_file("x.csv", "Timestamp,Name,Title of your zine\n2020,Ines Marlow,Kettle Days\n", keep_invalid=True)
    assert without_ids(bench) == [{"title": "Kettle Days"}]


def test_a_subtitle_joins_a_title_under_another_heading(bench):
    bench.load_file("x.csv", "Zine,Subtitle\nKettle Days,a diary\nMoss,\n", keep_invalid=True)
    assert without_ids(bench) == [{"title": "Kettle Days: a diary"}, {"title": "Moss"}]


def test_rows_that_a_column_hides_are_skipped(bench):
    records, report = read(bench, {"Visibility": ["public", "staff only", ""], "Status": ["on shelf", "", "private"]})
    assert (len(records), report.skipped) == (1, 2)


@pytest.mark.parametrize(
    ("note", "kept"),
    [
        ("Gift of Celia C. Sample, 2011.", None),
        ("No. 4, 6 gift of Ann Lee.", None),
        ("Cover title. Donated by Ann Lee. She lives nearby.", "Cover title."),
        ("Cover title. Purchased from the author at a fair.", "Cover title."),
        ("No. 5 purchased from Ann Lee.", None),
        ("Stapled. Donated by Pia Lund. Warning: loud.", "Stapled. Warning: loud."),
        ("Split with the third Tide, donated by Pia Lund", "Split with the third Tide."),
        ("Checked out to Tom Okafor", None),
        ("Write to 12 Elm St Apt 3, Duluth MN 55801", "Write to […]"),
        ("On the time the author donated a kidney. Gifted kids at 924 Sample Street.", ...),
        ("Comes with a gift of stickers.", ...),
        ("Proceeds were donated to a shelter.", ...),
        ("Write to ann@example.org or call 555-010-0199.", "Write to […] or call […]."),
        ("Issues 1990-1999, ISSN 0317-8471.", ...),
    ],
)
def test_donors_and_contact_details_are_left_out_and_counted(bench, note, kept):
    (record,), report = read(bench, {"Notes": [note]})
    assert record.get("public_notes", [None]) == [note if kept is ... else kept]
    assert sum(each.kind.endswith("left out") for each in report.findings) == (kept is not ...)


def test_json_in_cells_as_zinecore_s_server_writes_it(bench):
    hidden = {"agent": {"display_name": "Ann Lee", "legal_name": "Anna Leeson", "public": False}}
    columns = {
        "creator": ["['Ann Lee', 'Bo Roe']"],
        "zinecreator_set": [json.dumps([hidden])],
        "subjects": [json.dumps([{"code": "travel", "label": "Travel"}])],
        "place_of_publication": [json.dumps({"geoname_id": 1, "name": "Sample Town"})],
        "date": ["[2009]"],
    }
    records, report = read(bench, columns)
    wanted = {"creator": ["Anonymous", "Bo Roe"], "subject": ["Travel"], "date": ["[2009]"]}
    assert records == [wanted | {"place_of_publication": ["Sample Town"]}]
    assert "Lee" not in report.map_draft.text()


def test_a_table_with_rows_and_no_record_fails_and_gets_a_map(cli, tmp_path):
    (tmp_path / "x.csv").write_text("pid,thing,who\nzine1,Kettle,Ann\nzine2,Ferry,zines\n")
    run = cli("load", "x.csv", "--keep-invalid")
    assert (run.status, "No column holds the title" in run.out) == (1, True)
    draft = tmp_path / "x.map.toml"
    draft.write_text(draft.read_text().replace('"thing" = ""', '"thing" = "title"'))
    again = cli(*shlex.split(run.out.splitlines()[-1])[1:])
    assert (again.status, "2 added" in again.out) == (0, True)


def test_the_draft_of_a_map(cli, tmp_path):
    (tmp_path / "x.csv").write_text('Title,"Fol""ge",Lent to,\nKettle,"first\npart",Ann Lee,x\nFerry,second,,\n')
    (tmp_path / "own.json").write_text('{"id_prefix": "a-", "Title": "title", "split": {"creator": [","]}}')
    cli("validate", "x.csv", "--map", "own.json")
    text = (tmp_path / "x.map.toml").read_text()
    columns = {"Title": "title", 'Fol"ge': "", "Lent to": "", "#4": ""}
    assert tomllib.loads(text) == {"id_prefix": "a-", "split": {"creator": [","]}, "columns": columns}
    assert '"first part", "second"' in text and "Ann Lee" not in text
    assert "unused column" not in cli("validate", "x.csv", "--map", "x.map.toml").out
    (tmp_path / "x.map.toml").write_text("# Mine")
    assert "--map x-2.map.toml" in cli("validate", "x.csv").out
    assert (tmp_path / "x.map.toml").read_text() == "# Mine"


def test_the_summary_ends_with_the_counts_and_a_command_that_works(cli, tmp_path):
    (tmp_path / "my list.csv").write_text(
        "Title,Author,Year,Tags\nA,Ann,2009,kettles\nB,Bo,2010,kettles; tides\nC,Cy,,\n"
    )
    run = cli("load", "my list.csv", "--store", "s")
    assert run.out.splitlines()[-7].endswith("3 rejected")
    run = cli(*shlex.split(run.out.splitlines()[-1])[1:])
    lines = [" ".join(line.split()) for line in run.out.splitlines()]
    assert (run.status, lines[-1]) == (0, "openindex-ld serve --store s")
    assert "Grades 2 A (complete), 1 C (with violations)" in lines
    assert [line.partition("commonest: ")[2] for line in lines if "kettles" in line] == ['"kettles" (2), "tides" (1).']


DAMAGED = "Title,Description,Shelf\nMühle,Café “Zoë”,\nKettle,%b,%b\n".encode()


@pytest.mark.parametrize(
    ("data", "wanted"),
    [
        ("â€œGoodâ€".encode() + b"\x9d", "“Good”"),
        ("“Good".encode() + b"\xe2\x80? she said", "“Good” she said"),
        (b"It\x92s \x93good\x94", "It’s “good”"),
        (b"Good \xed\xa0\xbd\xed\xb8\x80", "Good 😀"),
    ],
)
def test_bytes_that_can_be_mended_for_certain(bench, data, wanted):
    report = bench.load_file("x.csv", DAMAGED % (data, b""), defaults=REQUIRED)
    assert (bench.records()[1]["abstract"], {each.kind for each in report.findings}) == (wanted, {"mended text"})


def test_other_bytes_are_marked_and_the_corrected_row_is_a_revision(bench):
    path = bench.write("x.csv", DAMAGED % (b"A f\xeate \xff\xfe here", b""))
    assert counts(bench.index.load(path, defaults=REQUIRED)) == (1, 0, 0, 1)
    report = bench.index.load(path, defaults=REQUIRED, keep_invalid=True)
    assert [(each.line, each.field, each.severity) for each in report.findings] == [(3, "Description", "violation")]
    assert bench.records()[1]["abstract"] == "A f�te � here"
    assert counts(bench.load_file("x.csv", DAMAGED % ("A fête is here".encode(), b""), defaults=REQUIRED)) == (
        0,
        1,
        1,
        0,
    )


def test_a_bad_byte_in_an_unused_column_costs_nothing(bench):
    report = bench.load_file("x.csv", DAMAGED % (b"Good", b"B\xff"), defaults=REQUIRED)
    assert (counts(report), [each.kind for each in report.findings]) == ((2, 0, 0, 0), ["unused column", "not UTF-8"])


def test_a_byte_that_windows_1252_lacks_does_not_change_the_code_page(bench):
    text = "Title,Description\nDon’t,It’s “good” – we’re told\nCan’t,She’ll say\n".encode("cp1252")
    bench.load_file("x.csv", text + b"Won\x92t,Fine\x9d\n", keep_invalid=True)
    assert [(each["title"], each["abstract"][:5]) for each in bench.records()[1:]] == [
        ("Can’t", "She’l"),
        ("Won’t", "Fine�"),
    ]
