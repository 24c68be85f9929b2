"""Writes an article's citation: as text, as RIS and as an OpenURL."""

import re
from dataclasses import dataclass

from openindex_ld.linking.identifiers import bare_doi
from openindex_ld.profiles.record import ExpandedRecord, texts_of
from openindex_ld.profiles.summary import names
from openindex_ld.rdf.prefixes import OI
from openindex_ld.text import one_line, percent_encoded

PROFILE = "article"

_RIS_TYPES = {
    "eBook": "EBOOK",
    "Book": "BOOK",
    "ElectronicBookPart": "ECHAP",
    "ElectronicJournal": "JFULL",
    "ElectronicProceeding": "CPAPER",
    "ElectronicResourceRemoteAccess": "ELEC",
    "ElectronicSerial": "SER",
    "ElectronicThesis": "THES",
}
_SHARED_KEYS = ("genre", "atitle", "date", "volume", "issue", "spage", "epage", "pages", "issn", "isbn")
_JOURNAL_KEYS = (*_SHARED_KEYS, "jtitle", "stitle", "eissn", "artnum", "part", "chron", "ssn", "quarter")
_BOOK_KEYS = (*_SHARED_KEYS, "btitle", "pub", "place", "edition", "series", "tpages")
_NAMED_IN_FULL = 10


@dataclass(frozen=True)
class Citation:
    """A citation's text in three parts, since the middle one is set in italics."""

    before: str
    container: str
    after: str


class Article:
    def __init__(self, expanded: ExpandedRecord) -> None:
        self._expanded = expanded
        self.authors = list(map(one_line, names(expanded, "creators")))
        title, subtitle = self._first("rft.atitle", "rft.btitle"), self._first("subtitle")
        self.title = title if subtitle in title else f"{title}: {subtitle}".removeprefix(": ")
        self._dois = [bare_doi(text) or text for text in self._all("doi")]
        self.container = self._first("rft.jtitle", "rft.btitle") if self._first("rft.atitle") else ""
        self.year = str(next(iter(expanded.added(f"{OI}year")), ""))

    def citation(self) -> Citation:
        authors = self.authors if len(self.authors) <= _NAMED_IN_FULL else [*self.authors[:3], "et al."]
        dated = f"{'; '.join(authors)} ({self.year or 'n.d.'}).".strip()
        issue, first, last = self._first("rft.issue"), self._first("rft.spage"), self._first("rft.epage")
        pages = f"{first}–{last}" if first and last and first != last else first or self._first("rft.pages")
        place = [self._first("rft.volume") + (f"({issue})" if issue else ""), pages]
        after = "".join(f", {part}" for part in place if part)
        if self.container:
            return Citation(f"{dated} {_ended(self.title)} ", self.container, f"{after}.")
        if not self.title:
            return Citation(f"{dated} [Untitled]", "", f"{after}.")
        publisher = self._first("rft.pub")
        return Citation(f"{dated} ", self.title, f"{after}.{' ' + _ended(publisher) if publisher else ''}")

    def ris_fields(self) -> list[tuple[str, list[str]]]:
        given = self._first("ris.type")
        kind = given if re.fullmatch("[A-Z]{2,7}", given) else _RIS_TYPES.get(self._first("format"), "JOUR")
        date = self._date()
        return [
            ("TY", [kind]),
            ("ID", self._all("id")),
            ("AU", self.authors),
            ("TI", [self.title]),
            ("T2", [self.container]),
            ("T3", self._all("rft.series")),
            ("PY", [self.year]),
            ("DA", [date.replace("-", "/")] if re.fullmatch(r"\d{4}-\d\d(-\d\d)?", date) else []),
            ("VL", self._all("rft.volume")),
            ("IS", self._all("rft.issue")),
            ("SP", [self._first("rft.spage", "rft.pages")]),
            ("EP", self._all("rft.epage")),
            ("ET", self._all("rft.edition")),
            ("PB", ["; ".join(self._all("rft.pub"))]),
            ("CY", ["; ".join(self._all("rft.place"))]),
            ("SN", [", ".join(self._all("rft.issn", "rft.eissn", "rft.isbn", "rft.eisbn"))]),
            ("DO", self._dois[:1]),
            ("UR", [*self._all("urls"), self._expanded.iri]),
            ("LA", [", ".join(self._all("languages"))]),
            ("KW", self._all("subjects")),
            ("AB", self._all("abstract")),
        ]

    def openurl(self) -> str:
        """A Z39.88-2004 ContextObject in key/encoded-value form: the title of a COinS span, or a resolver's query."""
        is_book = not self._first("rft.jtitle") and bool(
            self._first("rft.btitle", "rft.isbn", "rft.eisbn") or "Book" in self._first("format")
        )
        pairs = [("ctx_ver", "Z39.88-2004"), ("ctx_enc", "info:ofi/enc:UTF-8")]
        pairs.append(("rft_val_fmt", f"info:ofi/fmt:kev:mtx:{'book' if is_book else 'journal'}"))
        pairs += [("rft_id", f"info:doi/{doi}") for doi in self._dois]
        pairs.append(("rft_id", self._expanded.iri))
        values = {key: self._first(f"rft.{key}") for key in (_BOOK_KEYS if is_book else _JOURNAL_KEYS)}
        values |= {"date": self._date(), "isbn": self._first("rft.isbn", "rft.eisbn"), "atitle": ""}
        values["btitle" if is_book and not self.container else "atitle"] = self.title
        pairs += [(f"rft.{key}", value) for key, value in values.items() if value]
        pairs += [("rft.au", author) for author in self.authors[:_NAMED_IN_FULL]]
        return "&".join([f"{key}={percent_encoded(value)}" for key, value in pairs])

    def _date(self) -> str:
        return self._first("rft.date") or self._first("x.date")[:10]

    def _all(self, *keys: str) -> list[str]:
        given = self._expanded.document
        return [one_line(text) for key in keys if key in given for text in texts_of(given[key])]

    def _first(self, *keys: str) -> str:
        return next(iter(self._all(*keys)), "")


def _ended(text: str) -> str:
    return text if not text or text.endswith((".", "?", "!")) else f"{text}."
