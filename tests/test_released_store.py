"""A store that the first release wrote answers as it did then. tests/stores/make_released.py says what each holds."""

import json
import tarfile
from pathlib import Path

import pytest
from support import released
from support.answers import answers, client_of, graph, load
from support.samples import BASE

from openindex_ld import Index

# All but the first use names and paths that a later release may want for a bundled profile.
each_store = pytest.mark.parametrize("old", ["everything", "namespaces", "own-agent", "own-agents"], indirect=True)


@pytest.fixture
def old(request, tmp_path, monkeypatch):
    """The store, and what the release answered. The rest of the archive is in the working folder."""
    with tarfile.open(Path(__file__).parent / f"stores/{request.param}-{released.COMMIT}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    with Index(tmp_path / "store") as index:
        yield index, json.loads(Path("released.json").read_bytes())


@each_store
def test_it_opens_whole_and_a_rebuild_changes_nothing(old):
    index, then = old
    assert answers(index, then["own profiles"]) == then["before"]
    assert [each.message for each in index.verify() if each.severity != "warning"] == []
    index.rebuild()
    assert answers(index, then["own profiles"]) == then["before"]
    assert index.verify("exported") == []


@each_store
def test_further_loads_do_what_they_did(old):
    index, then = old
    for path, options, outcome in then["later loads"]:
        assert load(index, path, options) == outcome, path
    assert answers(index, then["own profiles"]) == then["after"]
    assert index.verify() == []
    index.rebuild()
    assert answers(index, then["own profiles"]) == then["after"]


@each_store
@pytest.mark.parametrize("tree", ["exported", "exported-today"])
def test_its_exported_records_give_a_new_store_the_same_graph(old, tree):
    index, then = old
    index.export("exported-today", format="records")
    with Index("new") as new:
        assert new.load(tree, keep_invalid=True).rejected == 0
        assert graph(new) == then["before"]["graph"]


@pytest.mark.parametrize("old", ["own-agent"], indirect=True)
def test_an_own_agent_stays_the_store_s_own_and_no_zine_links_to_it(old):
    index, _ = old
    index.rebuild()
    client = client_of(index)
    assert index.get(f"{BASE}/agents/ada").data["display_name"] == "Sample Maker"
    assert client.get("/contexts/agent.jsonld").json["@context"]["display_name"] == "ex:displayName"
    assert "https://example.org/own#" in client.get("/shapes/agent.shacl.ttl").text
    assert index.get(f"{BASE}/zines/z").data["creator"] == ["ada"]
    assert {quad.split()[0] for quad in graph(index) if f"<{BASE}/agents/ada>" in quad} == {f"<{BASE}/agents/ada>"}
