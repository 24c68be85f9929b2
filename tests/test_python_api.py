"""`Index.validate`, a report's repr, and the package's version."""

from importlib import metadata

from support.bench import Bench, counts
from support.catalogues import map_record, profile_folder
from support.samples import agent, ndjson, work, zine

import openindex_ld
from openindex_ld import bundled


def test_validate_finds_what_a_first_load_would_and_creates_no_store(bench):
    path = bench.write("records.ndjson", ndjson(work(), zine(rights=...), agent(legal_name="x")))
    report = bench.index.validate(path)
    assert not bench.index.path.exists()
    assert repr(report) == "Report(added=2, revised=0, unchanged=0, rejected=1, skipped=0, findings=<2 findings>)"
    assert counts(bench.index.validate([path], defaults={"rights": "Unknown"})) == (3, 0, 0, 0)
    assert report.findings == bench.index.load(path).findings


def test_validate_uses_the_stores_base_and_profiles_and_leaves_it_alone(tmp_path):
    bench = Bench(tmp_path, base_url="https://maps.example")
    with bench.index:
        bench.load(map_record(), profile=profile_folder(bench))
        before = bench.quads()
        path = bench.write("more.ndjson", ndjson(map_record("m2"), work(openindex="https://maps.example/press/book")))
        report = openindex_ld.Index(bench.index.path).validate(path)
        assert (counts(report), report.findings, bench.quads()) == ((2, 0, 0, 0), [], before)


def test_validate_takes_other_shapes(bench):
    tap = (bundled.SHAPES / "zinecore2-tap.csv").read_text().replace("Abstract,FALSE", "Abstract,TRUE")
    report = bench.index.validate(bench.write("z.ndjson", ndjson(zine())), shapes=bench.write("tap.csv", tap))
    assert [each.field for each in report.findings] == ["abstract"]


def test_the_version_is_the_installed_one(cli):
    assert openindex_ld.__version__ == metadata.version("openindex-ld")
    assert cli("--version").out == f"openindex-ld {openindex_ld.__version__}\n"
