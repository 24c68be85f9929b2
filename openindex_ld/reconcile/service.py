"""Implements the operations that read the store: reconcile, extend and suggest.

Each takes what the client sent, and returns the JSON answer.
"""

from typing import Any

import orjson

from openindex_ld.concepts import trees
from openindex_ld.concepts.graph import CONCEPT, ConceptGraph
from openindex_ld.errors import QueryError
from openindex_ld.rdf.terms import is_iri
from openindex_ld.reconcile import entities, matching, schema
from openindex_ld.reconcile.names import EntityIndexes, key_of
from openindex_ld.reconcile.schema import Json

_MOST_CELLS = 20_000


def queries(graph: ConceptGraph, directory: EntityIndexes, text: str) -> Json:
    """Answers a batch of queries.

    Every key gets a result, even if its query is of no use: OpenRefine would give up on the whole batch.
    """
    batch = _object("queries", text, '{"q0": {"query": "Physics"}}')
    if len(batch) > schema.BATCH_SIZE:
        raise QueryError(f"A batch takes at most {schema.BATCH_SIZE} queries. Split it.", "too-long")
    return {
        key: {"result": matching.reconcile(graph, directory, query if isinstance(query, dict) else {"query": query})}
        for key, query in batch.items()
    }


def extend(graph: ConceptGraph, _: EntityIndexes, text: str) -> Json:
    example = '{"ids": ["…"], "properties": [{"id": "skos:broader"}]}'
    query = _object("extend", text, example)
    ids, properties = query.get("ids", 0), query.get("properties", 0)
    if not _all(ids, str) or not _all(properties, dict) or not _all([each.get("id") for each in properties], str):
        raise QueryError(f"extend needs a list of ids and a list of properties. Send it like {example}.")
    if len(ids) * len(properties) > _MOST_CELLS:
        raise QueryError(f"extend takes at most {_MOST_CELLS:,} ids times properties. Split it.", "too-long")
    wanted = {each["id"]: (schema.expanded(each["id"]), _limit(each.get("settings"))) for each in properties}
    return {
        "meta": [
            {"id": name, "name": schema.property_name(iri)} | schema.value_type(iri)
            for name, (iri, _) in wanted.items()
        ],
        "rows": {
            entity: {name: entities.values(graph, entity, iri)[:limit] for name, (iri, limit) in wanted.items()}
            for entity in ids
        },
    }


def suggest_entities(graph: ConceptGraph, directory: EntityIndexes, prefix: str, types: list[str], cursor: int) -> Json:
    key, pools = key_of(prefix), matching.names_of(graph, directory, types)
    begun = [entry for names in pools for entry in names.holding(key, 2 * (cursor + schema.SUGGESTIONS))] if key else []
    begun.sort(key=lambda entry: (not key_of(entry.text).startswith(key), not entry.is_current, len(entry.text)))
    identified = (iri for iri, _ in directory.identifiers.find(graph, prefix.strip()) if matching.entry_of(pools, iri))
    iris = [*identified, *(entry.iri for entry in begun)]
    if not iris and key:
        iris = [each["id"] for each in matching.reconcile(graph, directory, {"query": prefix, "type": types})]
    found = filter(
        None, (entities.summary(graph, iri) for iri in list(dict.fromkeys(iris))[cursor:][: schema.SUGGESTIONS])
    )
    return {"result": [{"notable": each.pop("type")} | each for each in found]}


def suggest_types(graph: ConceptGraph, _: EntityIndexes, prefix: str, cursor: int) -> Json:
    types = schema.types(graph.tables.profiles)
    for profile in schema.reconciled(graph.tables.profiles):
        types |= {iri: name for iri, name in schema.subtypes(profile).items() if iri not in types}
    broader = {"broader": schema.as_json({CONCEPT: types[CONCEPT]})}
    sources = trees.schemes(graph)
    schemes = {each["id"]: each["label"] for source in sources for each in (source, *source["schemes"])}
    return suggested([*schema.as_json(types), *(each | broader for each in schema.as_json(schemes))], prefix, cursor)


def suggest_properties(graph: ConceptGraph, _: EntityIndexes, prefix: str, cursor: int) -> Json:
    """Suggests the service's properties. Any other predicate is offered once it is typed in full."""
    names = schema.PROPERTIES | {iri: name.text for iri, name in graph.names(graph.own_relations()).items()}
    if is_iri(typed := schema.expanded(prefix.strip())) and graph.uses(typed):
        names.setdefault(typed, schema.property_name(typed))
    return suggested(schema.as_json(names), prefix, cursor)


def suggested(items: list[Json], prefix: str, cursor: int) -> Json:
    key, iri = key_of(prefix), schema.expanded(prefix.strip()).lower()

    def fits(item: Json) -> bool:
        return f" {key}" in f" {key_of(item['name'])}" or (":" in iri and item["id"].lower().startswith(iri))

    return {"result": list(filter(fits, items))[cursor:][: schema.SUGGESTIONS]}


def _object(name: str, text: str, example: str) -> Json:
    try:
        value = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        cause = f"is not JSON, at line {error.lineno}, column {error.colno}"
        raise QueryError(f"{name} {cause}. Send an object like {example}.") from None
    if not isinstance(value, dict):
        raise QueryError(f"{name} is not a JSON object. Send one like {example}.")
    return value


def _all(values: Any, kind: type) -> bool:
    return isinstance(values, list) and all(isinstance(value, kind) for value in values)


def _limit(settings: Any) -> int | None:
    """OpenRefine sends a number as text."""
    limit = str(settings.get("limit", "") if isinstance(settings, dict) else "").partition(".")[0]
    return int(limit[:9]) or None if limit.isdecimal() else None
