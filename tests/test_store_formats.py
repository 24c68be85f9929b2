"""A store that an earlier release wrote opens whole. docs/store.md says how a fixture is made."""

import tarfile
from pathlib import Path

import pytest
from support.bench import Bench
from support.samples import BASE, zine

from openindex_ld.store.folder import FORMAT


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_store_of_each_format_opens_whole(tmp_path, version):
    with tarfile.open(Path(__file__).parent / f"stores/format-{version}.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    bench = Bench(tmp_path)

    def check():
        assert bench.index.get(f"{BASE}/zines/z", revision=1).data["title"] == "First title"
        assert bench.get("/zines/z", "application/ld+json").json["title"] == "Second title"
        assert bench.get("/press/book", "application/json").json["relations"] == {"superseded_by": f"{BASE}/press/v2"}
        assert bench.get("/zines/gone").status_code == 410
        assert bench.index.search("second", genre="Perzine")["total"] == 1
        assert bench.index.query(f'ASK {{ <{BASE}/nodes/b> skos:narrower [] . <urn:s> <urn:p> "from a file" }}')
        assert bench.index.get(f"{BASE}/articles/ai-1-a").grade == "A"

    with bench.index:
        check()
        assert [each.severity for each in bench.index.verify()] == ["warning"]
        assert [bench.get(path).status_code for path in ("/nodes/a", "/-/tree", "/-/concepts/ancestors?id=a")] == [
            200
        ] * 3
        assert "Run `openindex-ld rebuild`" in bench.get("/-/audit").json["detail"]
        assert bench.load(zine("new", subject=["A"])).added == 1
        assert bench.objects(f"{BASE}/zines/new", "schema:about") == [f"{BASE}/nodes/a"]
        check()
        assert bench.index.verify() == []
        assert bench.index.rebuild() == 9
        check()
