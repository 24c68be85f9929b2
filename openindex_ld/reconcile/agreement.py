"""Tests whether a property value in a query agrees with a candidate's. None means that there is nothing to compare."""

from collections.abc import Callable

from openindex_ld.concepts.graph import ConceptGraph
from openindex_ld.linking.authorities import MATCHES, authority_of
from openindex_ld.linking.locales import language_tag
from openindex_ld.rdf.dates import single_year
from openindex_ld.rdf.prefixes import local_name
from openindex_ld.reconcile import entities
from openindex_ld.reconcile.identifiers import spellings
from openindex_ld.reconcile.names import key_of, words_of
from openindex_ld.reconcile.schema import expanded

Verdict = bool | None

_ROLES = frozenset({"author", "editor", "illustrator", "translator", "b", "d", "ca", "fl"})


def agrees(graph: ConceptGraph, iri: str, predicate: str, given: list[str]) -> Verdict:
    values = entities.values(graph, iri, predicate)
    held = [str(part) for value in values for part in value.values()]
    compare = _COMPARISONS.get(predicate, _same_words)
    verdicts = {key_of(one) == key_of(other) or compare(one, other) for one in given for other in held}
    if True in verdicts:
        return True
    return False if False in verdicts and len(values) < entities.MOST_VALUES else None


def _same_words(given: str, held: str) -> Verdict:
    return words_of(key_of(given)) == words_of(key_of(held)) != []


def _same_name(given: str, held: str) -> Verdict:
    """In any order, with initials or without a first name. A near miss is another person."""

    def parts(text: str) -> list[str]:
        name, comma, rest = key_of(text).partition(",")
        if rest.count(","):  # A heading goes on with dates and a role: Darwin, Charles, 1809-1882, author.
            first, _, more = rest.partition(",")
            rest = " ".join([first, *(word for word in words_of(more) if word.isalpha() and word not in _ROLES)])
        return sorted(words_of(name) + [word for word in words_of(rest) if word.isalpha() or not comma], key=len)[::-1]

    shorter, longer = sorted((parts(given), parts(held)), key=len)
    whole = [word for word in shorter if len(word) > 1 and word in longer]
    for word in [*whole, *(word for word in shorter if word not in whole)]:
        fitting = [each for each in longer if each == word] or [
            each for each in longer if word[:1] == each or each[:1] == word
        ]
        if not fitting:
            return False
        longer.remove(fitting[0])
    return bool(whole)


def _same_year(given: str, held: str) -> Verdict:
    years = single_year([given]), single_year([held])
    return None if None in years else years[0] == years[1]


def _same_language(given: str, held: str) -> Verdict:
    tag = language_tag(given)
    return tag.partition("-")[0] == held.partition("-")[0] if tag else None


def _same_identifier(given: str, held: str) -> Verdict:
    """A DOI says nothing against an ISBN."""
    iris = spellings(given)
    if held.lower() in map(str.lower, iris) or (not iris and given.rpartition(":")[2] == local_name(held)):
        return True
    return False if any(authority_of(iri) == authority_of(held) for iri in iris) else None


_COMPARISONS: dict[str, Callable[[str, str], Verdict]] = {
    **dict.fromkeys(map(expanded, ("schema:creator", "schema:publisher", "dcterms:creator")), _same_name),
    **dict.fromkeys(map(expanded, ("oi:year", "schema:datePublished")), _same_year),
    **dict.fromkeys((expanded("schema:sameAs"), *MATCHES.values()), _same_identifier),
    expanded("schema:inLanguage"): _same_language,
}
