"""Catalogues in CSV, TSV and XLSX, as people save them."""

import datetime
import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bench import counts
from support.catalogues import REQUIRED, table, workbook
from support.samples import BASE, ndjson, work, zine

from openindex_ld import OpenIndexError
from openindex_ld.readers.decoding import Decoder
from openindex_ld.readers.delimited import Splitter, lines_of
from openindex_ld.readers.streams import stream_of

ROWS = [
    ["ID", "Zine Title", "Creator(s)", "Date", "Language", "Keywords", "Keywords", "Description"],
    [
        "z1",
        "Mühle Café",
        "Doe, Jane",
        "2009-03-25",
        "de",
        "Feminism; Art",
        "Punk",
        'Two lines,\nwith "quotes" – and more',
    ],
    ["z2", "Second", "José Sample; Zoë Sample", "2010-01-02", "en", "Music", "", ""],
]
CLEAN = table(ROWS)
DEFAULTS = {"genre": "Perzine", "rights": "Copyleft"}
FIRST = zine(
    "z1",
    title="Mühle Café",
    creator=["Doe, Jane"],
    date=["2009-03-25"],
    language=["de"],
    subject=["Feminism", "Art", "Punk"],
    abstract=ROWS[1][7],
)
SECOND = zine("z2", title="Second", creator=["José Sample", "Zoë Sample"], date=["2010-01-02"], subject=["Music"])
SAVED = {
    "clean.csv": CLEAN,
    "bom.CSV": CLEAN.encode("utf-8-sig"),
    "unicode.txt": table(ROWS, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "windows.csv": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old-mac.csv": CLEAN.replace("\n", "\r").encode("mac-roman"),
    "doubled-ends.csv": table(ROWS, lineterminator="\r\r\n"),
    "semicolons.csv": "sep=;\n" + table(ROWS, delimiter=";"),
    "title-above.csv": "Our zines\nTitle:,The list\n,,,\n" + CLEAN + ",,,,\n  \n",
    "padded.csv": table([[f" {cell}\xa0" for cell in row] for row in ROWS]).replace('",', '" , '),
    "loose-accents.csv": CLEAN.replace("ü", "u\u0308"),
    "header-again.csv": table([*ROWS[:2], [], ROWS[0], ROWS[2]]),
    "reversed.csv": table([row[:5][::-1] + row[5:] for row in ROWS]),
    "shouting.csv": table([[cell.upper() for cell in ROWS[0]], *ROWS[1:]]),
    "day-first.csv": CLEAN.replace("2009-03-25", "25/03/2009").replace("2010-01-02", "02/01/2010"),
    "month-first.csv": CLEAN.replace("2009-03-25", "3/25/2009").replace("2010-01-02", "1/2/2010"),
    "in-words.csv": CLEAN.replace("2009-03-25,de", "25. März 2009,Deutsch").replace(
        "2010-01-02,en", '"Jan 2nd, 2010",ENG'
    ),
    "fenced.csv": f"```csv\n{CLEAN}```\n",
    "zipped.csv.gz": gzip.compress(CLEAN.encode()),
    "plain.xlsx": workbook(Zines=ROWS),
    "later-sheet.xlsx": workbook(Notes=[["Kept by the collective"]], Zines=[[], *([None, *row] for row in ROWS)]),
    "real-dates.xlsx": workbook(
        Zines=[ROWS[0], *([*row[:3], datetime.date.fromisoformat(row[3]), *row[4:]] for row in ROWS[1:])]
    ),
}


@pytest.mark.parametrize("name", SAVED)
def test_each_way_of_saving_gives_the_same_records(bench, name):
    report = bench.load_file(name, SAVED[name], defaults=DEFAULTS)
    assert (counts(report), bench.records()) == ((2, 0, 0, 0), [FIRST, SECOND])
    assert {each.kind for each in report.findings} <= {"not UTF-8", "sheet not read"}


def read(bench, heading, cell, **options):
    report = bench.load_file(
        "x.csv",
        table([["id", "title", *heading.split("¦")], ["z", "T", *cell.split("¦")]]),
        keep_invalid=True,
        **options,
    )
    (record,) = bench.records()
    return {key: value for key, value in record.items() if (key, value) not in (("id", "z"), ("title", "T"))}, report


@pytest.mark.parametrize(
    ("heading", "cell", "wanted"),
    [
        ("Author", "García Márquez, Gabriel José", {"creator": ["García Márquez, Gabriel José"]}),
        ("Author", "Doe, Jane, Jr.", {"creator": ["Doe, Jane, Jr."]}),
        ("Author", "Doe, Jane and Roe, Ann", {"creator": ["Doe, Jane", "Roe, Ann"]}),
        ("Authors", "Ann Sample, Bo Sample, and Cy Sample", {"creator": ["Ann Sample", "Bo Sample", "Cy Sample"]}),
        ("Author 1¦Author 2", "Doe, Jane¦A &amp; B", {"creator": ["Doe, Jane", "A & B"]}),
        ("First name¦Last name", "Jane¦Doe", {"creator": ["Doe, Jane"]}),
        ("Author/Editor", "BjÃ¶rk Sample", {"creator": ["Björk Sample"]}),
        ("Tags", "punk, travel", {"subject": ["punk", "travel"]}),
        (
            "dc.subject[en_US]",
            "Doe, Jane||Comic books, strips, etc.",
            {"subject": ["Doe, Jane", "Comic books, strips, etc."]},
        ),
        ("Subject", "Doe, Jane", {"subject": ["Doe, Jane"]}),
        ("Genres", "Personal zines, Fanzine", {"genre": ["Personal zine", "Fanzine"]}),
        ("Language(s)- ISO¦Languages", "FR /EN ¦French", {"language": ["fr", "en"]}),
        ("City¦State/Country¦Country", "Halifax¦¦Canada", {"place_of_publication": ["Halifax, Canada"]}),
        ("Volume¦Issue #", "2¦3", {"issue_designation": "vol. 2, no. 3"}),
        ("Month¦Year", "March¦2009", {"date": ["2009-03"]}),
        ("Date¦Year", "2009-03-01¦2009.0", {"date": ["2009-03-01"]}),
        ("Year", "c. 1996", {"date": ["c. 1996"]}),
        ("Day¦Month¦Year", "3¦3¦2009", {"date": ["2009-03-03"]}),
        ("Last Name¦First Name¦Last Name 2¦First Name 2", "¦Cindy¦Ray¦Bo", {"creator": ["Cindy", "Ray, Bo"]}),
        (
            "Tags¦Zinesters",
            'DIY,"Race, class"¦"Doe, Jane","Roe, Ann"',
            {"subject": ["DIY", "Race, class"], "creator": ["Doe, Jane", "Roe, Ann"]},
        ),
        (
            "Subject¦Topic",
            "Doe, Jane, 1968¦punk (a, b), diy, art",
            {"subject": ["Doe, Jane, 1968", "punk (a, b)", "diy", "art"]},
        ),
        ("dc.contributor.author¦Call #", "A^^B¦Z 1", {"creator": ["A", "B"], "identifier": ["Z 1"]}),
        ("Language¦Lang", "N/A¦Greek, Modern (1453-)", {"language": ["el"]}),
        ("Pages¦Num Pages¦Year¦Created", "¦8¦2009¦2021-01-01", {"number_of_pages": "8", "date": ["2009"]}),
        ("Author (legal name)¦Author/Distro address¦Notes [private]¦Published (Y/N)", "a¦b¦c¦Y", {}),
        ("Subtitle", "More", {"title": "T: More"}),
        ("Pages", "1,200", {"number_of_pages": "1200"}),
        ("Notes", "Torn; see the back", {"public_notes": ["Torn; see the back"]}),
        ("DOI", "10.5555/x<3::A>2.0.CO;2-#", {"identifier": ["10.5555/x<3::A>2.0.CO;2-#"]}),
        ("Date added¦Notes (private)¦Creator email¦Location", "2020¦x¦a@example.org¦B4", {}),
    ],
)
def test_cells(bench, heading, cell, wanted):
    assert read(bench, heading, cell)[0] == wanted


@pytest.mark.parametrize(
    ("heading", "cell", "wanted", "words"),
    [
        ("Date", "01/02/2024", ["01/02/2024"], "date_order"),
        ("Date", "31/02/2009", ["31/02/2009"], "no day"),
        ("Date", "Mar-09", ["Mar-09"], "four digits"),
        ("Date", "39897", ["2009-03-25"], "spreadsheet's number"),
        ("Date", "#REF!", None, "spreadsheet's error"),
        ("ISBN", "9.78041E+12", ["9.78041E+12"], "rounded"),
    ],
)
def test_a_doubtful_cell_is_named_under_its_heading(bench, heading, cell, wanted, words):
    record, report = read(bench, heading, cell)
    assert next(iter(record.values()), None) == wanted
    assert [(each.line, each.field) for each in report.findings if words in each.message] == [(2, heading)]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "map.toml",
            'date_order = "dmy"\n[split]\ncreator = ","\n[columns]\nwho = "creator"\nNotes = ""\n"#5" = "date"',
        ),
        (
            "map.json",
            '{"date_order": "dmy", "split": {"creator": ","}, "Who": "creator", "notes": null, "When": "publish_date"}',
        ),
    ],
)
def test_a_map_overrides(bench, name, text):
    record, report = read(bench, "Who¦Notes¦When", "Ann, Bo¦private¦01/02/2024", map_file=bench.write(name, text))
    assert record == {"creator": ["Ann", "Bo"], "date": ["2024-02-01"]}
    assert {each.kind for each in report.findings} == {"missing"}


def test_a_map_may_be_a_table_and_names_a_column_that_is_not_there(bench):
    record, report = read(
        bench, "Who", "Ann", map_file=bench.write("map.csv", "column,field\nWho,creator\nWhen,date\n")
    )
    assert (record, 'column "When"' in report.findings[0].message) == ({"creator": ["Ann"]}, True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('Who = "creater"', 'Did you mean "creator"'),
        ("[colums]", '"columns"'),
        ("a = ", "not TOML"),
        ('[marc]\ntitle = "24"', "no rule"),
    ],
)
def test_a_broken_map_stops_the_load(bench, text, words):
    with pytest.raises(OpenIndexError, match=f"map.toml: .*{words}"):
        bench.load_file("x.csv", CLEAN, map_file=bench.write("map.toml", text))


def test_the_load_says_what_became_of_each_column(cli, tmp_path):
    (tmp_path / "x.csv").write_text("Zine Title,Keywords,Keywords,Shelf\nT,Art,Punk,B4\n")
    run = cli("load", "x.csv", "--default", "rights=Unknown", "--default", "creator=Doe, Jane")
    lines = [" ".join(line.split()) for line in run.out.splitlines()]
    assert run.status == 1
    assert {"title from Zine Title", "subject from Keywords (×2)", "unused Shelf"} <= {*lines}
    assert any(line.startswith("Nothing gives genre, date, language.") for line in lines)
    assert 'Did you mean "rights"' in cli("load", "x.csv", "--default", "right=x").err


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ('b,"Never closed,x', "never closed"),
        ("b,,Nobody", "no title"),
        ("Total,2,", "totals"),
        ("b,Doe, Jane,x", "4 cells"),
    ],
)
def test_a_broken_row_costs_only_itself(bench, row, words):
    report = bench.load_file(
        "x.csv", f'id,title,author\na,One,x\n{row}\nc,"Three, too",x\nd,7" single,x\n', defaults=REQUIRED
    )
    assert [each["title"] for each in bench.records()] == ["One", "Three, too", '7" single']
    assert [(each.line, words in each.message) for each in report.findings] == [(3, True)]


def test_a_default_fills_only_what_is_absent_and_changes_no_id(bench):
    text = "title,rights\nOne,Copyleft\nTwo,\n"
    bench.load_file("x.csv", text, defaults=REQUIRED)
    assert counts(bench.load_file("x.csv", text, defaults=REQUIRED | {"rights": "Please copy"})) == (0, 1, 1, 0)
    assert [each["rights"] for each in bench.records()] == [["Copyleft"], ["Please copy"]]
    assert counts(
        bench.load(work(license=...), zine(rights=[]), defaults={"license": "CC0-1.0", "rights": "Unknown"})
    ) == (2, 0, 0, 0)
    assert bench.index.get(f"{BASE}/press/book").data["license"] == "CC0-1.0"


def test_no_row_replaces_another_in_silence(bench):
    text = "id,title,author\n1,Apples,A\n1,Boats,B\n,Twin,C\n,Twin,C\n"
    report = bench.load_file("a.csv", text, defaults=REQUIRED)
    assert (counts(report), [each.kind for each in report.findings]) == (
        (3, 0, 1, 0),
        ["same id twice", "same record twice"],
    )
    assert counts(bench.load_file("a.csv", text, defaults=REQUIRED)) == (0, 0, 4, 0)
    other = bench.write("b.csv", "id,title,author\n1,Cheese,D\n")
    assert "id_prefix" in bench.index.load(other, defaults=REQUIRED).findings[0].message
    assert bench.index.load(other, defaults=REQUIRED, map_file=bench.write("m.toml", 'id_prefix = "b-"')).added == 1
    assert bench.load_file("c.csv", "id,title,author\n1,Apple,E\n", defaults=REQUIRED).revised == 1


def test_lists_that_were_pasted_together(bench):
    text = "Title,Author,Year\nA,x,2001\n\nAuthor,Title,Year,Subject\ny,B,2002,Punk\n"
    assert bench.load_file("x.csv", text, defaults=REQUIRED).findings == []
    assert [(each["title"], each["creator"]) for each in bench.records()] == [("A", ["x"]), ("B", ["y"])]


def test_a_table_with_no_header(bench):
    path, columns = bench.write("x.csv", "A,x\nB,y\n"), '"#1" = "title"\n"#2" = "creator"\n'
    assert (
        "has_header"
        in bench.index.load(path, defaults=REQUIRED, map_file=bench.write("m.toml", columns)).findings[0].message
    )
    report = bench.index.load(path, defaults=REQUIRED, map_file=bench.write("m.toml", f"{columns}has_header = false"))
    assert (counts(report), report.findings) == ((1, 0, 1, 0), [])


def test_two_stray_marks_do_not_swallow_the_rows_between(bench):
    bench.load_file("x.tsv", 'Title\tAuthor\tSize\n"Punk\tA\t5\nB\tB\t6\nC\tC\t7"\n', defaults=REQUIRED)
    assert [each["title"] for each in bench.records()] == ['"Punk', "B", "C"]


def test_only_the_sheets_of_records_are_read_and_none_replaces_another(bench):
    people, header = [["Name", "Notes", "City", "Date"], ["Jo", "has keys", "X", "2020"]], ["ID", "Title"]
    report = bench.load_file(
        "x.xlsx", workbook(People=people, A=[header, [1, "One"]], B=[header, [1, "Two"]]), defaults=REQUIRED
    )
    assert [each["title"] for each in bench.records()] == ["One", "Two"]
    assert [each.kind for each in report.findings] == ["sheet not read", "same id twice"]


def test_a_folder_s_other_tables_are_passed_over(bench):
    for name, content in {
        "zines.csv": CLEAN,
        "members.csv": "name,phone\nA,1\n",
        "~$zines.xlsx": "lock",
        "z.json": ndjson(zine()),
    }.items():
        bench.write(f"in/{name}", content)
    report = bench.index.load(bench.folder / "in", defaults=DEFAULTS)
    assert (counts(report), report.findings) == ((3, 0, 0, 0), [])


def test_cells_of_a_workbook(bench):
    rows = [["id", "title", "year", "pages"], [7, "=1+1", 2009, 24.0], [8, 1984, datetime.datetime(2009, 3, 1), None]]
    bench.load_file(
        "x.xlsx", workbook(One=rows, Two=[["title", "author", "year"], ["T", "A", 2000]]), defaults=REQUIRED
    )
    found = [(each["title"], each["date"], each.get("number_of_pages")) for each in bench.records()]
    assert found == [("=1+1", ["2009"], "24"), ("1984", ["2009-03-01"], None), ("T", ["2000"], None)]


CELLS = st.text('ab ,;"\n\té', max_size=6).map(str.strip)


@given(
    rows=st.lists(st.lists(CELLS, min_size=3, max_size=3), max_size=5),
    delimiter=st.sampled_from(",;\t"),
    end=st.sampled_from(["\n", "\r\n"]),
)
@settings(max_examples=200)
def test_what_the_csv_module_writes_is_read_back(rows, delimiter, end):
    lines = lines_of(stream_of(table(rows, delimiter=delimiter, lineterminator=end).encode()), Decoder(), 1000)
    assert [row.cells for row in Splitter(delimiter, 1000).rows(lines)] == rows


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_lines_across_the_chunks_of_a_large_file(end):
    lines = [f"{n},{'é' * (n % 7)}{end}" for n in range(150_000)]
    assert list(lines_of(stream_of("".join(lines).encode()), Decoder(), 1000)) == lines
