"""Defines what the reading of a catalogue hands to the rest of a load.

It is apart from `catalogues.py` so that a load of JSON need not import the crosswalks, which takes a tenth of a second.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from openindex_ld.profiles.profile import Profile
from openindex_ld.readers.json_stream import Notice, Unreadable
from openindex_ld.readers.records import RawRecord
from openindex_ld.store.source_rows import SourceRow

if TYPE_CHECKING:
    from openindex_ld.crosswalks.conversion import Copies

Items = Iterator[tuple[RawRecord | Notice | Unreadable, Profile | None]]


@dataclass(slots=True)
class CatalogueRecord(RawRecord):
    source_rows: tuple[SourceRow, ...] = ()
    """For the ledger, unless that knows the row already."""
    copies: "Copies | None" = None


class NoCatalogueError(Exception):
    """Raised for a file that is a table, but not a table of records."""


class DecisionsError(Exception):
    """Raised for a workbook whose first table turns out to be one of decisions."""
