"""Turns external ids into the IRIs that each authority uses in its own RDF.

A federated join finds nothing on any other spelling, such as the address of the web page.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from openindex_ld.rdf.prefixes import DCTERMS, SCHEMA, SKOS
from openindex_ld.rdf.terms import is_iri

MATCHES = {
    "exact": f"{SKOS}exactMatch",
    "close": f"{SKOS}closeMatch",
    "broader": f"{SKOS}broadMatch",
    "narrower": f"{SKOS}narrowMatch",
    "related": f"{SKOS}relatedMatch",
}


def _camel_case(name: str) -> str:
    return re.sub("-([a-z])", lambda found: found[1].upper(), name)


@dataclass(frozen=True)
class _Authority:
    template: str
    identifier: str
    """A pattern whose first group goes into the template."""
    pages: str
    """A pattern for what stands between the scheme and the identifier, in its known spellings."""
    tidy: Callable[[str], str] = str

    def from_identifier(self, identifier: str) -> str | None:
        found = re.fullmatch(self.identifier, identifier)
        return found and self.template.format(self.tidy(found[1]))

    def from_page(self, uri: str) -> str | None:
        found = re.fullmatch(rf"https?://(?:www\.)?(?:{self.pages}){self.identifier}(?:\.html)?/?", uri)
        return found and self.template.format(self.tidy(found[1]))


_AUTHORITIES = {
    "wikidata": _Authority(
        "http://www.wikidata.org/entity/{}",
        "([QPLqpl][1-9][0-9]*)",
        r"(?:m\.)?wikidata\.org/(?:entity/|wiki/(?:Property:|Lexeme:|Special:EntityData/)?)",
        str.upper,
    ),
    "ror": _Authority("https://ror.org/{}", "(0[a-z0-9]{6}[0-9]{2})", r"ror\.org/"),
    "orcid": _Authority("https://orcid.org/{}", "((?:[0-9]{4}-){3}[0-9]{3}[0-9Xx])", r"orcid\.org/", str.upper),
    "isni": _Authority(
        "https://isni.org/isni/{}",
        "((?:[0-9]{4} ?){3}[0-9]{3}[0-9Xx])",
        r"isni\.org/(?:isni/)?",
        lambda digits: digits.replace(" ", "").upper(),
    ),
    "viaf": _Authority("http://viaf.org/viaf/{}", "([0-9]+)", r"viaf\.org/(?:[a-z]{2}/)?viaf/"),
    "lcsh": _Authority(
        "http://id.loc.gov/authorities/subjects/{}",
        "(s[hp] ?[0-9]+)",
        r"id\.loc\.gov/authorities/(?:subjects/)?|lccn\.loc\.gov/",
        lambda number: number.replace(" ", ""),
    ),
    "fast": _Authority(
        "http://id.worldcat.org/fast/{}", "(?:fst)?0*([1-9][0-9]*)", r"(?:id|experimental)\.worldcat\.org/fast/"
    ),
    "mesh": _Authority(
        "http://id.nlm.nih.gov/mesh/{}",
        "([CDMQT][0-9]{6,9})",
        r"id\.nlm\.nih\.gov/mesh/|meshb\.nlm\.nih\.gov/record/ui\?ui=",
    ),
    "aat": _Authority("http://vocab.getty.edu/aat/{}", "(3[0-9]{8})", r"vocab\.getty\.edu/(?:page/)?aat/"),
    "gnd": _Authority(
        "https://d-nb.info/gnd/{}", "([0-9]+-?[0-9X])", r"(?:d-nb\.info|lobid\.org|explore\.gnd\.network)/gnd/"
    ),
    "anzsrc": _Authority(
        "https://linked.data.gov.au/def/anzsrc-for/2020/{}",
        "((?:[0-9]{2}){1,3})",
        r"linked\.data\.gov\.au/def/anzsrc-for/2020/",
    ),
    "spdx": _Authority("http://spdx.org/licenses/{}", "([A-Za-z0-9][A-Za-z0-9.+-]*?)", r"spdx\.org/licenses/"),
    "fundref": _Authority(
        "http://dx.doi.org/10.13039/{}",
        r"(?:10\.13039/)?([0-9]+)",
        r"(?:dx\.)?doi\.org/(?=10\.13039/)|api\.crossref\.org/funders/",
    ),
    "credit": _Authority(
        "https://credit.niso.org/contributor-roles/{}/", "([a-z]+(?:-[a-z]+)*)", r"credit\.niso\.org/contributor-roles/"
    ),
    "skos": _Authority(SKOS + "{}", "([A-Za-z]+(?:-[a-z]+)*)", r"w3\.org/2004/02/skos/core#", _camel_case),
    "schema-org": _Authority(SCHEMA + "{}", "([A-Za-z0-9]+)", r"schema\.org/"),
    "dublin-core": _Authority(DCTERMS + "{}", "([A-Za-z]+)", r"purl\.org/dc/terms/"),
}

_LC_NAMES = "http://id.loc.gov/authorities/names/"
_MARC_SOURCES = {"DE-588": "gnd", "DLC": "lcsh", "OCoLC": "fast", "DNLM": "mesh"}
_SPACES = {authority.template.partition("{")[0]: name for name, authority in _AUTHORITIES.items()}
_SPACES |= {"https://doi.org/": "doi", "urn:isbn:": "isbn", "urn:issn:": "issn"}
_SPACE = re.compile("|".join([*map(re.escape, _SPACES), "[^:]+://[^/?#]*/?", "urn:[^:]*:", "[^:]*:"]))


def authority_of(iri: str) -> tuple[str | None, str]:
    """The name of the authority whose IRI this is, and what all its IRIs begin with. An unknown one is a host."""
    space = found[0] if (found := _SPACE.match(iri)) else iri
    return _SPACES.get(space), space


def is_of_an_authority(iri: str) -> bool:
    """Not a DOI or an ISBN, which anyone may give: PhySH's concepts have DOIs."""
    return authority_of(iri)[0] in _AUTHORITIES or iri.startswith(_LC_NAMES)


def is_malformed(iri: str) -> bool:
    """Whether an IRI begins as those of an authority do, and goes on with none of its ids."""
    name, space = authority_of(iri)
    authority = _AUTHORITIES.get(name or "")
    return authority is not None and not authority.from_identifier(iri.removeprefix(space).removesuffix("/"))


def namespaces() -> dict[str, str]:
    """What the IRIs of each authority begin with, by its name."""
    return {name: space for space, name in _SPACES.items() if "-" not in name and name != "credit"} | {
        "lcnaf": _LC_NAMES
    }


def marc_authority_iri(text: str) -> str | None:
    """The IRI for a `$0` or `$1`, which holds an IRI, or a number after the code of the organisation that gave it."""
    text = text.strip().removeprefix("(uri)").strip().rstrip(".")
    if re.match("https?://", text):
        return authority_iri("", "", text)
    found = re.fullmatch(r"\(([\w-]+)\) ?(.+)", text)
    if found and found[1] == "DLC" and re.fullmatch("n[bors]?[0-9]+", number := found[2].replace(" ", "")):
        return _LC_NAMES + number
    is_record_number = found and found[1] == "OCoLC" and not re.fullmatch("fst ?[0-9]{8}", found[2])
    return (
        authority_iri(_MARC_SOURCES.get(found[1], found[1]), found[2].replace(" ", ""), None)
        if found and not is_record_number
        else None
    )


def authority_iri(system: str, identifier: str, uri: str | None) -> str | None:
    """The IRI for an external id, or None if it gives none."""
    authority = _AUTHORITIES.get(system)
    if uri is not None:
        known = [authority] if authority else _AUTHORITIES.values()
        rewritten = next(filter(None, (candidate.from_page(uri) for candidate in known)), None)
        return rewritten or (uri if is_iri(uri) else None)
    identifier = identifier.strip()
    return (authority.from_identifier(identifier) or authority.from_page(identifier)) if authority else None
