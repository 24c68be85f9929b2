"""Compiles a JSON-LD 1.1 context once into look-up tables.

Only what records need is supported: prefixes, `@vocab`, `@language`, type coercion, `@nest`, `@set`
and property-scoped contexts. Anything else is refused by name, never ignored.
https://www.w3.org/TR/json-ld11-api/#context-processing-algorithms
"""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from openindex_ld.errors import DefinitionError
from openindex_ld.rdf.prefixes import local_name, shorten
from openindex_ld.rdf.terms import is_iri, is_language_tag

_CONTEXT_KEYWORDS = {"@version", "@vocab", "@language", "@protected"}
_TERM_KEYWORDS = {"@id", "@type", "@language", "@nest", "@context", "@container", "@protected"}


@dataclass(frozen=True, slots=True)
class Term:
    iri: str
    """A predicate, or the keyword of which the term is an alias."""
    coercion: str | None = None
    """`@id`, `@json` or a datatype."""
    language: str | None = None
    nest: str | None = None
    scope: "Context | None" = None
    predicate: str = field(init=False, repr=False)
    """The IRI as an N-Triples term. One string serves every triple, which makes them quick to compare."""
    local_name: str = field(init=False, repr=False)
    is_plain: bool = field(init=False, repr=False)
    """It is a predicate, and a text under it is a literal with no datatype or language."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "predicate", f"<{self.iri}>")
        object.__setattr__(self, "local_name", local_name(self.iri))
        object.__setattr__(self, "is_plain", not (self.iri[0] == "@" or self.coercion or self.language))


class Context:
    def __init__(
        self, source: dict[str, Any], name: str, parent: "Context | None" = None, inherits: bool = False
    ) -> None:
        """If it `inherits`, a part may use the outer terms too, and a term may stand for `@type`."""
        self.inherits = inherits
        self.source = source
        self.name = name
        self.prefixes: dict[str, str] = dict(parent.prefixes) if parent else {}
        self.vocab: str | None = source.get("@vocab", parent and parent.vocab)
        self.language: str | None = source.get("@language", parent and parent.language)
        self.terms: dict[str, Term] = {}
        """A part of a record may use no others."""
        self._keys: dict[str, str] = {}
        self._added_terms: dict[str, Term] = {}
        for key, value in source.items():
            if key.startswith("@"):
                if key not in _CONTEXT_KEYWORDS:
                    raise self._unsupported(key)
                if key in ("@vocab", "@language") and not isinstance(value, str | None):
                    raise DefinitionError(f"{name}: {key} is {value!r}. Give a text.")
            elif isinstance(value, str) and value.endswith(("/", "#", ":")):
                self.prefixes[key] = value
        for key, value in source.items():
            is_prefix = isinstance(value, str) and key in self.prefixes
            if not key.startswith("@") and not is_prefix and value is not None:
                self.terms[key] = self._define(key, value if isinstance(value, dict) else {"@id": value})
        for key, term in self.terms.items():
            if term.nest in self.terms and self.terms[term.nest].iri != "@nest":
                raise DefinitionError(
                    f'{name}: the term {key} is nested in {term.nest}, which is a field. Define that as "@nest".'
                )
        self._inherit({})

    def _inherit(self, outer: dict[str, Term]) -> None:
        defined = [term for key, term in self.terms.items() if key in self.source]
        self.terms |= {key: term for key, term in outer.items() if key not in self.source and term.nest is None}
        self._terms_by_iri = {term.iri: key for key, term in reversed(self.terms.items())}
        self.nests = {key: term.nest for key, term in self.terms.items() if term.nest}
        """For each term that is nested: the key that holds it."""
        for scope in (term.scope for term in defined if term.scope and self.inherits):
            scope._inherit(self.terms)

    @classmethod
    def of_document(cls, document: object, path: Path, inherits: bool = False) -> "Context":
        if not isinstance(document, dict) or not isinstance(document.get("@context"), dict):
            raise DefinitionError(f'{path}: a context file is one JSON object, {{"@context": {{…}}}}.')
        return cls(document["@context"], str(path), inherits=inherits)

    def expand(self, name: str) -> str:
        """A compact IRI in full. Anything else is returned as it is."""
        prefix, colon, rest = name.partition(":")
        if colon and prefix in self.prefixes and not rest.startswith("//"):
            return self.prefixes[prefix] + rest
        return name

    def compact(self, iri: str) -> str:
        """The key under which to state a predicate that is no field of the record."""
        if iri not in self._keys:
            self._keys[iri] = shorten(iri, self.prefixes) or iri
        return self._keys[iri]

    def added_term(self, key: str) -> Term:
        """The term for a key that `compact` gave."""
        if key not in self._added_terms:
            self._added_terms[key] = Term(self.expand(key), language=self.language)
        return self._added_terms[key]

    def key_for(self, iri: str) -> str | None:
        """The first term that stands for a predicate or keyword."""
        return self._terms_by_iri.get(iri)

    def keys_for(self, iri: str) -> tuple[str | None, str]:
        """The keys under which a node may state a predicate: as a field, or as something added."""
        return self._terms_by_iri.get(iri), self._keys.get(iri) or self.compact(iri)

    @cached_property
    def keys_by_local_name(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for key, term in self.terms.items():
            found.setdefault(term.local_name, []).append(key)
        return found

    def _define(self, key: str, definition: dict[str, Any]) -> Term:
        for keyword in sorted(definition.keys() - _TERM_KEYWORDS):
            raise self._unsupported(f"{keyword} (in the term {key})")
        if definition.get("@container", "@set") not in ("@set", ["@set"]):
            raise self._unsupported(f"@container {definition['@container']} (in the term {key})")
        scope = definition.get("@context")
        if scope is not None and not isinstance(scope, dict):
            raise self._unsupported(f"a scoped context that is not written out (in the term {key})")
        coercion, language = definition.get("@type"), definition.get("@language", self.language)
        if language is not None and not (isinstance(language, str) and is_language_tag(language)):
            raise DefinitionError(f"{self.name}: the term {key} has the language {language!r}. Give a tag such as de.")
        if not isinstance(nest := definition.get("@nest"), str | None):
            raise DefinitionError(f"{self.name}: the term {key} has the @nest {nest!r}. Give the key that holds it.")
        return Term(
            iri=self._resolve(key, definition.get("@id", key), ("@id", "@nest", *["@type"] * self.inherits)),
            coercion=coercion and self._resolve(key, coercion, ("@id", "@json")),
            language=language,
            nest=nest,
            scope=None if scope is None else Context(scope, self.name, self, self.inherits),
        )

    def _resolve(self, key: str, name: object, keywords: tuple[str, ...]) -> str:
        if isinstance(name, str):
            if name in keywords:
                return name
            if name.startswith("@"):
                raise self._unsupported(f"{name} (in the term {key})")
            iri = self.expand(name) if ":" in name else f"{self.vocab or ''}{name}"
            if is_iri(iri):
                return iri
        raise DefinitionError(f"{self.name}: the term {key} has {name!r}. Give an IRI or a prefixed name.")

    def _unsupported(self, what: str) -> DefinitionError:
        return DefinitionError(f"{self.name}: {what} is not supported in a record context. Remove it.")
