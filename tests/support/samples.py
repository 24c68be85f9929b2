"""The smallest good record of each profile. A keyword changes a field, and `...` removes it."""

import json

BASE = "https://openindex.id"
DID = "did:web:test.example"
TIME = "2025-01-01T00:00:00Z"


def _changed(record, changes):
    return {key: value for key, value in (record | changes).items() if value is not ...}


def work(path="press/book", **changes):
    record = {
        "openindex": f"{BASE}/{path}",
        "type": "work",
        "title": "A Book",
        "creators": [{"name": "Sample Author", "role": "author"}],
        "publisher": {"name": "Sample Press", "id": f"{BASE}/{path.partition('/')[0]}"},
        "date_published": "2024",
        "license": "CC-BY-4.0",
        "created_at": TIME,
        "record_version": "v1",
    }
    return _changed(record, changes)


def correction(path, older, **changes):
    return work(path, relations={"supersedes": f"{BASE}/{older}"}, **changes)


def namespace(path="press", **changes):
    record = {
        "openindex": f"{BASE}/{path}",
        "type": "namespace",
        "name": "Sample Press",
        "created_at": TIME,
        "record_version": "v1",
    }
    return _changed(record, changes)


def zine(key="z", **changes):
    record = {
        "id": key,
        "title": "A Zine",
        "creator": ["Sample Maker"],
        "subject": ["Feminism"],
        "genre": ["Perzine"],
        "date": ["2009"],
        "language": ["en"],
        "rights": ["Copyleft"],
    }
    return _changed(record, changes)


def article(key="ai-1-a", **changes):
    return _changed({"id": key, "format": "ElectronicArticle", "rft": {"atitle": "An Article"}}, changes)


def publication(key="p", **changes):
    return _changed({"@context": f"{BASE}/contexts/publication.jsonld", "id": key, "title": "A Publication"}, changes)


def agent(key="ag", **changes):
    return _changed({"id": key, "display_name": "Sample Pen Name", "kind": "person"}, changes)


def repository(key="r", **changes):
    return _changed({"id": key, "name": "Sample Library", "kind": "library"}, changes)


def holding(key="h", **changes):
    return _changed({"id": key, "repository_id": "r", "zine_id": "z", "call_number": "Z 1"}, changes)


def at_uri(key, kind="node", did=DID):
    return f"at://{did}/pub.chive.graph.{kind}/{key}"


def node(key="a", **changes):
    record = {"$type": "pub.chive.graph.node", "id": key, "kind": "object", "subkind": "field", "label": key.upper()}
    return _changed(record | {"status": "established", "createdAt": TIME}, changes)


def relation(slug, status="established", **metadata):
    return node(f"relation-{slug}", subkind="relation", slug=slug, status=status, metadata=metadata)


def edge(source="a", slug="broader", target="b", **changes):
    record = {
        "$type": "pub.chive.graph.edge",
        "id": f"{source}-{slug}-{target}",
        "sourceUri": at_uri(source),
        "targetUri": at_uri(target),
        "relationSlug": slug,
    }
    return _changed(record | {"status": "established", "createdAt": TIME}, changes)


def enveloped(record, did=DID):
    return {"uri": at_uri(record["id"], record["$type"].rpartition(".")[2], did), "value": record}


def ndjson(*records):
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records)


def broken_records():
    """Good records say little about a validator, so each field of each profile is spoiled in each way."""
    wrong_values = (..., None, "", "two words", "é" * 300, "2024-13-45", -1, 0.5, True, ["a", "b"], {"name": 1})
    external = [{"system": "wikidata", "identifier": "Q1"}]
    makers = (
        lambda n, **c: work(f"press/w{n}", **{"language": "en", "subjects": ["a"]} | c),
        lambda n, **c: namespace(f"n{n}", **{"website": "https://example.org/"} | c),
        lambda n, **c: zine(f"z{n}", **c),
        lambda n, **c: article(f"ai-1-{n}", **{"authors": ["A"], "urls": ["https://example.org/"]} | c),
        lambda n, **c: node(f"n{n}", **{"externalIds": external, "alternateLabels": ["x"]} | c),
        lambda n, **c: edge(f"n{n}", **{"weight": 5} | c),
    )
    for make in makers:
        keys = [key for key in make(0) if key not in ("id", "openindex", "$type", "type")]
        for number, (key, value) in enumerate((key, value) for key in keys for value in wrong_values):
            yield make(number, **{key: value})
