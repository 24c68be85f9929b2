"""A store under test, with short ways to fill it and to ask it."""

import io
from functools import cached_property
from itertools import count

from pyoxigraph import RdfFormat, parse

from openindex_ld import Index, create_app
from openindex_ld.rdf.prefixes import PREFIXES
from support.samples import ndjson


class Bench:
    def __init__(self, folder, **options):
        self.folder = folder
        self.index = Index(folder / "store", **options)
        self._numbers = count()

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def load(self, *records, **options):
        return self.load_file(f"records-{next(self._numbers)}.ndjson", ndjson(*records), **options)

    def load_file(self, name, content, **options):
        return self.index.load(self.write(name, content), **options)

    def values(self, query):
        """The first column. It is asked in this process, since a worker takes a while to start."""
        graph = self.index.store.graph()
        return sorted(row[0].value for row in graph.oxigraph.query(query, prefixes=PREFIXES))

    def objects(self, subject, path):
        return self.values(f"SELECT ?o {{ <{subject}> {path} ?o }}")

    def records(self):
        """The JSON of each current record, in the order they came."""
        with self.index.store.snapshot() as tables:
            return [revision.value for _, revision in tables.revisions.all_newest() if revision.withdrawal is None]

    def exported(self, format, **filters):
        output = io.BytesIO()
        self.index.export(output, format=format, **filters)
        return output.getvalue()

    def quads(self):
        """Those of the default graph too."""
        return {str(quad) for quad in self.index.store.graph().oxigraph}

    def dump(self):
        return list(parse(self.exported("nquads"), RdfFormat.N_QUADS))

    @cached_property
    def client(self):
        return self.client_with()

    def client_with(self, **options):
        client = create_app(self.index, **options).test_client()
        client.environ_base["REMOTE_ADDR"] = "127.0.0.1"
        return client

    def get(self, path, accept=None, **headers):
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        return self.client.get(path, headers=named | ({} if accept is None else {"Accept": accept}), buffered=True)

    def ask(self, query, accept="*/*", headers=None, **parameters):
        """Through /sparql."""
        options = {"query_string": {"query": query, **parameters}, "headers": {"Accept": accept, **(headers or {})}}
        return self.client.get("/sparql", buffered=True, **options)

    def column(self, query, **parameters):
        """The first column through /sparql, sorted."""
        response = self.ask(query, **parameters)
        assert response.status_code == 200, response.text
        first = response.json["head"]["vars"][0]
        return sorted(row[first]["value"] for row in response.json["results"]["bindings"])


def told(report):
    return [(finding.severity, finding.field) for finding in report.findings]


def counts(report):
    return report.added, report.revised, report.unchanged, report.rejected
