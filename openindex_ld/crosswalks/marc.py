"""Extracts the texts for a profile's fields from a MARC record, by a crosswalk's rules."""

import re
import string
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from openindex_ld.crosswalks import isbd, names
from openindex_ld.crosswalks.crosswalk import Crosswalk, Rule
from openindex_ld.crosswalks.targets import Target
from openindex_ld.linking.authorities import marc_authority_iri
from openindex_ld.readers.marc_records import Field
from openindex_ld.text import fold, one_line

LEADER = "LDR"

_ONE_FOR_EACH_SUBFIELD = ("imprint", "dates", "languages", "identifiers", "genres")
_HEADINGS = ("names", "terms", "genres")
_SAME_IN_ANY_SCRIPT = ("dates", "languages", "identifiers", "code")
_SUBDIVISIONS = "vxyz"
_LINKS = ("6", "8")
"""Subfields that tie fields together, and say nothing themselves."""
_CENTURY = re.compile(r"(?<![0-9])(1[5-9]|20)[-0-9?ux]{2}", re.IGNORECASE)


@dataclass(slots=True)
class Text:
    """What one rule took from one field."""

    text: str
    rule: Rule
    field: Field
    twin: Field | None = None
    """The 880 that repeats the field in another script."""
    variants: tuple[str, ...] = ()
    authorities: tuple[str, ...] = ()


def rules_for(crosswalk: Crosswalk, tag: str) -> list[tuple[Target, Rule]]:
    sections = (crosswalk.marc, crosswalk.fallback_marc)
    return [
        (target, rule) for section in sections for target, rules in section.items() for rule in rules if rule.tag == tag
    ]


def reason_to_skip(fields: list[Field], crosswalk: Crosswalk) -> str | None:
    for reason, places in crosswalk.skip_marc.items():
        for rule, values in places:
            texts = (text for field in fields if field.tag == rule.tag for _, text in _chosen(rule, field))
            if any(text.casefold() in values for text in texts):
                return reason
    return None


class MarcTexts:
    """The texts that a crosswalk's rules take from one MARC record."""

    def __init__(self, fields: list[Field], crosswalk: Crosswalk) -> None:
        self._fields = fields
        self._crosswalk = crosswalk
        self._by_tag: dict[str, list[tuple[Field, Field | None]]] = defaultdict(list)
        self._also_used: set[tuple[int, str]] = set()
        self._pair_scripts()
        self.found = {target: self._of(target) for target in crosswalk.marc | crosswalk.fallback_marc}
        self._each_person_once()
        self._one_value_each()

    def left_out(self) -> Iterator[str]:
        """Each subfield that gave nothing, as `100$d`."""
        used = self._also_used.copy()
        for target, text in ((target, text) for target, texts in self.found.items() for text in texts):
            codes = [*(text.rule.codes or string.ascii_lowercase), "", *"e4" * bool(text.rule.roles)]
            codes += "01" if text.authorities else ""
            codes += f"d4{_role_code(text.field)}" if target.part and self._crosswalk.kind(target) == "names" else ""
            used.update([(id(field), code) for field in (text.field, text.twin) if field for code in codes])
        for field in (each for each in self._fields if each.tag != LEADER):
            for code, content in field.subfields:
                is_used = (id(field), code) in used and (code not in ("0", "1") or marc_authority_iri(content))
                if not is_used and code not in _LINKS:
                    yield field.tag + f"${code}" * bool(code)

    def _pair_scripts(self) -> None:
        """An 880 belongs to the field that its $6 names. One that has no partner stands in for it."""
        twins = {_link(field)[:6]: field for field in self._fields if field.tag == "880"}
        paired = set()
        for field in self._fields:
            twin = twins.get(field.tag + _link(field)[3:6]) if _link(field).startswith("880-") else None
            self._by_tag[field.tag].append((field, twin))
            paired.add(id(twin))
        for field in (each for each in self._fields if each.tag == "880" and id(each) not in paired):
            self._by_tag[_link(field)[:3]].append((field, None))

    def _of(self, target: Target) -> list[Text]:
        crosswalk, kind = self._crosswalk, self._crosswalk.kind(target)
        rules = (rule for rule in crosswalk.marc.get(target, ()) if rule.tag in self._by_tag)
        texts = [text for rule in rules for text in self._given(target, rule)]
        fallbacks = (self._given(target, rule, is_fallback=True) for rule in crosswalk.fallback_marc.get(target, ()))
        if kind == "dates":
            return _dates(texts, [text for each in fallbacks for text in each])
        if kind == "languages":  # "Undetermined" and "multiple" say nothing beside a language.
            texts = [each for each in texts if each.text not in ("und", "mul")] or texts
        if texts or kind != "names":
            return texts or next(filter(None, fallbacks), [])
        # Where each added entry has some other role, the author may be named in the statement of responsibility alone.
        first, *later = [each for each in fallbacks if each] or [[]]
        stated = next((each for each in later if each[0].rule.tag == "245"), None)
        entered = {word for each in first for word in names.words_of(each.text)}
        is_another = stated and all(entered.isdisjoint(names.words_of(each.text)) for each in stated)
        return stated if stated and is_another and all(_roles(each.field) for each in first) else first

    def _given(self, target: Target, rule: Rule, is_fallback: bool = False) -> list[Text]:
        kind, roles, found = self._crosswalk.kind(target), self._crosswalk.roles, []
        barred = roles["private"] | roles["supporting"] if is_fallback and kind == "names" else roles["private"]
        for field, twin in self._by_tag.get(rule.tag, ()):
            if not _applies(rule, field, barred) or self._had_the_copy(rule, field):
                continue
            texts = [rule.before + text for text in _texts(rule, field, kind) if text]
            if kind == "names" and rule.tag == "245" and any(map(self._credits_a_helper, texts)):
                continue
            others = tuple(filter(None, _texts(rule, twin, kind))) if twin and kind not in _SAME_IN_ANY_SCRIPT else ()
            if kind in _HEADINGS:
                authorities = _authorities(field) if len(texts) == 1 else ()
                variants = others if len(texts) == 1 else ()
                found += [Text(text, rule, field, twin if variants else None, variants, authorities) for text in texts]
            else:
                found += [Text(text, rule, field) for text in texts]
                if twin and (target.is_list or kind == "prose"):
                    found += [Text(rule.before + text, rule, twin) for text in others]
        return found

    def _had_the_copy(self, rule: Rule, field: Field) -> bool:
        """A donor's or an owner's role decides, unless the person also has a known part in the publication."""
        crosswalk, given = self._crosswalk, _roles(field)
        if given.isdisjoint(crosswalk.roles["private"]):
            return False
        known = {*crosswalk.relators, *crosswalk.relators.values(), *crosswalk.roles["supporting"], *rule.roles}
        return given.isdisjoint(known - crosswalk.roles["private"])

    def _credits_a_helper(self, statement: str) -> bool:
        """Whether a statement of responsibility names someone whose added entry has only a supporting role."""
        words, supporting = {*re.findall(r"\w+", fold(statement))}, self._crosswalk.roles["supporting"]
        entries = (field for tag in ("700", "710") for field, _ in self._by_tag.get(tag, ()))
        helpers = (dict(field.subfields).get("a", "") for field in entries if _has_only(field, supporting))
        return any({*re.findall(r"\w\w+", fold(name))[:2]} <= words for name in helpers)

    def _each_person_once(self) -> None:
        """An added entry that became a creator is no contributor as well. Namesakes keep their dates."""
        targets = [target for target in self.found if self._crosswalk.kind(target) == "names"]
        people = [each for target in targets for each in self.found[target]]
        lives = defaultdict(set)
        for person in people:
            lives[person.text].update(re.findall("[0-9]+", life_of(person))[:1])
        for person in [each for each in people if len(lives[each.text]) > 1 and life_of(each)]:
            person.text += f", {life_of(person)}"
            self._also_used.add((id(person.field), "d"))
        named: set[str] = set()
        for target in targets:
            self.found[target] = [each for each in self.found[target] if each.text not in named]
            named.update(each.text for each in self.found[target])

    def _one_value_each(self) -> None:
        """A record has one issue. Another number stays with the series that it counts in."""
        listed = [each for target, texts in self.found.items() if target.is_list for each in texts]
        for target, texts in self.found.items():
            if target.is_list or self._crosswalk.kind(target) == "prose":
                continue
            for extra in (each for each in texts[1:] if each.rule.codes == "v"):
                series = next((each for each in listed if each.field is extra.field), None)
                if series and _numbers(extra.text) != _numbers(texts[0].text):
                    series.text += f" ; {extra.text}"
                if series:
                    self._also_used.add((id(extra.field), "v"))
            del texts[1:]


def _link(field: Field) -> str:
    return next((text for code, text in field.subfields if code == "6"), "")


def roles_of(person: Text, crosswalk: Crosswalk) -> list[str]:
    """The relator terms as they are given, then those of the codes."""
    subfields = person.field.subfields
    terms = [isbd.unbracketed(text) for code, text in subfields if code == _role_code(person.field)]
    codes = [text.strip(" .").rpartition("/")[2] for code, text in subfields if code == "4"]
    private = crosswalk.roles["private"]
    if not private.isdisjoint(map(fold, codes)):  # One of the terms says the same, in some language.
        terms = [term for term in terms if fold(term) in crosswalk.relators.values()]
    found = terms + [crosswalk.relators.get(code, code) for code in codes]
    return [role for role in found if role and fold(role) not in private]


def _role_code(field: Field) -> str:
    """In the name of a meeting, $e is a subordinate unit."""
    return "j" if (_link(field)[:3] if field.tag == "880" else field.tag).endswith("11") else "e"


def life_of(person: Text) -> str:
    return "" if "d" in person.rule.codes else isbd.stripped(dict(person.field.subfields).get("d", ""))


def _numbers(text: str) -> list[str]:
    return re.findall("[0-9]+", text) or [fold(text)]


def _authorities(field: Field) -> tuple[str, ...]:
    return tuple(filter(None, (marc_authority_iri(text) for code, text in field.subfields if code in ("0", "1"))))


def _roles(field: Field) -> set[str]:
    is_name = (_link(field) if field.tag == "880" else field.tag)[:1] in ("1", "7")
    given = (text for code, text in field.subfields if is_name and code in ("e", "4"))
    return {fold(role).strip(" .[]").rpartition("/")[2] for text in given for role in text.split(",") if role.strip()}


def _has_only(field: Field, roles: set[str]) -> bool:
    return bool(given := _roles(field)) and given <= roles


def _applies(rule: Rule, field: Field, barred_roles: set[str]) -> bool:
    return (
        all(wanted in ("*", given) for wanted, given in zip(rule.indicators, field.indicators, strict=False))
        and not (rule.unless and any(code and code in rule.unless for code, _ in field.subfields))
        and (not rule.having or any(code and code in rule.having for code, _ in field.subfields))
        and not (rule.roles and _roles(field).isdisjoint(rule.roles))
        and not _has_only(field, barred_roles)
        and _link(field).startswith(rule.link)
    )


def _dates(given: list[Text], fallbacks: list[Text]) -> list[Text]:
    """The coded year stands in for an imprint that has no number, and explains one of another calendar."""
    numbered = [each for each in given if re.search(r"\d|\b[MDCLXVI. ]{3,}\b", each.text)]
    if not numbered:
        return [each for each in fallbacks if each.rule is fallbacks[0].rule] or given
    coded = next((each for each in fallbacks if each.rule.positions and re.fullmatch(r"[12]\d{3}", each.text)), None)
    if coded and not any(_CENTURY.search(each.text) or coded.text in each.text for each in numbered):
        numbered[0].text += f" [{coded.text}]"
    return numbered


def _chosen(rule: Rule, field: Field) -> list[tuple[str, str]]:
    if rule.positions:
        return [(code, text[rule.positions].strip(" #")) for code, text in field.subfields[:1]]
    codes = {*rule.codes} or {"", *string.ascii_lowercase}
    return [(code, one_line(text)) for code, text in field.subfields if code in codes]


def _texts(rule: Rule, field: Field, kind: str) -> Iterator[str]:
    chosen = _chosen(rule, field)
    if rule.values:
        yield from (next((text for code, text in rule.values if code.fullmatch(given)), "") for _, given in chosen)
    elif kind in _ONE_FOR_EACH_SUBFIELD or rule.tag == "653":
        for _, text in chosen:
            yield from _element(isbd.unbracketed(text), kind)
    elif kind == "title":
        yield isbd.title(chosen)
    elif kind == "terms":
        steps = [isbd.heading(rule.tag, [each for each in chosen if each[0] not in _SUBDIVISIONS])]
        yield "--".join(
            filter(None, map(isbd.stripped, steps + [text for code, text in chosen if code in _SUBDIVISIONS]))
        )
    else:
        text = isbd.heading(rule.tag, chosen)
        if kind == "names" and rule.tag == "245":
            yield from _responsible(text.partition(" ;")[0])
        else:
            yield text if kind in ("prose", "code") or rule.codes == "u" else isbd.unbracketed(text)


def _responsible(statement: str) -> list[str]:
    if re.match(r"\[?(translated|printed|published|(with an? )?(foreword|preface|introduction))", statement):
        return []
    people = isbd.unbracketed(re.sub(r"^\[?(By|([\w,&]+ ){0,5}by)\]? ", "", statement))
    return names.people_in(people, has_commas=False)


def _element(text: str, kind: str) -> list[str]:
    if isbd.says_nothing(text):
        return []
    if kind == "languages" and re.fullmatch("([a-z]{3}){2,}", text):  # Before 2001, the codes were run together.
        return re.findall("...", text)
    if kind == "dates" and re.fullmatch("[12][0-9]*u+", text):
        return [text.replace("u", "X")]  # As ISO 8601-2 writes an unknown digit.
    if kind == "dates":
        return [re.sub(r"^(?:[cp]|[©℗] ?|copyright )(?=\d{4})", "", text)]
    return [text]
