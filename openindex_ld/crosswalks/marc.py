"""The fields of a MARC record to the texts of a profile's fields, by a crosswalk's rules."""

import re
import string
from collections import defaultdict
from collections.abc import Iterator

from openindex_ld.crosswalks import isbd
from openindex_ld.crosswalks.crosswalk import Crosswalk, Rule
from openindex_ld.crosswalks.targets import Target
from openindex_ld.readers.marc_records import Field
from openindex_ld.text import fold, one_line

_ONE_FOR_EACH_SUBFIELD = ("imprint", "dates", "languages", "identifiers", "genres")
_NOT_OF_THE_WORK = {"donor", "dnr", "former owner", "fmo", "owner", "own"}
"""The roles of those who had the library's copy."""
_SUBDIVISIONS = "vxyz"


def rules_for(crosswalk: Crosswalk, tag: str) -> list[tuple[Target, Rule]]:
    sections = (crosswalk.marc, crosswalk.fallback_marc)
    return [
        (target, rule) for section in sections for target, rules in section.items() for rule in rules if rule.tag == tag
    ]


def texts_of(fields: list[Field], crosswalk: Crosswalk) -> dict[Target, list[str]]:
    by_tag = defaultdict(list)
    for field in fields:
        by_tag[field.tag].append(field)

    def given(target: Target, rule: Rule) -> list[str]:
        kind = crosswalk.kind(target)
        return [
            rule.before + text
            for field in by_tag.get(rule.tag, ())
            if _applies(rule, field)
            for text in _texts(rule, field, kind)
            if text
        ]

    found = {}
    for target in crosswalk.marc | crosswalk.fallback_marc:
        texts = [text for rule in crosswalk.marc.get(target, ()) for text in given(target, rule)]
        for rule in crosswalk.fallback_marc.get(target, ()):
            texts = texts or given(target, rule)
        if texts:
            found[target] = texts if target.is_list or crosswalk.kind(target) == "prose" else texts[:1]
    for target, texts in found.items():
        if crosswalk.kind(target) == "languages":  # "Undetermined" and "multiple" say nothing beside a language.
            found[target] = [code for code in texts if code not in ("und", "mul")] or texts
    # An added entry that became a creator is no contributor as well.
    named: set[str] = set()
    for target in (target for target in found if crosswalk.kind(target) == "names"):
        found[target] = [name for name in found[target] if name not in named]
        named.update(found[target])
    return found


def _applies(rule: Rule, field: Field) -> bool:
    subfields = field.subfields
    is_name = field.tag[0] in "17"
    roles = {fold(text).strip(" .,").rpartition("/")[2] for code, text in subfields if is_name and code in ("e", "4")}
    return (
        all(wanted in ("*", given) for wanted, given in zip(rule.indicators, field.indicators, strict=False))
        and not any(code and code in rule.unless for code, _ in subfields)
        and not (rule.roles and roles.isdisjoint(rule.roles))
        and not (roles and roles <= _NOT_OF_THE_WORK)
        and (not rule.link or any(code == "6" and text.startswith(rule.link) for code, text in subfields))
    )


def _texts(rule: Rule, field: Field, kind: str) -> Iterator[str]:
    if rule.positions:
        chosen = [(code, text[rule.positions].strip(" #")) for code, text in field.subfields[:1]]
    else:
        codes = {*rule.codes} or {"", *string.ascii_lowercase}
        chosen = [(code, one_line(text)) for code, text in field.subfields if code in codes]
    if kind in _ONE_FOR_EACH_SUBFIELD or field.tag == "653":
        for _, text in chosen:
            yield from _element(isbd.unbracketed(text), kind)
    elif kind == "title":
        yield isbd.title(chosen)
    elif kind == "terms":
        steps = [" ".join(text for code, text in chosen if code not in _SUBDIVISIONS)]
        yield "--".join(
            filter(None, map(isbd.stripped, steps + [text for code, text in chosen if code in _SUBDIVISIONS]))
        )
    else:
        text = " ".join(text for _, text in chosen)
        if kind == "names" and field.tag == "245":
            text = re.sub(r"^\[?([\w,&]+ ){0,5}by\]? ", "", text.partition(" ;")[0], flags=re.IGNORECASE)
        yield text if kind in ("prose", "code") else isbd.unbracketed(text)


def _element(text: str, kind: str) -> list[str]:
    if isbd.says_nothing(text):
        return []
    if kind == "languages" and re.fullmatch("([a-z]{3}){2,}", text):  # Before 2001, the codes were run together.
        return re.findall("...", text)
    if kind == "dates":
        return [re.sub(r"^(?:[cp]|[©℗] ?|copyright )(?=\d{4})", "", text)]
    return [text]
