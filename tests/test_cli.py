"""Commands, their output and their exit statuses."""

import json
import os
import pty
import socket
import subprocess
import sys

import pytest
import rdflib
from rdflib.namespace import SH
from support.samples import BASE, ndjson, work, zine
from support.servers import COMMAND

from openindex_ld import bundled


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    (tmp_path / "good.ndjson").write_text(ndjson(work(), zine(title="Öl, \x1b[31mred")), encoding="utf-8")
    (tmp_path / "bad.ndjson").write_text(ndjson(*(work(f"press/w{n}", license=...) for n in range(5)), zine("b")))


def test_the_summary_groups_findings_by_kind(cli):
    run = cli("load", "bad.ndjson")
    assert run.status == 1
    for line in ("5 violations: missing (license)", f"bad.ndjson:1  {BASE}/press/w0", "… and 2 more"):
        assert line in run.out
    *_, counts, _, _, command = run.out.splitlines()
    assert counts.endswith("1 added, 0 revised, 0 unchanged, 5 rejected")
    assert command == "  openindex-ld load bad.ndjson"


def test_rows_with_a_gap_are_told_the_options_that_admit_them(cli, tmp_path):
    (tmp_path / "gaps.csv").write_text("Title,Creator,Subject,Genre,Date,Language,Rights\nA,B,,Perzine,2009,en,Unknown")
    remedy = "--keep-invalid admits"
    assert remedy in " ".join(cli("load", "gaps.csv").out.split())
    assert remedy not in " ".join(cli("load", "gaps.csv", "--keep-invalid").out.split())
    assert remedy not in " ".join(cli("load", "bad.ndjson").out.split())


def test_the_json_report(cli, tmp_path):
    cli("load", "bad.ndjson", "--report", "r.json")
    report = json.loads((tmp_path / "r.json").read_bytes())
    findings = report.pop("findings")
    assert report == {"added": 1, "revised": 0, "unchanged": 0, "rejected": 5}
    assert findings[4].pop("message").startswith("license is missing")
    place = {"file": "bad.ndjson", "line": 5, "record": f"{BASE}/press/w4"}
    assert findings[4] == place | {"field": "license", "severity": "violation"}


def test_validate_needs_no_store_and_reports_as_shacl(cli, tmp_path):
    assert cli("validate", "good.ndjson").status == 0
    assert cli("validate", "bad.ndjson", "--report", "r.ttl").status == 1
    report = rdflib.Graph().parse(tmp_path / "r.ttl")
    assert [each.value for each in report.objects(None, SH.conforms)] == [False]
    assert set(map(str, report.objects(None, SH.focusNode))) == {f"{BASE}/press/w{n}" for n in range(5)}
    assert not (tmp_path / "store").exists()


def test_validate_with_ones_own_shacl(cli, tmp_path):
    (tmp_path / "house.ttl").write_text(
        f"""@prefix sh: <{SH}> . [] sh:targetClass <https://openindex.id/terms/Work> ;
            sh:property [ sh:path <http://schema.org/keywords> ; sh:minCount 1 ] ."""
    )
    run = cli("validate", "good.ndjson", "--shapes", "house.ttl")
    assert (run.status, "subjects is missing" in run.out) == (1, True)


def test_query_formats(cli, tmp_path):
    cli("load", "good.ndjson")
    query = "SELECT ?title { [] a zine:Zine ; schema:name ?title }"
    (tmp_path / "q.rq").write_text(query)
    assert cli("query", "@q.rq").out.splitlines()[2] == r"Öl, \x1b[31mred"
    assert json.loads(cli("query", query, "--format", "json").out)["head"] == {"vars": ["title"]}
    assert cli("query", query, "--format", "csv").out == 'title\r\n"Öl, \x1b[31mred"\r\n'
    assert cli("query", "ASK { ?s a oi:Node }").out == "false\n"
    assert len(rdflib.Graph().parse(data=cli("query", "CONSTRUCT WHERE { ?s oi:grade ?g }").out, format="turtle")) == 2


def test_export_withdraw_and_rebuild(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENINDEX_LD_STORE", "elsewhere")
    cli("load", "good.ndjson")
    assert cli("withdraw", f"{BASE}/zines/z", "--reason", "Asked").status == 0
    assert cli("rebuild").out == "Rebuilt the graph from 1 record.\n"
    assert cli("export", "--format", "turtle", "--output", "all.ttl").status == 0
    dump = cli("export").out
    assert len(rdflib.Graph().parse(tmp_path / "all.ttl")) == len(dump.splitlines()) > 10
    assert "zines/z" not in dump
    assert (tmp_path / "elsewhere/FORMAT").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("load", "absent.json"), "absent.json: No such file"),
        (("load", "good.ndjson", "--profile", "zines"), 'Did you mean "zine"'),
        (("load", "good.ndjson", "--base-url", "example.org"), "https://example.org"),
        (("load", "good.ndjson", "--report", "r.txt"), ".json or .ttl"),
        (("load", "good.ndjson", "--store", "good.ndjson"), "is a file"),
        (("query", "ASK {}", "--store", "absent"), "There is no store"),
        (("query", "SELECT * {\n ?s ?p }"), "line 2, column"),
        (("query", "DROP ALL"), "Updates are refused"),
        (("query", "ASK {}", "--format", "xls"), "Use one of"),
        (("query", "ASK {}", "--format", "turtle"), "cannot be answered in that format"),
        (("shapes", "good.ndjson"), "not JSON"),
        (("export", "--format", "xls"), "Use one of"),
        (("withdraw", "press/book", "--reason", "x"), f"Did you mean {BASE}/press/book?"),
        (("serve", "--store", "absent", "--port", "0"), "There is no store"),
        (("serve", "--tls-cert", "good.ndjson"), "not a certificate"),
        (("serve", "--trusted-proxy", "nginx"), "10.0.0.0/8"),
    ],
)
def test_a_command_that_cannot_run_says_why(cli, arguments, words):
    cli("load", "good.ndjson")
    run = cli(*arguments)
    assert (run.status, run.out) == (2, "")
    assert words in run.err


def test_a_port_that_is_taken(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = cli("serve", "--demo", "--port", taken.getsockname()[1])
    assert (run.status, "Choose another --host or --port" in run.err) == (2, True)


def test_a_terminal_gets_a_progress_bar_on_stderr(tmp_path):
    screen, terminal = pty.openpty()
    command, environment = [*COMMAND, "load", "good.ndjson"], os.environ | {"TERM": "xterm"}
    run = subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=terminal, env=environment, check=True)
    shown = os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
    assert b"Starting" in shown
    assert b"\x1b" not in run.stdout


def test_help_imports_no_rdf_library():
    run = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True)
    assert "validate" in run.stdout
    assert not any(name in run.stderr for name in ("pyoxigraph", "rdflib", "flask", "numpy"))


def test_records_that_no_shape_targets_are_not_passed_in_silence(cli, tmp_path):
    (tmp_path / "t.csv").write_text("target,propertyID,mandatory\nsdo:Book,dct:extent,true\n")
    assert "2 warnings: nothing checked" in cli("validate", "good.ndjson", "--shapes", "t.csv").out
    run = cli("validate", "good.ndjson", "--shapes", bundled.SHAPES / "zinecore2-tap.csv")
    assert ("1 warning: nothing checked" in run.out, "applies to this work" in run.out) == (True, True)


def test_a_report_inside_the_loaded_folder_is_not_a_record(cli, tmp_path):
    (tmp_path / "bad.ndjson").unlink()
    assert [cli("load", ".", "--report", "r.json").status for _ in range(2)] == [0, 0]


def test_an_export_whose_name_suggests_another_format_says_so(cli, demo):
    assert "--format csv" in cli("export", "--store", demo.index.path, "--output", "all.csv").err
    assert cli("export", "--store", demo.index.path, "--output", "all.nq").err == ""
