"""Finds where a query's syntax error is, and explains it.

Oxigraph reports the furthest character that it looked at. It tries each keyword by reading that many
characters ahead, so its place is up to 14 characters late, often on a later line, and its list of what it
expected is that of the wrong place. The right token is the first with which no query can begin.
"""

import re
from bisect import bisect_left

from openindex_ld.errors import QueryError
from openindex_ld.findings import quoted, suggestion
from openindex_ld.rdf.prefixes import PREFIXES
from openindex_ld.sparql import service_guard
from openindex_ld.sparql.tokens import Node, tokens

UPDATES_REFUSED = "Updates are refused: the graph changes only by `openindex-ld load`. Send a query."

_PROLOGUE = r"(?>\s+|#[^\r\n]*|prefix\s*[^\s:]*:\s*<[^>]*>|base\s*<[^>]*>)*"
_UPDATE = re.compile(rf"{_PROLOGUE}(insert|delete|load|clear|create|drop|copy|move|add|with)\b", re.IGNORECASE)
_PLACE = re.compile(r"error at (\d+):(\d+): expected (?:one of )?")
_RULE = re.compile(r"(?:^|, )([A-Z][A-Za-z_]* [A-Za-z*][^,\n]{8,})")
_PADDING = "\n" + " " * 20
_KEYWORDS = (
    *("SELECT", "CONSTRUCT", "DESCRIBE", "ASK", "WHERE", "PREFIX", "DISTINCT", "FILTER", "OPTIONAL", "UNION"),
    *("MINUS", "VALUES", "SERVICE", "GRAPH", "BIND", "GROUP", "HAVING", "ORDER", "LIMIT", "OFFSET", "COUNT"),
)


def check(text: str, base: str, shown: str | None = None) -> None:
    """Raises unless Oxigraph can parse the text, and finds no SERVICE in it.

    `shown` is what the user wrote, if that differs; its tokens stand in the same places.
    """
    if (complaint := service_guard.syntax_error(text, base)) is None:
        return
    if _UPDATE.match(text):
        raise QueryError(UPDATES_REFUSED)
    if service_guard.fails_only_for_service(text, base):
        raise QueryError(
            "SERVICE is not allowed as it is written here. Put spaces around it, its endpoint and every operator."
        )
    position, cause = _locate(text, base, complaint, shown or text)
    line, column = text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)
    raise QueryError(f"Syntax error at line {line}, column {column}: {cause}")


def _locate(text: str, base: str, complaint: str, shown: str) -> tuple[int, str]:
    reported = _offset(text, complaint)
    read = [token for token in tokens(text) if token.start <= reported]
    broken = next((token for token in read if token.kind == "broken"), None)
    read = [token for token in read if broken is None or token.start < broken.start]

    def complaint_at(count: int) -> tuple[bool, str]:
        """Whether a query can begin with that many tokens, and what Oxigraph says of them."""
        start = text[: read[count - 1].end if count else 0] + _PADDING
        said = service_guard.syntax_error(start, base)
        return said is None or _offset(start, said) >= len(start), said or ""

    # A few keywords allow no space after them, so a start also counts if it does with one token more.
    wrong = bisect_left(
        range(1, len(read) + 1), True, key=lambda n: not any(complaint_at(min(k, len(read)))[0] for k in (n, n + 1))
    )
    if wrong == len(read) and broken:
        what = "IRI is not closed by >, or holds a space" if broken.text == "<" else "string is not closed on its line"
        return broken.start, f"this {what}."
    token = read[wrong] if wrong < len(read) else None
    if token is None or token.text == "}":  # Rules about a whole group or query are applied at its end.
        position = token.start if token else len(text.rstrip())
        if rule := _rule(complaint_at(wrong)[1]):
            return position, rule
        if token is None:
            return position, f"the query ends too early.{_unclosed(read)}"
    return token.start, _why(token, complaint_at(wrong + 1)[1], shown[token.start :], read[:wrong])


def _why(token: Node, complaint: str, rest: str, before: list[Node]) -> str:
    written = rest.split()[0][:7] if token.text == "GRAPH" else rest[: token.end - token.start]
    if token.kind == "name" and _lacks_its_prefix(token, before):
        prefix = written.partition(":")[0]
        return f"the prefix {prefix}: is not declared. Declare it with PREFIX; only {', '.join(PREFIXES)} need none."
    if token.is_iri and "IRI parsing failed" in complaint:
        return f"{quoted(written)} is not a valid IRI. Percent-encode its odd characters."
    hint = suggestion(token.keyword, _KEYWORDS) if token.keyword not in ("", *_KEYWORDS) else ""
    return f"{quoted(written)} cannot stand here.{hint or ' Check what comes just before it.'}"


def _lacks_its_prefix(name: Node, before: list[Node]) -> bool:
    """Oxigraph says so only if it has not looked further ahead for a keyword, as it has in an expression."""
    prefix = name.text.partition(":")[0]
    if prefix in ("_", *PREFIXES) or (before and before[-1].keyword == "PREFIX"):
        return False
    declaration = re.compile(rf"(?i:prefix) ?{re.escape(prefix)}:")
    return declaration.search(" ".join(token.text for token in before if token.kind in ("word", "name"))) is None


def _rule(complaint: str) -> str | None:
    """Among the characters and keywords that Oxigraph expected may be a sentence."""
    found = _RULE.search(_PLACE.sub("", complaint))
    if found is None:
        return None
    if "variable that is unbound" in found[1]:
        return "SELECT names a variable that is neither grouped nor aggregated. Add it to GROUP BY."
    return f"{found[1].rstrip('.')}."


def _unclosed(read: list[Node]) -> str:
    for opening, closing in ("()", "[]", "{}"):
        if sum((token.text == opening) - (token.text == closing) for token in read) > 0:
            return f" A {closing} is missing."
    return ""


def _offset(text: str, complaint: str) -> int:
    place = _PLACE.match(complaint)
    if place is None:
        return len(text)
    return sum(len(line) + 1 for line in text.split("\n")[: int(place[1]) - 1]) + int(place[2]) - 1
