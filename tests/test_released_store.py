"""A store that the first release wrote answers as it did then. tests/stores/make_released.py says what each holds."""

import json
import re
import tarfile
from pathlib import Path

import pytest
from support import released
from support.answers import answers, client_of, graph, load
from support.decisions import SUBJECTS, means, table
from support.samples import BASE

from openindex_ld import Index

_ADDED = re.compile(rf"(\S+ <http://schema.org/(about|genre)> )?<{BASE}/terms/(subjects|genres)[/>]")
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


def without_vocabulary_links(found):
    """The release made no link to a bundled subject or genre, and had none of them in its graph. All else counts."""
    if isinstance(found, dict):
        return {key: without_vocabulary_links(value) for key, value in found.items()}
    return [each for each in found if not _ADDED.match(str(each))] if isinstance(found, list) else found


@each_store
def test_it_opens_whole_and_a_rebuild_only_adds_links(old):
    index, then = old
    assert answers(index, then["own profiles"]) == then["before"]
    assert [each.message for each in index.verify() if each.severity != "warning"] == []
    index.rebuild()
    assert without_vocabulary_links(answers(index, then["own profiles"])) == then["before"]
    assert index.verify("exported") == []


@each_store
def test_further_loads_do_what_they_did(old):
    index, then = old
    for path, options, outcome in then["later loads"]:
        assert load(index, path, options) == outcome, path
    assert without_vocabulary_links(answers(index, then["own profiles"])) == then["after"]
    assert index.verify() == []
    index.rebuild()
    assert without_vocabulary_links(answers(index, then["own profiles"])) == then["after"]


@each_store
@pytest.mark.parametrize("tree", ["exported", "exported-today"])
def test_its_exported_records_give_a_new_store_the_same_graph(old, tree):
    index, then = old
    index.export("exported-today", format="records")
    with Index("new") as new:
        assert new.load(tree, keep_invalid=True).rejected == 0
        assert without_vocabulary_links(graph(new)) == then["before"]["graph"]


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


@pytest.mark.parametrize("old", ["everything"], indirect=True)
def test_its_links_can_be_curated_before_and_after_its_first_write(old):
    index, _ = old
    client = client_of(index)
    assert index.audit()["links"]["explained"] == []
    assert [
        client.get(path).status_code for path in ("/-/suggestions", "/-/audit", "/-/search?creator=x&held_by=y")
    ] == [200] * 3
    index.suggest(output="s.sssom.tsv")
    Path("d.sssom.tsv").write_text(table(means("Feminism", "subjects:art")))
    assert index.load(["s.sssom.tsv", "d.sssom.tsv"]).rejected == 0
    assert index.query(f"ASK {{ [] schema:keywords 'Feminism' ; schema:about <{SUBJECTS}art> }}")
