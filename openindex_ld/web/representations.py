"""The formats in which a resource is served."""

MEDIA_TYPES = {
    "html": "text/html",
    "json": "application/json",
    "jsonld": "application/ld+json",
    "turtle": "text/turtle",
    "ntriples": "application/n-triples",
    "rdfxml": "application/rdf+xml",
    "original": "application/json",
    "ris": "application/x-research-info-systems",
}
PARAMETERS = {"html": "html", "json": "json", "jsonld": "ldjson", "turtle": "ttl", "ntriples": "nt", "rdfxml": "rdf"}
"""The value of `?format=` for each format that every resource has."""

FORMAT_NAMES = {parameter: name for name, parameter in PARAMETERS.items()} | {name: name for name in MEDIA_TYPES}
OFFERS = (
    *((MEDIA_TYPES[name], name) for name in PARAMETERS),
    ("application/xhtml+xml", "html"),
    ("application/x-turtle", "turtle"),
    ("text/n3", "turtle"),
)
