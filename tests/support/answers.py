"""What a store answers through the public API, as JSON values that two releases can be compared by."""

import io
import re

from pyoxigraph import NamedNode, RdfFormat, parse

from openindex_ld import create_app
from support.samples import BASE


def graph(index):
    output = io.BytesIO()
    index.export(output)
    return sorted(output.getvalue().decode().splitlines())


def client_of(index):
    client = create_app(index).test_client()
    client.environ_base["REMOTE_ADDR"] = "127.0.0.1"
    return client


def load(index, path, options):
    report = index.load(path, **options)
    findings = [[each.record, each.field, each.severity] for each in report.findings]
    return [report.added, report.revised, report.unchanged, report.rejected, findings]


def answers(index, own_profiles):
    client = client_of(index)
    changes = client.get("/-/changes?limit=1000").json["changes"]
    found = {"graph": graph(index), "changes": [[each["change"], each["id"], each.get("sha256")] for each in changes]}
    records = {each["id"] for each in changes if each["kind"] == "record"}
    namespaces = {each["id"].rpartition("/")[0] for each in changes if each.get("profile") == "work"}
    paths = {iri.removeprefix(BASE) for iri in records | namespaces}
    for iri in records:
        found[f"revisions of {iri}"] = list(_revisions(index, iri))
    for path in paths:
        found[path] = _resolved(client, path)
    lists = [f"/-/{name}s" for name in ("work", "namespace", "zine", "article", "node", "edge")]
    lists += [f"/-/records/{name}" for name in own_profiles] + [iri.removeprefix(BASE) for iri in namespaces]
    for path in lists:
        page = client.get(path)
        found[f"links of {path}"] = [
            page.status_code,
            sorted(paths.intersection(re.findall('href="(.*?)"', page.text))),
        ]
    for name in ("work", "zine", "article", "node", *own_profiles):
        results = index.search(profile=name, limit=200)["results"]
        found[f"search of {name}"] = [[each["id"], each["title"], each["creators"], each["year"]] for each in results]
    for name in own_profiles:
        found[f"context of {name}"] = client.get(f"/contexts/{name}.jsonld").json
        found[f"schema of {name}"] = sorted(client.get(f"/schema/{name}.schema.json").json["properties"])
        shapes = parse(client.get(f"/shapes/{name}.shacl.ttl").data, RdfFormat.TURTLE)
        named = {NamedNode(f"http://www.w3.org/ns/shacl#{each}") for each in ("path", "targetClass")}
        found[f"shapes of {name}"] = sorted({each.object.value for each in shapes if each.predicate in named})
    return found


def _revisions(index, iri):
    newest = index.get(iri)
    for number in range(1, newest.revision + 1 if newest else 0):
        each = index.get(iri, revision=number)
        findings = [[one.file, one.line, one.field, one.severity, one.message] for one in each.findings]
        yield [each.iri, each.profile, each.revision, each.text, each.sha256, each.grade, findings]


def _resolved(client, path):
    page, data, triples = (client.get(path, query_string={"format": name}) for name in ("html", "json", "nt"))
    found = {"statuses": [each.status_code for each in (page, data, triples)]}
    if data.status_code != 200:
        return found | {"detail": data.json["detail"]}
    return found | {"json": data.json, "triples": sorted(triples.text.splitlines())}
