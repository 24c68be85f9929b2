"""Rebuilds MARC fields from table columns that are headed by MARC tags.

Catalogue systems export a field with its subfields run together, and repeated fields with a semicolon
between them. The punctuation still shows where most of the subfields began.
"""

import re

from openindex_ld.readers.marc_records import Field

Subfields = list[tuple[str, str]]

_HEADING = re.compile(
    r"""(?:marc(?:21)?[ _:.-]*|tag[ _]*|field[ _]*|[=f])?
        ([0-9]{2,3}|^1$) (?:[ _.-]?[0-9#_]{2}(?=\$))? (?:[ _.:-]?[$|‡ǂ]?[ ]?([a-z](?:\$?[a-z])?))? (?:\b[ :(-].*)?
      | .* \( (?:marc[ ])? ([0-9]{3}) [ ]?\$? ([a-z])? \)""",
    re.IGNORECASE | re.VERBOSE,
)
# Not the dollars of a price.
_DELIMITER = re.compile(r"(?:[‡ǂ\x1f]|\$(?=[a-z]|[0-9] ?[A-Za-z(]|6[0-9]{3}-))([a-z0-9]) ?")
_CODED = re.compile(r"[\d\\#_ ]{1,3}\$[a-z36]|\$a(?![a-z])|\$.*\$[a-z]|.*(?: \$[a-z] |[‡ǂ\x1f])", re.DOTALL)
_INDICATORS = re.compile(r"([\d\\#_ ]{2}) ?[$‡ǂ]")
_NOT_REPEATED = ("001", "008", "100", "110", "111", "130", "240", "245", "260", "264", "300")
_RELATORS = (
    "author|joint author|creator|editor|artist|illustrator|compiler|contributor|translator|photographer|publisher|"
    "printer|cartoonist|designer|interviewer|interviewee|issuing body|donor|former owner|ed|ill|comp|tr"
)
# What may follow a name, from the last to the first.
_AFTER_A_NAME = (
    ("5", re.compile(r"(?<=[a-z)][.)])([A-Z]{2,}[A-Za-z]{0,3})$")),
    ("0", re.compile(r" ?(https?://\S+|\([\w-]+\) ?[a-z]*\s*[0-9]+)$")),
    ("4", re.compile(r"(?<=[a-z]{2}\.)((?:[a-z]{3}){1,4})\.?$")),
    ("e", re.compile(rf"(?:(?<=[,.)-])|(?<=[,-] ))({_RELATORS}|(?<=,)[a-z][a-z ]{{3,}})[.,]? ?$")),
    ("d", re.compile(r"(?:(?<=,)|(?<=, ))((?:[bd]\. |born |active )?-?[0-9]{4}\??-?[0-9]{0,4})[.,]? ?$")),
)
_SOURCE = re.compile(
    r"fast|local|lcgft|lcsh|aat|gsafd|rbgenr|gmgpc|homoit|sears|bisacsh|mesh|gnd|\([\w-]+\).*[0-9]|https?://.*"
)
# A link's label is run on to its address, and begins with a capital or a space.
_ADDRESS_AND_LABEL = re.compile(r"(https?://\S*?[^\sA-Z])((?:[A-Z][a-z]*(?:/[a-z]+)?|[A-Z]+)? .*)", re.DOTALL)
_BINDINGS = "Edition:|Paperback|Hardcover|Unknown Binding|Pamphlet|Spiral-bound|Mass Market|[0-9]+ pages"
SHELF_IMPRINT = re.compile(rf"([^:]{{0,200}}?) ?(?:\((?:([12][0-9]{{3}})|no date|\?)\)|(?:^|, )(?:{_BINDINGS}))")
"""A publisher and a year as LibraryThing writes them: `Moss Press (2009), Paperback, 24 pages`."""
_INSTITUTION = re.compile(r'(?:(?<=[a-z0-9][.,)"])|(?<=\.")|(?<=[0-9]{4}))[A-Z]{2,}[A-Za-z]{0,3}\.?$')


def tag_of(heading: str) -> tuple[str, str] | None:
    """The tag and subfield code in `245`, `245$a`, `245a` or `Title (245)`. Spreadsheets turn `035` into `35`."""
    found = _HEADING.fullmatch(heading)
    return found and ((found[1] or found[3]).zfill(3), (found[2] or found[4] or "")[:1].lower())


def fields_of(cells: list[tuple[str, str, str]]) -> list[Field]:
    """Builds fields from the tag, code and text of each cell.

    Columns for subfields of one tag make its fields together.
    """
    fields: list[Field] = []
    shared: dict[tuple[str, int], Field] = {}
    for tag, code, cell in cells:
        for number, text in enumerate(_repeats(tag, code, cell)):
            given = _INDICATORS.match(text)
            indicators = re.sub(r"\D", " ", given[1]) if given else " 1" if tag == "264" else "  "
            field = shared.get((tag, 0 if tag in _NOT_REPEATED else number)) if code else None
            if field is None or (tag not in _NOT_REPEATED and code == "a" and code in dict(field.subfields)):
                fields.append(field := Field(tag, indicators, []))
                shared[tag, number] = field
            subfields = [(code, text)] if code else _subfields(tag, text)
            field.subfields.extend((each, part.replace("{dollar}", "$")) for each, part in subfields)
        if tag == "260" and (pages := re.search(r", ([0-9]+) pages$", cell)):
            fields.append(Field("300", "  ", [("a", pages[1])]))
    for field in fields:
        if field.tag == "245":
            field.subfields.sort(key=lambda subfield: subfield[0] != "a")
    return fields


def _repeats(tag: str, code: str, cell: str) -> list[str]:
    """The semicolon of ISBD has a space before it, and that of a sentence has one after."""
    if _INDICATORS.match(cell):
        return re.split(r"[;|\n](?=[\d\\#_ ]{2}[$‡ǂ])", cell)
    if tag in _NOT_REPEATED and not (code and tag in ("245", "260", "264")):
        return [cell]
    if tag == "245":
        return re.split(r"(?<=[,./:]);", cell)
    marks = (
        r"(?<! );(?! )|\|\||\n"
        if tag[0] in "245"
        else r"(?<! );|\|\|?(?![a-z] )|\n"
        if tag != "856"
        else r";\s*(?=http)|\n"
    )
    return [text.strip() for text in re.split(r";|\|" if tag in ("260", "264") else marks, cell) if text.strip()]


def _subfields(tag: str, text: str) -> Subfields:
    if tag < "010":
        return [("", text)]
    if _CODED.match(text):
        first, *rest = _DELIMITER.split(text)
        return [("a", first)] * bool(first.strip("0123456789\\#_ ")) + list(zip(rest[::2], rest[1::2], strict=True))
    if tag in ("100", "110", "111", "700", "710", "711", "720"):
        return _name(tag, text)
    if tag[0] == "6":
        return _heading(text)
    if tag[0] == "5":
        return [("a", _INSTITUTION.sub("", text))]
    if tag[:2] in ("76", "77", "78"):
        return [("t", re.sub(r"\((OCoLC|DLC)\) *[a-z]* *[0-9]+", "", text))]
    if tag == "856" and (found := _ADDRESS_AND_LABEL.fullmatch(text)):
        return [("u", found[1]), ("z", found[2])]
    if tag == "260" and (found := SHELF_IMPRINT.match(text)):
        return [(code, part) for code, part in zip("bc", found.groups(), strict=True) if part]
    patterns = {
        "245": r"(?P<a>.*?)(?: ?\[[a-z ]+\](?= ?[:/.]))?(?: +:(?P<b>.*?))?(?: +/(?P<c>.*))?",
        "260": (
            r"(?:(?P<a>[^:]*?) *:)?(?P<b>.*?)(?:(?:^|[,\]] ?)(?P<c>[\[c©]*[12][0-9]{2}[^,]*|"
            r"\[?[A-Z][a-z.]+ [12][0-9]{3}[^,]*))?"
        ),
        "300": r"(?P<a>.*?)(?:(?: *:|(?=(?:chiefly |col\. )?ill))(?P<b>.*?))?(?: *;(?P<c>[^+]*)(?P<e>.*))?",
        "490": r"(?P<a>.*?)(?:(?: *;|[.,](?= ?(?:No|Vol|no|v)\. ))(?P<v>.*))?",
    }
    like = {"264": "260", "440": "490", "830": "490"}.get(tag, tag)
    found = re.fullmatch(patterns[like], text, re.DOTALL) if like in patterns and len(text) < 2000 else None
    if found is None:
        return [("u" if tag == "856" else "a", re.sub(r",(?=no\. )", ", ", text))]
    return [(code, part) for code, part in found.groupdict().items() if part]


def _name(tag: str, text: str) -> Subfields:
    has_title = tag == "700" and re.search(r"(?:[0-9]{4}-|, ?\w+[a-z]{2}\.)[A-Z][a-z ]", text[:200])
    if has_title or re.match(r"[\w ]{1,40} \((work|expression)\):", text):
        return [("t", text)]
    after: Subfields = []
    for code, pattern in _AFTER_A_NAME:
        while len(after) < 10 and (found := pattern.search(text[-200:])):
            # Without a comma before it, a word that is no known role is the name's own: hooks,bell or zines.com.
            if (
                code in "e4"
                and "," not in text[: -len(found.group()) - 1]
                and not re.search(rf"\b({_RELATORS})\b|\.aut", text[-len(found.group()) - 12 :])
            ):
                break
            after.append((code, found[1]))
            text = text[: -len(found.group())]
    return [("a", re.sub(r"(?<=[a-z]{2}[.,])(?=[A-Z(])|(?<=[\w.])(?=\()", " ", text)), *after]


def _heading(text: str) -> Subfields:
    first, *steps = [step.strip() for step in re.split("--(?!-)", text)]
    subfields = [("a", first)]
    for step in steps:
        if _SOURCE.fullmatch(step.rstrip(".")):
            subfields.append(("2" if step.rstrip(".").isalpha() else "0", step.rstrip(".")))
            continue
        is_part_of_the_name = subfields[-1][0] == "a" and (subfields[-1][1].endswith(",") or step.startswith("("))
        subfields.append(("a" if is_part_of_the_name else "x", step))
    return subfields
