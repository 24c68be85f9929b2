"""Finds the keys and values that a JSON-LD processor would silently drop from a file.

The file is read once more, leniently and under a `@vocab` of ours, so that those values show up.
"""

from collections.abc import Iterator
from typing import IO, Any

from pyoxigraph import Literal, NamedNode, RdfFormat, parse

from openindex_ld.findings import quoted
from openindex_ld.rdf.terms import is_iri
from openindex_ld.readers.decoding import decode_whole

_UNMAPPED = "urn:openindex-ld:unmapped:"


def losses(file: IO[bytes], base: str) -> list[str]:
    """A message for each key or value that gives no triple."""
    file.seek(0)
    wrapped = f'{{"@context": {{"@vocab": "{_UNMAPPED}"}}, "@graph": {decode_whole(file.read())[0]}}}'
    messages: dict[str, None] = {}
    try:
        for quad in parse(wrapped, RdfFormat.JSON_LD, base_iri=base, lenient=True):
            messages |= dict.fromkeys(_lost(quad))
    except SyntaxError as error:
        return [f"Some values may be left out, and cannot be listed ({error.msg}). Check the keys against @context."]
    return list(messages)


def _lost(quad: Any) -> Iterator[str]:
    if quad.predicate.value.startswith(_UNMAPPED):
        key = quad.predicate.value.removeprefix(_UNMAPPED)
        yield f"The key {quoted(key)} is not in the @context, so its values are left out. Define it, or correct it."
    for term in (quad.subject, quad.predicate, quad.object, quad.graph_name):
        if isinstance(term, NamedNode) and not term.value.startswith(_UNMAPPED) and not is_iri(term.value):
            yield f"{quoted(term.value)} is not an IRI, so its triples are left out. Correct it."
        elif isinstance(term, Literal) and term.language and not _is_language_tag(term.language):
            yield f"{quoted(term.language)} is not a language tag, so its values are left out. Write one like pt-BR."


def _is_language_tag(tag: str) -> bool:
    try:
        Literal("", language=tag)
    except ValueError:
        return False
    return True
