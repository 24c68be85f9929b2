"""Converts Dublin Core records to a profile's records. An element is read as a column of the same name would be."""

import re
from collections import Counter

from openindex_ld.crosswalks.conversion import Converter, Reading
from openindex_ld.crosswalks.headings import Column, Headings
from openindex_ld.crosswalks.targets import Target
from openindex_ld.findings import WARNING, Problem
from openindex_ld.readers.dublin_core import DublinCoreRecord
from openindex_ld.readers.json_stream import Unreadable
from openindex_ld.text import one_line, tidy

_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d.*")
_MOST_ELEMENT_NAMES = 1000


class DublinCoreRecords:
    """Converts the records of one file, and counts the elements that it does not use."""

    def __init__(self, converter: Converter, headings: Headings) -> None:
        self.columns: dict[str, Column] = {}
        self.unused: Counter[str] = Counter()
        self.has_ids = False
        self._converter = converter
        self._headings = headings
        self._crosswalk = converter.crosswalk

    def read(self, record: DublinCoreRecord) -> Reading | Unreadable:
        converter, crosswalk = self._converter, self._crosswalk
        cells = [("identifier", record.identifier or ""), *record.elements]
        reading = Reading(record.line, cells, remarks=[Problem(WARNING, "doubtful text", d) for d in record.doubts])
        if record.identifier:
            self.has_ids = True
            converter.add(reading, crosswalk.id, [record.identifier])
        spares = []
        for name, given in record.elements:
            text = converter.mender.mend(tidy(given), record.line)
            # OpenAIRE's codes, such as the end of an embargo, are written into ordinary elements.
            if text.startswith("info:eu-repo/"):
                text = text.rpartition("/")[2] if name == "type" and crosswalk.profile.manifest.class_of(text) else ""
            if not text:
                continue
            column = self._column(name)
            if column.target is None and column.spare and crosswalk.kind(column.spare) == "dates":
                spares.append((column.spare, text))
                continue
            if (target := column.target) is None:
                self.unused[column.heading] += 1
                continue
            if target is crosswalk.title and reading.texts[target] and crosswalk.other_title:
                target = crosswalk.other_title
            converter.add(reading, target, self._pieces(text, target, record.line), column.is_named, name)
        for target, text in [each for each in spares if not reading.texts[each[0]]]:
            converter.add(reading, target, [text])
        for target in (each for each in reading.texts if crosswalk.kind(each) == "dates"):
            # A repository lists the moments of deposit among the dates.
            texts = reading.texts[target]
            reading.texts[target] = [text for text in texts if not _TIMESTAMP.fullmatch(text)] or texts
        return converter.finished(reading, "record")

    def _column(self, name: str) -> Column:
        name = name if len(self.columns) < _MOST_ELEMENT_NAMES or name in self.columns else "others"
        if name not in self.columns:
            spelled = self._crosswalk.dublin_core.get(name.casefold())
            column = self._headings.column(name)
            if spelled and not column.is_named:
                column.target = spelled
            if column.target is self._crosswalk.id and not column.is_named:
                column.target = None  # It would differ from the id that a deleted header names.
            self.columns[name] = column
        return self.columns[name]

    def _pieces(self, text: str, target: Target, line: int) -> list[str]:
        """An element is repeated for each value, though some systems string names and subjects together."""
        kind = self._crosswalk.kind(target)
        if kind in ("prose", "statement"):
            return [re.sub(r"[ \t]*\n[ \t]+", " ", self._converter.mender.without_markup(text, line))]
        text = one_line(text)
        is_strung = kind == "languages" or (kind in ("names", "terms", "genres", "dates") and ";" in text)
        return self._crosswalk.pieces(text, target) if is_strung or target in self._crosswalk.split else [text]
