"""Curators' decisions: reading SSSOM tables, their effect on the graph, and their life in the ledger."""

import csv
import io

import openpyxl
import pytest
from support.bench import Bench, counts
from support.decisions import HEADER, SUBJECTS, audited, decide, means, related, same, table, veto
from support.samples import BASE, agent, at_uri, node, publication, zine

from openindex_ld.rdf.prefixes import SKOS

A, B, Y, Z = (f"{BASE}/{path}" for path in ("nodes/a", "nodes/b", "zines/y", "zines/z"))
AGENT, TABLE = f"{BASE}/agents/ag", f"{BASE}/-/graphs/files/decisions.sssom.tsv"
BLOCK = [["#curie_map:"], [f"#  mine: {BASE}/nodes/"], ["#comment: ours, so far"]]
ROWS = [list(HEADER), list(means("Café", "mine:a"))]


def delimited(rows, encoding="utf-8", **options):
    text = io.StringIO()
    csv.writer(text, **options).writerows([*row, *[""] * (5 - len(row))] for row in rows)
    return text.getvalue().encode(encoding)


def workbook(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("d.sssom.tsv", "\n".join("\t".join(row) for row in BLOCK + ROWS).encode()),
        ("d.sssom.tsv", delimited(BLOCK + ROWS, "utf-16", delimiter="\t")),
        ("d.sssom.tsv", delimited(BLOCK + ROWS, "cp1252", delimiter="\t", quoting=csv.QUOTE_ALL)),
        ("d.sssom.csv", delimited(BLOCK + ROWS, "utf-8-sig")),
        ("d.csv", delimited(BLOCK + ROWS, delimiter=";")),
        ("d.sssom (1).txt", delimited([*BLOCK, [], *ROWS, [], ["# a remark"]], delimiter="\t")),
        ("d.sssom.xlsx", workbook(BLOCK + ROWS)),
        ("Book1.xlsx", workbook(BLOCK + ROWS)),
        ("d.sssom.tsv", table(means("café", "nodes:a")).encode()),
        ("d.sssom.tsv", table(means("café", f"<{A}>")).encode()),
        ("d.sssom.tsv", table(means("café", at_uri("a"))).encode()),
        (
            "d.sssom.tsv",
            f"# Not: YAML: at all\nObject ID\tSubject Label\tPredicate ID\n{A}\t café \t{SKOS}exactMatch".encode(),
        ),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_table_loads_as_a_spreadsheet_or_a_person_saves_it(bench, name, content):
    bench.load(zine(subject=["Café"]), node())
    report = bench.load_file(name, content)
    assert counts(report) == (1, 0, 0, 0)
    assert {each.kind for each in report.findings} <= {"not UTF-8"}
    assert bench.objects(Z, "schema:about") == [A]
    assert counts(bench.load_file(name, content)) == (0, 0, 1, 0)
    assert bench.index.verify([bench.folder / name, bench.folder / "records-0.ndjson"]) == []


@pytest.mark.parametrize(
    ("row", "field", "said"),
    [
        (means("", A), "subject_label", "has no subject"),
        (means("x", ""), "object_id", "is empty"),
        (means("x", "Feminism"), "object_id", "not an IRI"),
        (means("x", "subject:feminism"), "object_id", 'Did you mean "subjects"?'),
        (means("x", "subjects:a b"), "object_id", "not an IRI"),
        (means("x", A, "No"), "predicate_modifier", "Write Not"),
        (("", "x", "skos:closeMtach", "", A), "predicate_id", 'Did you mean "skos:closeMatch"?'),
        (("", "x", "skos:related", "", A), "predicate_id", "does not say that a subject means"),
        (related(A, "broader", A), "object_id", "are the same"),
        (same(f"{Z}#creator-1", AGENT), "subject_label", "Give the creator's name"),
        (same(AGENT, f"{Z}#creator-1"), "object_id", "must be the row's subject"),
        (veto("Quibbles", A), "predicate_modifier", "Line 2 says the opposite"),
        (means("x", "wd:Q1,wd:Q2"), "object_id", "no id of wikidata"),
        (veto("x", "sssom:NoTermFound"), "predicate_modifier", "Remove one"),
        ((*means("x", A), "extra"), None, "6 cells"),
    ],
)
def test_a_bad_row_is_a_finding_with_its_line_and_the_rest_load(bench, row, field, said):
    bench.load(zine(subject=["Quibbles"]), node())
    report = decide(bench, means("quibbles", A), row)
    (finding,) = report.findings
    assert (finding.line, finding.field, finding.severity, counts(report)) == (3, field, "violation", (1, 0, 0, 1))
    assert said in finding.message
    assert bench.objects(Z, "schema:about") == [A]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "No row names the columns"),
        ("subject_label\tpredicate_id\tobjet_id\n", "no column object_id"),
        (table(veto("quibbles", A)).replace("predicate_modifier", "negated"), "only under the heading"),
        (table(veto("quibbles", A)).replace("predicate_modifier", ""), "only under the heading"),
        ("#predicate_modifier: Not\n" + table(means("quibbles", A)), "Give it as a column"),
        ("#curie_map:\n#  skos: http://example.org/\n" + table(veto("quibbles", A)), "Correct its prefix"),
        (table(means("quibbles", "nowhere:a")), "not known"),
    ],
)
def test_a_table_that_is_wrong_throughout_does_not_replace_the_stored_one(bench, content, said):
    bench.load(zine(subject=["Quibbles"]), node())
    decide(bench, means("quibbles", A))
    report = bench.load_file("decisions.sssom.tsv", content)
    assert report.rejected == 1
    assert said in report.findings[0].message
    assert bench.objects(Z, "schema:about") == [A]


def test_loading_a_table_again_replaces_it_and_says_what_that_undoes(bench):
    bench.load(zine(subject=["One", "Two"]), node(), node("b"))
    decide(bench, means("one", A), means("two", B))
    report = decide(bench, means("one", A))
    assert [each.kind for each in report.findings] == ["decisions undone"]
    assert bench.objects(Z, "schema:about") == [A]
    decide(bench, means("two", B), name="more.sssom.tsv")
    bench.load(zine(title="Reloaded", subject=["two", "one"]))
    assert bench.objects(Z, "schema:about") == [A, B]
    assert bench.index.withdraw(TABLE, "Wrong")
    assert bench.objects(Z, "schema:about") == [B]


@pytest.mark.parametrize(
    ("row", "arrival", "triple"),
    [
        (means("quibbles", B), node("b"), (Z, "schema:about", B)),
        (related(A, "broader", B), node("b"), (B, "skos:narrower", A)),
        (same(Y, Z), zine("y"), (Z, "schema:sameAs", Y)),
        (same(f"{Z}#creator-1", AGENT, name="sample maker"), agent(), (f"{Z}#creator-1", "schema:sameAs", AGENT)),
    ],
    ids=["subject", "concepts", "records", "creator"],
)
def test_a_decision_waits_for_what_it_names_and_lapses_when_that_goes(bench, row, arrival, triple):
    def state():
        axioms = bench.values(f"SELECT ?s {{ GRAPH <{BASE}/-/graphs/decisions> {{ ?s a owl:Axiom }} }}")
        return bench.objects(*triple[:2]), len(axioms), len(audited(bench, "waiting-decision"))

    bench.load(zine(subject=["Quibbles"]), node())
    report = decide(bench, row)
    assert [(each.severity, each.kind, each.line) for each in report.findings] == [("warning", "decision waits", 2)]
    assert state() == ([], 0, 1)
    bench.load(arrival)
    assert state() == ([triple[2]], 1, 0)
    served = bench.get(triple[0].removeprefix(BASE).partition("#")[0], "application/n-triples").text
    assert any(line.startswith(f"<{triple[0]}>") and line.endswith(f"<{triple[2]}> .") for line in served.splitlines())
    assert bench.index.verify() == []
    bench.index.withdraw(next(each for each in (B, Y, AGENT) if each in row), "Gone")
    assert state() == ([], 0, 1)
    assert "is withdrawn" in audited(bench, "waiting-decision")[0]["message"]


def test_a_decision_on_a_creator_lapses_with_the_name_and_no_longer_shows_it(bench):
    orcid = "https://orcid.org/0000-0002-1825-0097"
    bench.load(zine(creator=["Former Name"]), publication(creator=["Ann"]))
    decide(
        bench, same(f"{Z}#creator-1", orcid, name="Former Name"), same("publications:p#creator-1", orcid, name="Ann")
    )
    assert len(bench.values(f"SELECT ?s {{ ?s schema:creator/schema:sameAs <{orcid}> }}")) == 2
    assert orcid in bench.get("/zines/z", "text/html").text
    bench.load(zine(creator=["Pen Name"]))
    assert bench.objects(f"{Z}#creator-1", "schema:sameAs") == []
    assert "has another name" in audited(bench, "waiting-decision")[0]["message"]
    assert "Former Name" not in str(bench.quads()) + str(bench.index.audit())


def test_a_veto_in_one_table_overrules_another(bench):
    bench.load(zine(), zine("y"))
    decide(bench, same(Z, Y))
    decide(bench, same(Y, Z, "Not"), name="later.sssom.tsv")
    assert bench.values("SELECT ?s { ?s schema:sameAs [] }") == []
    assert "later.sssom.tsv" in audited(bench, "overruled-decision")[0]["message"]
    decide(bench, name="later.sssom.tsv")
    assert bench.values("SELECT ?s { ?s schema:sameAs [] }") == [Y, Z]


def test_the_graph_describes_a_decision_as_sssom_does(bench):
    bench.load(zine())
    header = "subject_label\tpredicate_id\tpredicate_modifier\tobject_id\tauthor_id\tconfidence\tcomment\n"
    row = "latex\tskos:closeMatch\tnot\tsubjects:art\torcid:0000-0002-1825-0097\t0,85\tAsk the desk\n"
    assert bench.load_file("decisions.sssom.tsv", header + row).findings == []
    (found,) = bench.index.query(
        f"""PREFIX sssom: <https://w3id.org/sssom/> SELECT * {{ [] a owl:Axiom ; sssom:subject_label "latex" ;
        sssom:predicate_modifier sssom:NegatedPredicate ; owl:annotatedProperty skos:closeMatch ; sssom:confidence ?c ;
        owl:annotatedTarget <{SUBJECTS}art> ; <http://purl.org/pav/authoredBy> [] ; dcterms:isPartOf <{TABLE}> }}"""
    )
    assert found["c"].value == "0.85"
    assert "Ask the desk" not in str(bench.quads())


def test_an_exported_tree_has_the_decisions_and_gives_the_same_graph(bench, tmp_path):
    bench.load(zine(subject=["=Quibbles", "Music"]), zine("y"), node(label="Music"))
    bench.load_file("v.ttl", f"<https://v.example/c#1> a <{SKOS}Concept> .")
    rows = [means("=quibbles", "https://v.example/c#1"), veto("music", A), same(Z, Y), related(A, "broader", B)]
    bench.load_file(
        "Our Decisions.xlsx", workbook([HEADER, *([f"'{c}" if c[:1] == "=" else c for c in r] for r in rows)])
    )
    bench.index.export(tmp_path / "tree", format="records")
    (exported,) = (tmp_path / "tree/_files").glob("*.sssom.tsv")
    assert "\t'=quibbles\trdfs literal\tskos:closeMatch\t" in exported.read_text()
    other = Bench(tmp_path / "other")
    with other.index:
        assert other.index.load(tmp_path / "tree").rejected == 0
        assert other.quads() == bench.quads()
        assert other.objects(Z, "schema:about") == ["https://v.example/c#1"]
    assert bench.index.verify(tmp_path / "tree") == []
    assert bench.index.load(tmp_path / "tree").added == 0


def test_validate_checks_the_rows_and_stores_nothing(bench):
    report = bench.index.validate(bench.write("d.sssom.tsv", table(means("x", A), means("y", "?"))))
    assert (counts(report), [each.line for each in report.findings]) == ((1, 0, 0, 1), [3])
    assert not bench.index.path.exists()


def test_a_corrected_copy_replaces_the_table_from_any_folder_and_format(bench):
    bench.load(zine(subject=["One"]), node(), node("b"))
    decide(bench, means("one", A))
    bench.load_file("downloads/decisions.sssom.xlsx", workbook([HEADER, means("one", B)]))
    assert bench.objects(Z, "schema:about") == [B]
    for concept, folder in ((A, "north"), (B, "south")):
        bench.write(f"both/{folder}/decisions.sssom.tsv", table(means("one", concept)))
    assert [bench.index.load(bench.folder / "both").unchanged for _ in range(2)][1] == 2
    assert bench.objects(Z, "schema:about") == [A, B]


def test_a_second_sheet_of_decisions_is_not_lost_in_silence(bench):
    book = openpyxl.load_workbook(io.BytesIO(workbook([HEADER, means("one", A)])))
    book.copy_worksheet(book.active)
    book.save(bench.write("d.sssom.xlsx", b""))
    assert "Several sheets" in bench.index.load(bench.folder / "d.sssom.xlsx").findings[0].message


@pytest.mark.parametrize(
    ("text", "days"), [("2026/3/4", ["2026-03-04"]), ("2026-03-04 00:00:00", ["2026-03-04"]), ("04/03/2026", [])]
)
def test_a_date_is_read_or_reported(bench, text, days):
    report = bench.load_file("d.sssom.tsv", f"#mapping_date: {text}\n{table(means('x', 'subjects:art'))}")
    assert (bench.values("SELECT ?d { [] dcterms:created ?d }"), len(report.findings)) == (days, not days)


def test_a_bundled_concept_may_be_named_where_the_store_serves_it_and_a_slip_gets_a_hint(tmp_path):
    bench = Bench(tmp_path, base_url="https://lib.example")
    with bench.index:
        bench.load(zine(subject=["X"]))
        report = decide(bench, means("x", "https://lib.example/terms/subjects/art"), means("y", "subjects:feminsm"))
        assert bench.values("SELECT ?c { [] schema:about ?c }") == [f"{SUBJECTS}art"]
        assert 'Did you mean "feminism"?' in report.findings[0].message


def test_a_withdrawal_names_the_table_that_still_mentions_the_record(bench, cli):
    bench.load(zine())
    decide(bench, same(f"{Z}#creator-1", "wd:Q1", name="Sample Maker"))
    assert (
        "decisions.sssom.tsv names this record"
        in cli("withdraw", Z, "--reason", "Asked", "--store", bench.index.path).err
    )
