"""Bombs, entities and input past a limit, each given to a real `load` that has little memory."""

import gzip
import io
import os
import subprocess
import sys
import zipfile

import pytest
from support.catalogues import workbook
from support.samples import ndjson, zine
from support.servers import COMMAND

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only on Linux does RLIMIT_DATA cover mapped memory")

MB = 1 << 20
MEMORY_BYTES = 320 * MB
RECORD_LIMIT = "larger than 100,000 bytes, which is the limit"
TERM_LIMIT = "larger than 16 MB, which is Oxigraph's limit"
UNPACKING_LIMIT = "unpacks to over 200 times its size, which is the limit"
NESTING_LIMIT = "nested deeper than 2,000 levels, which is the limit"
ENTITY_LIMIT = "grows past 1,024 bytes, which is the limit"

RDF_XML = (
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="urn:x:">'
    '<rdf:Description rdf:about="urn:x:a"><x:p>{}</x:p></rdf:Description></rdf:RDF>'
)
MARC_XML = (
    '<collection xmlns="http://www.loc.gov/MARC21/slim"><record><datafield tag="245" ind1=" " ind2=" ">'
    '<subfield code="a">{}</subfield></datafield></record></collection>'
)
LAUGHS = '<!ENTITY a0 "ha">' + "".join(f'<!ENTITY a{n + 1} "{f"&a{n};" * 10}">' for n in range(12))


def cap_memory():
    import resource

    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))


def refusal(bench, name, content):
    """What the command says, on one line. A good file beside the bad one must land, and nothing else."""
    paths = bench.write(name, content), bench.write("good.ndjson", ndjson(zine()))
    run = subprocess.run(
        [*COMMAND, "load", *(path.name for path in paths), "--store", bench.index.path],
        cwd=bench.folder,
        # openpyxl imports NumPy, whose BLAS would reserve memory for each core.
        env=os.environ | {"OPENINDEX_LD_RECORD_BYTES": "100000", "OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=cap_memory,
        capture_output=True,
        text=True,
        timeout=120,
    )
    paths[0].unlink()
    assert (run.returncode, run.stderr) == (1, "")
    assert name in run.stdout
    assert bench.records() == [zine()]
    assert not any("urn:x:" in quad for quad in bench.quads())
    return " ".join(run.stdout.split())


def bomb(head, unit):
    """It unpacks to a gigabyte."""
    return gzip.compress(head) + gzip.compress(unit * (4 * MB // len(unit))) * 256


def edited_workbook(old, new, doctype=""):
    saved = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(Zines=[["Title", "Creator"], ["TITLE", "Ada"]]))) as plain,
        zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as edited,
    ):
        for name in plain.namelist():
            text = plain.read(name).decode()
            edited.writestr(name, doctype + text.replace(old, new) if old in text else text)
    return saved.getvalue()


def with_entities(suffix, declarations, text):
    doctype = f"<!DOCTYPE a [{declarations}]>"
    if suffix == "xlsx":
        return edited_workbook("TITLE", text, doctype)
    return doctype + {"rdf": RDF_XML, "xml": MARC_XML}[suffix].format(text)


def far_cells():
    return "".join(f'<row r="{n}"><c r="XFD{n}"><v>1</v></c></row>' for n in range(3, 20_000)) + "</sheetData>"


OUTSIZED = {
    "bomb.ndjson.gz": (lambda: bomb(b"", b"{}\n"), UNPACKING_LIMIT),
    "bomb.csv.gz": (lambda: bomb(b"Title,Creator\n", b"a"), UNPACKING_LIMIT),
    "bomb.xlsx": (lambda: edited_workbook("TITLE", "a" * 65 * MB), UNPACKING_LIMIT),
    "laughs.rdf": (lambda: with_entities("rdf", LAUGHS, "&a12;"), ENTITY_LIMIT),
    "commented.rdf": (lambda: with_entities("rdf", f"<!--{LAUGHS}-->", "a"), ENTITY_LIMIT),
    "laughs.xml": (lambda: with_entities("xml", LAUGHS, "&a12;"), "entities that grow without end"),
    "laughs.xlsx": (lambda: with_entities("xlsx", LAUGHS, "&a12;"), "declares XML entities"),
    "deep.json": (lambda: "[" * 50_000 + "]" * 50_000, "nested deeper than 64 levels, which is the limit"),
    "deep.jsonld": (lambda: '[{"urn:x:p": 1},' + '{"urn:x:p":' * 5000 + "1" + "}" * 5000 + "]", NESTING_LIMIT),
    "deep.ttl": (lambda: "<urn:x:a> <urn:x:p> <<( " * 50_000 + " )>>" * 50_000, NESTING_LIMIT),
    "deep.rdf": (lambda: RDF_XML.format("<x:A><x:p>" * 20_000 + "</x:p></x:A>" * 20_000), NESTING_LIMIT),
    "long.json": (lambda: ndjson(zine("long", title="a" * 2 * MB)), RECORD_LIMIT),
    "long.csv": (lambda: f"Title,Creator\n{'a' * 2 * MB},Ada\n", RECORD_LIMIT),
    "long.mrc": (lambda: f"00100nam a2200037 a 4500245001000000\x1e{'a' * 2 * MB}\x1e\x1d", RECORD_LIMIT),
    "long.xml": (lambda: MARC_XML.format("word " * MB), RECORD_LIMIT),
    "long.ttl": (lambda: f'<urn:x:a> <urn:x:p> "{"a" * 20 * MB}" .', TERM_LIMIT),
    "long.rdf": (lambda: RDF_XML.format("a" * 20 * MB), TERM_LIMIT),
    "long.jsonld": (lambda: f'{{"@id": "urn:x:a", "urn:x:p": "{"a" * 20 * MB}"}}', TERM_LIMIT),
    "wide.xlsx": (lambda: edited_workbook("</sheetData>", far_cells()), "almost all empty cells"),
    "tall.xlsx": (lambda: edited_workbook('<row r="2"', '<row r="2000000000"'), "almost all empty cells"),
}


@pytest.mark.parametrize("name", OUTSIZED)
def test_it_is_refused_by_name_and_limit(bench, name):
    make, limit = OUTSIZED[name]
    assert limit in refusal(bench, name, make())


@pytest.mark.parametrize("suffix", ["rdf", "xml", "xlsx"])
def test_an_external_entity_is_not_read(bench, suffix):
    private = bench.write("private.txt", "Unpublished")
    said = refusal(bench, f"a.{suffix}", with_entities(suffix, f'<!ENTITY a SYSTEM "{private.as_uri()}">', "&a;"))
    assert "entit" in said and "Unpublished" not in said
    assert not any(b"Unpublished" in path.read_bytes() for path in bench.index.path.rglob("*") if path.is_file())
