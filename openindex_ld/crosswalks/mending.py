"""Repairs what earlier programs did to a text: damaged encodings, HTML markup, and wrapping such as `="..."`."""

import ast
import html
import json
import re
import warnings
from collections import Counter
from contextlib import suppress
from typing import Any

from openindex_ld.readers import json_agents
from openindex_ld.readers.decoding import NOT_DECODED
from openindex_ld.text import tidy

MARK = "\ufffd"
"""Stands for bytes that could not be read."""

_ENTITY = re.compile(
    r"&(?:amp|lt|gt|quot|apos|nbsp|[lr][sd]quo|[nm]dash|hellip|szlig|[A-Za-z](?:acute|grave|uml|circ|tilde|cedil)"
    r"|#[0-9]{2,6}|#x[0-9A-Fa-f]{2,5});"
)
# Around an article that sorting ignores: MARC 21's control characters, those of MARC-8, and Aleph's two spellings.
_NON_SORT = re.compile(
    r"(?<![^\0-\x7f])[\x88\x98]([^\x88\x89\x98\x9c]{1,30})[\x89\x9c]|<<([\w'’ -]{1,12})>>|¬([\w'’ -]{1,12})¬"
)
_STRAY_RUN = re.compile(r"[^\0-\x7f]+")
# A stray byte is a character of Windows-1252 for certain only where no other reading makes sense.
_CERTAIN = (
    (re.compile("(?<=[A-Za-z])\udc92(?=(?:s|t|d|m|ll|re|ve)\\b)"), "’"),
    (re.compile("(?<!\\w)\udc93([^\udc93\udc94]{1,500})\udc94(?!\\w)"), r"“\1”"),
    (re.compile("(?<= )\udc96(?= )"), "–"),
    (re.compile("(?<= )\udc97(?= )"), "—"),
    # The last byte of ” is not in Windows-1252, so a conversion drops it or puts a question mark.
    (re.compile("(“[^“”]{1,2000}?)\udce2\udc80\\??"), r"\1”"),
)
_LOST_SPACE = re.compile(r"(?<=[a-z.,;:!?\"”)])Â(?=\s|$)")
"""The first half of a no-break space, whose second became an ordinary one."""
_FORMULA_TEXT = re.compile(r'="((?:[^"]|"")*)"')
_NULL = ("NULL", "\\N", "0000-00-00")
_LITERAL = re.compile(r"""\[\]|\{\}|\[ ?[{"'].*[}"'] ?\]|\{ ?["'].*\}""", re.DOTALL)
_LABELS = ("label", "display_name", "name", "title", "value", "@value", "code")
_BLOCK_TAG = re.compile(r"</?(?:p|br|div|li|ul|ol)(?: [^<>]{0,300})?/?>", re.IGNORECASE)
_LINK = re.compile(r"""<a [^<>]{0,200}?href=["']?([^\s"'<>]+)[^<>]{0,200}>([^<>]*)</a>""", re.IGNORECASE)
_EMPHASIS = re.compile(r"<(em|strong)>[^<>]*</\1>")
_INLINE_TAG = re.compile(r"</?(?:a|img|b|i|u|em|strong|span|font|sup|sub|cite)(?: [^<>]{0,500})?>", re.IGNORECASE)
_LONGEST_LITERAL = 100_000


class Mender:
    """Mends texts and counts it, so that the load can say so."""

    def __init__(self) -> None:
        self.mended: Counter[str] = Counter()
        self.examples: dict[str, tuple[int, str, str]] = {}

    def mend(self, text: str, line: int) -> str:
        """Repairs a damaged encoding. Bytes that cannot be mended stay as lone surrogates: see `marked`."""
        if not text.isascii() or "<<" in text:
            text = _NON_SORT.sub(lambda found: found[found.lastindex or 0], text)
        if "&" in text and (plain := _ENTITY.sub(lambda found: html.unescape(found.group()), text)) != text:
            text = self._note("had HTML entities", line, text, plain)
        if not text.isascii():
            import ftfy  # Slow to import, and ASCII needs none of it.

            if NOT_DECODED.search(text) and (plain := _with_strays_mended(text)) != text:
                text = self._note("had bytes that were not UTF-8", line, text, plain)
            if (plain := _LOST_SPACE.sub("", ftfy.fix_encoding(text))) != text:
                text = self._note("had UTF-8 that was once read as a code page", line, text, plain)
        return text

    def without_markup(self, text: str, line: int, keeps_links: bool = True) -> str:
        """Removes HTML.

        Only text with paragraphs, line breaks, links or an editor's emphasis in it is taken for HTML.
        """
        if "<" not in text or not (_BLOCK_TAG.search(text) or _LINK.search(text) or _EMPHASIS.search(text)):
            return text
        plain = _LINK.sub(_with_address if keeps_links else r"\2", text)
        plain = "\n".join(filter(None, map(str.strip, _INLINE_TAG.sub("", _BLOCK_TAG.sub("\n", plain)).split("\n"))))
        return self._note("had HTML tags", line, text, plain)

    def _note(self, what: str, line: int, before: str, after: str) -> str:
        self.mended[what] += 1
        pairs = zip(marked(before).split(), marked(after).split(), strict=False)
        changed = next((pair for pair in pairs if pair[0] != pair[1]), (marked(before), marked(after)))
        self.examples.setdefault(what, (line, *changed))
        return tidy(after)


def marked(text: str) -> str:
    return text if text.isascii() else re.sub(f"{NOT_DECODED.pattern}+", MARK, text)


def unwrapped(cell: str) -> str:
    """Exports write `="0306406152"` so that a spreadsheet keeps the zero, and `NULL` for nothing."""
    if cell in _NULL:
        return ""
    found = _FORMULA_TEXT.fullmatch(cell) if cell.startswith('="') else None
    return found[1].replace('""', '"').strip() if found else cell


def listed_in(cell: str) -> list[str] | None:
    """The texts of a cell that holds JSON: `[{"code": "travel", "label": "Travel"}]`."""
    with suppress(TypeError):
        if (values := _parsed(cell)) is not None:
            return [tidy(marked(text)) for each in values if (text := _label(each))]
    return None


def hidden_names(cells: list[str]) -> set[str]:
    """Those of the agents that a row of ZineCore2's server marks as not public. Its other cells name them too."""
    values = (each for cell in cells if "public" in cell for each in _parsed(cell) or ())
    agents = (each.get("agent", each) for each in values if type(each) is dict)
    return {str(each.get("display_name")) for each in agents if type(each) is dict and json_agents.is_hidden(each)}


def _parsed(cell: str) -> list[Any] | None:
    """JSON, or Python's spelling of it."""
    if cell[:1] not in ("[", "{") or len(cell) > _LONGEST_LITERAL or not _LITERAL.fullmatch(cell):
        return None
    for parse in (json.loads, ast.literal_eval):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            value = parse(cell)
            return value if type(value) is list else [value]
    return None


def _label(value: Any) -> str:
    """Raises TypeError for a value that has none."""
    if type(value) is dict and type(value.get("agent")) is dict:
        value = value["agent"]
    if type(value) is dict:
        if not value or json_agents.is_hidden(value):
            return json_agents.ANONYMOUS if value else ""
        value = next((value[key] for key in _LABELS if value.get(key)), None)
    if type(value) is not str:
        raise TypeError
    return value


def _with_address(link: re.Match[str]) -> str:
    return link[1] if link[2] in link[1] else f"{link[2]} ({link[1]})"


def _with_strays_mended(text: str) -> str:
    text = _STRAY_RUN.sub(_as_utf8, text)
    for pattern, replacement in _CERTAIN:
        text = pattern.sub(replacement, text)
    return text


def _as_utf8(found: re.Match[str]) -> str:
    """A second conversion skips the bytes that Windows-1252 lacks. Some programs encode each half of an emoji."""
    run = found.group()
    if NOT_DECODED.search(run):
        with suppress(UnicodeError):
            return run.encode("cp1252", "surrogateescape").decode()
        with suppress(UnicodeError):
            halves = run.encode(errors="surrogateescape").decode(errors="surrogatepass")
            return halves.encode("utf-16", "surrogatepass").decode("utf-16")
    return run
