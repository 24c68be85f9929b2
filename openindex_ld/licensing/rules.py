"""Reads and applies a file of licensing rules, which gives each library a filter on articles.

A library is named by its ISIL (its ISO 15511 identifier). The layout is that of span-tag's configuration.
"""

import datetime
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from openindex_ld.errors import DefinitionError
from openindex_ld.findings import Finding, quoted, suggestion
from openindex_ld.licensing.articles import Article, standard_number
from openindex_ld.licensing.kbart import Holdings
from openindex_ld.linking.identifiers import bare_doi
from openindex_ld.profiles.record import as_list
from openindex_ld.readers import streams
from openindex_ld.readers.workbooks import WorkbookError
from openindex_ld.shapes.source_files import is_json, parse_json, read_text, read_toml
from openindex_ld.text import fold, one_line

Filter = Callable[[Article], bool]

_ISIL = re.compile(r"[A-Za-z0-9]{1,4}-[A-Za-z0-9/:-]{1,30}")
_MOST_LEVELS = 50


def _folded(text: str) -> str:
    return fold(one_line(text))


def _doi(text: str) -> str | None:
    return (bare := bare_doi(text)) and bare.lower()


# The fields that each filter looks at, and the one spelling in which their values are compared.
_BY_VALUE: dict[str, tuple[tuple[str, ...], Callable[[str], str | None]]] = {
    "source": (("source",), _folded),
    "collection": (("collection",), _folded),
    "package": (("packages", "tags"), _folded),
    "subject": (("subjects",), _folded),
    "issn": (("rft.issn", "rft.eissn"), standard_number),
    "isbn": (("rft.isbn", "rft.eisbn"), standard_number),
    "doi": (("doi",), _doi),
}
_FILTERS = (*_BY_VALUE, "holdings", "any", "and", "or", "not")


class Rules:
    def __init__(self, path: Path, today: datetime.date, tell: Callable[[Finding], None]) -> None:
        """`today` places the moving walls."""
        self._path = path
        self._today = today
        self._tell = tell
        self._holdings: dict[Path, Holdings] = {}
        given = parse_json(path, read_text(path)[0]) if is_json(path) else read_toml(path)
        if not isinstance(given, dict) or not given:
            raise DefinitionError(
                f'{path}: it names no library. Write rules such as {{"DE-15": {{"source": ["49"]}}}}.'
            )
        for isil in (isil for isil in given if not _ISIL.fullmatch(isil)):
            raise self._error(quoted(isil), "this is no ISIL. Write one like DE-15.")
        self.libraries = {isil: self._filter(rule, isil) for isil, rule in given.items()}

    def isils_for(self, article: Article) -> list[str]:
        return [isil for isil, applies in self.libraries.items() if applies(article)]

    def _filter(self, rule: Any, place: str) -> Filter:
        """Each key of a rule must hold; of a list of rules, one."""
        if not rule or not isinstance(rule, dict | list) or place.count(".") + place.count("[") > _MOST_LEVELS:
            raise self._error(
                place,
                f"{quoted(str(rule), 40)} is no rule. "
                f'Write one such as {{"source": ["49"]}}, or {{"any": {{}}}} for every article.',
            )
        if isinstance(rule, list):
            options = [self._filter(each, f"{place}[{n}]") for n, each in enumerate(rule)]
            return lambda article: any(each(article) for each in options)
        parts = [self._named(name, value, f"{place}.{name}") for name, value in rule.items()]
        return parts[0] if len(parts) == 1 else lambda article: all(each(article) for each in parts)

    def _named(self, name: str, value: Any, place: str) -> Filter:
        if name in _BY_VALUE:
            return self._by_value(name, value, place)
        match name:
            case "any" if value in ({}, True):
                return lambda _: True
            case "or":
                return self._filter(as_list(value), place)
            case "and":
                parts = [self._filter(each, f"{place}[{n}]") for n, each in enumerate(as_list(value) or [None])]
                return lambda article: all(each(article) for each in parts)
            case "not":
                inner = self._filter(value, place)
                return lambda article: not inner(article)
            case "holdings":
                files = self._sections(value, "files", ("file", "files", "urls", "verbose"), place)
                held = [
                    self._read_holdings(path, place)
                    for key in ("file", "files", "urls")
                    for path in self._paths(files.get(key, []), place)
                ]
                if not held:
                    raise self._error(place, "it names no KBART file. Give the name of one.")
                return lambda article: any(each.covers(article) for each in held)
        hint = " It takes {}." if name == "any" else suggestion(name, _FILTERS)
        raise self._error(place, f"there is no such filter.{hint} The filters are {', '.join(_FILTERS)}.")

    def _by_value(self, name: str, value: Any, place: str) -> Filter:
        keys, spelled = _BY_VALUE[name]
        given = self._sections(value, "list", ("list", "file"), place)
        texts = [(place, text) for text in self._texts(given.get("list", []), place)]
        for path in self._paths(given.get("file", []), place):
            with self._named_at(place):
                lines = enumerate(read_text(path)[0].splitlines(), 1)
            texts += [(f"{place}: {path}: line {n}", line) for n, line in lines if line.strip() and line[0] != "#"]
        if not texts:
            raise self._error(place, "it has no values. Give some, or remove it.")
        wanted = set()
        for where, text in texts:
            if not (each := spelled(text.strip())):
                raise self._error(
                    where, f"{quoted(text)} is no {name.upper() if len(name) < 5 else name}. Correct it, or remove it."
                )
            wanted.add(each)
        return lambda article: not wanted.isdisjoint(map(spelled, article.texts(*keys)))

    def _sections(self, value: Any, usual: str, known: tuple[str, ...], place: str) -> dict[str, Any]:
        given = value if isinstance(value, dict) else {usual: value}
        for key in sorted(given.keys() - {*known}):
            raise self._error(place, f"it has no {quoted(key)}. Use {' or '.join(known[:2])}.")
        return given

    def _texts(self, value: Any, place: str) -> list[str]:
        if not all(type(each) in (str, int) for each in as_list(value)):
            raise self._error(
                place, f"{quoted(str(value), 40)} is not a text or a list of texts. Write each in quotes."
            )
        return list(map(str, as_list(value)))

    def _paths(self, value: Any, place: str) -> Iterator[Path]:
        """From the folder of the rules."""
        for text in self._texts(value, place):
            name = unquote(text.removeprefix("file://")) if "://" in text else text
            if "\0" in name or ("://" in text and not text.startswith("file://")):
                raise self._error(place, f"{quoted(text)} is not fetched. Download it, and name the file.")
            yield self._path.parent / name

    def _read_holdings(self, path: Path, place: str) -> Holdings:
        if path not in self._holdings:
            with self._named_at(place), _failures_explained(path):
                self._holdings[path] = Holdings(path, self._today, self._tell)
        return self._holdings[path]

    @contextmanager
    def _named_at(self, place: str) -> Iterator[None]:
        """What is wrong with a file may be a slip in the rule that names it."""
        try:
            yield
        except DefinitionError as error:
            raise self._error(place, str(error)) from None

    def _error(self, place: str, message: str) -> DefinitionError:
        return DefinitionError(f"{self._path}: {place}: {message}")


@contextmanager
def _failures_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except WorkbookError as error:
        raise DefinitionError(f"{path}: {error}") from None
    except streams.READ_ERRORS as error:
        raise DefinitionError(f"{path}: {streams.explain_read_error(error)}") from None
