"""The namespaces that the graph uses. They are predeclared in every query."""

import re
from collections.abc import Mapping

DEFAULT_BASE = "https://openindex.id"

AGENT = "https://zinecore.org/v2/agent#"
BIBO = "http://purl.org/ontology/bibo/"
DCTERMS = "http://purl.org/dc/terms/"
HOLDING = "https://zinecore.org/v2/holding#"
OI = f"{DEFAULT_BASE}/terms/"
OWL = "http://www.w3.org/2002/07/owl#"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
REPO = "https://zinecore.org/v2/repo#"
SCHEMA = "http://schema.org/"
SH = "http://www.w3.org/ns/shacl#"
SKOS = "http://www.w3.org/2004/02/skos/core#"
VOID = "http://rdfs.org/ns/void#"
XSD = "http://www.w3.org/2001/XMLSchema#"
ZINE = "https://zinecore.org/v2/zine#"

SAME_AS = f"{SCHEMA}sameAs"

PREFIXES = {
    "agent": AGENT,
    "bibo": BIBO,
    "dcterms": DCTERMS,
    "holding": HOLDING,
    "oi": OI,
    "owl": OWL,
    "rdf": RDF,
    "rdfs": RDFS,
    "repo": REPO,
    "schema": SCHEMA,
    "sh": SH,
    "skos": SKOS,
    "void": VOID,
    "wd": "http://www.wikidata.org/entity/",
    "xsd": XSD,
    "zine": ZINE,
}

_LOCAL_NAME = re.compile(r"[A-Za-z_]([A-Za-z0-9_.-]*[A-Za-z0-9_-])?")


def shorten(iri: str, prefixes: Mapping[str, str] = PREFIXES) -> str | None:
    """The prefixed name of an IRI, if it has one that is also good Turtle."""
    for prefix, namespace in prefixes.items():
        if iri.startswith(namespace) and _LOCAL_NAME.fullmatch(iri, len(namespace)):
            return f"{prefix}:{iri[len(namespace) :]}"
    return None


def local_name(iri: str) -> str:
    return iri.rstrip("/#").rpartition("/")[2].rpartition("#")[2].rpartition(":")[2]
