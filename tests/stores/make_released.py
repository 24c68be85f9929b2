"""Writes the archives for test_released_store.py that are missing, by running the first release.

Each holds `store`, its `exported` records, the `inputs` of its loads, and `released.json`: what the release answered
for the store, and what it answered after the later loads.
"""

import json
import shutil
import sys
import tarfile
from contextlib import chdir
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support import released
from support.samples import BASE, article, correction, edge, enveloped, namespace, ndjson, node, relation, work, zine

HERE = Path(__file__).parent
VOCABULARY = """@prefix skos: <http://www.w3.org/2004/02/skos/core#> .
<https://example.org/harbours> a skos:Concept ; skos:prefLabel "Harbours"@en, "Häfen"@de .
"""


def profile(name, kind, terms, path=None):
    """The first key after `id` is mandatory."""
    terms = {"id": "dct:identifier"} | terms
    manifest = f'name = "{name}"\ncontext = "context.jsonld"\nshapes = "tap.csv"\ntypes = ["ex:{kind}"]\n'
    prefixes = {"dct": "http://purl.org/dc/terms/", "ex": "https://example.org/own#"}
    rows = "".join(f"{each},{number < 2},xsd:string\n" for number, each in enumerate(terms.values()))
    return {
        "profile.toml": manifest + (f'path = "{path}"\n' if path else ""),
        "context.jsonld": json.dumps({"@context": prefixes | terms}),
        "tap.csv": f"propertyID,mandatory,valueDataType\n{rows}",
    }


def load(*records, **options):
    return "ndjson", ndjson(*records), options


def agent(key, name="Sample Maker", **more):
    return {"id": key, "display_name": name, "name": name.upper(), "kind": "Person", **more}


def publication(key, title="A Periodical"):
    return {"id": key, "title": title, "creator": ["ada"], "issued": "1999"}


AGENT = {"display_name": "ex:displayName", "name": "ex:name", "kind": "ex:kind", "legal_name": "ex:legalName"}
PUBLICATION = {"title": "dct:title", "creator": "dct:creator", "issued": "dct:issued"}
HOLDING = {"zine_id": "ex:zine", "repository_id": "ex:repository", "location": "ex:location"}
MAP = {"title": "dct:title", "makers": "dct:creator", "subjects": "dct:subject", "sheet": "ex:sheet"}
HARBOUR = {"id": "m1", "title": "Sample Harbour", "makers": ["Sample, Ada"], "subjects": ["Harbours"], "sheet": "4"}

STORES = {
    "everything": {
        "profiles": {"map": profile("map", "Map", MAP)},
        "loads": [
            load(
                namespace(),
                work(subjects=["A"], language="en", identifiers={"isbn": "9781234567897"}),
                zine(title="First title", subject=["Harbours"]),
                zine("gone"),
                zine("a b/ü", title="Mühle"),
                zine(id=..., title="Without an id"),
                article(doi="10.5555/sample", authors=["Sample, Ben"]),
                {"finc.id": "ai-1-flat", "finc.format": "ElectronicArticle", "rft.atitle": "A Flat Article"},
                enveloped(node(externalIds=[{"system": "wikidata", "identifier": "Q4115189"}])),
                node("b"),
                relation("near", symmetric=True),
                edge(),
                edge(slug="near"),
            ),
            load(zine("invalid", title=...), keep_invalid=True),
            load(HARBOUR, profile="inputs/map"),
            ("ttl", VOCABULARY, {}),
            ("nt", '<urn:s> <urn:p> "in a named graph" .\n', {"graph": "https://example.org/graph"}),
            load(correction("press/v2", "press/book"), zine(title="Second title"), HARBOUR | {"sheet": "5"}),
        ],
        "withdrawn": ["zines/gone"],
        "later": [
            load(
                zine(title="Third title"),
                zine(id=..., title="Without an id"),
                work("press/new"),
                edge("b", "near", "a"),
            ),
            load(HARBOUR | {"id": "m2"}),
            load(zine("gone"), work(title="A work is permanent")),
        ],
    },
    "namespaces": {
        "profiles": {},
        "loads": [
            load(namespace("agents"), work("agents/ada"), namespace("publications"), work("publications/one")),
            load(work("repositories/one"), work("holdings/one"), work("agents/gone"), zine(creator=["ada"])),
        ],
        "withdrawn": ["agents/gone"],
        "later": [
            load(work("agents/ben"), correction("publications/two", "publications/one"), work("agents/ada")),
            load(work("agents/cy"), work("holdings/two"), profile="work"),
            load(namespace("repositories"), zine("y", creator=["ben"])),
        ],
    },
    "own-agent": {
        "profiles": {
            "agent": profile("agent", "Agent", AGENT),
            "publication": profile("publication", "Publication", PUBLICATION),
            "repository": profile("repository", "Repository", {"name": "ex:name", "city": "ex:city"}, "repositories"),
            "holding": profile("holding", "Holding", HOLDING),
        },
        "loads": [
            load(agent("ada", legal_name="Ada Sample"), agent("gone"), profile="inputs/agent"),
            load(publication("one"), profile="inputs/publication"),
            load({"id": "r", "name": "Sample Library", "city": "Sample Town"}, profile="inputs/repository"),
            load({"id": "h", "zine_id": "z", "repository_id": "r", "location": "Box 1"}, profile="inputs/holding"),
            load(zine(creator=["ada"])),
        ],
        "withdrawn": ["agents/gone"],
        "later": [
            load(agent("ben"), publication("two"), agent("ada", "Ada"), zine("y", creator=["ben"])),
            load({"id": "h2", "zine_id": "y", "repository_id": "r"}, {"id": "r2", "name": "Annex", "city": "Sample"}),
            load(agent("cy"), profile="agent"),
            load(publication("three"), profile="publication"),
            load(agent("di"), profile="inputs/agent"),
            load(publication("one", "Renamed"), profile="inputs/publication"),
            ("csv", "id,title,creator,issued\nfour,From a Table,ada,2001\n", {"profile": "publication"}),
        ],
    },
    "own-agents": {
        "profiles": {
            "agents": profile("agents", "Agent", AGENT),
            "publications": profile("publications", "Publication", PUBLICATION, "publications"),
        },
        "loads": [
            load(agent("ada"), agent("gone"), profile="inputs/agents"),
            load(publication("one"), profile="inputs/publications"),
            load(zine(creator=["ada"])),
        ],
        "withdrawn": ["agentss/gone"],
        "later": [
            load(agent("ben"), agent("ada", "Ada"), publication("two")),
            load(agent("cy"), profile="agents"),
            load(agent("di"), profile="inputs/agents"),
        ],
    },
}


def written(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")
    return path


def steps(plan, stage):
    return [
        (written(f"inputs/{stage}-{number}.{ending}", text), options)
        for number, (ending, text, options) in enumerate(plan[stage], 1)
    ]


def make(plan, target):
    from support import answers

    from openindex_ld import Index

    own = list(plan["profiles"])
    for name, files in plan["profiles"].items():
        for file, text in files.items():
            written(f"inputs/{name}/{file}", text)
    with Index("store") as index:
        for path, options in steps(plan, "loads"):
            with Path(path).open(encoding="utf-8") as sys.stdin:  # The ledger would keep an RDF file's full path.
                report = index.load(path if path.endswith(".ndjson") else "-", **options)
            assert not report.rejected, report.findings
        for path in plan["withdrawn"]:
            index.withdraw(f"{BASE}/{path}", "A sample")
        index.export("exported", format="records")
        before = answers.answers(index, own)
    with Index(shutil.copytree("store", "copy")) as index:
        later = [[*step, answers.load(index, *step)] for step in steps(plan, "later")]
        after = answers.answers(index, own)
    told = {"own profiles": own, "before": before, "later loads": later, "after": after}
    written("released.json", json.dumps(told, indent=1, sort_keys=True, ensure_ascii=False))
    with tarfile.open(target, "x:xz") as archive:
        for name in ("store", "exported", "inputs", "released.json"):
            archive.add(name, filter=released.anonymous)


with released.imported():
    for name, plan in STORES.items():
        if not (target := HERE / f"{name}-{released.COMMIT}.tar.xz").exists():
            Path(name).mkdir()
            with chdir(name):
                make(plan, target)
