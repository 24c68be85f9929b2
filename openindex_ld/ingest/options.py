"""The options of one load or validation."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from openindex_ld.crosswalks.map_files import MapFile
from openindex_ld.limits import Limits
from openindex_ld.profiles.own_shapes import OwnShapes


@dataclass(frozen=True, kw_only=True)
class Options:
    limits: Limits
    profile: str | None = None
    """A name or a folder."""
    keep_invalid: bool = False
    all_or_nothing: bool = False
    graph: str | None = None
    shapes: OwnShapes | None = None
    defaults: Mapping[str, str | Iterable[str]] = field(default_factory=dict)
    map_file: MapFile | None = None
    encoding: str | None = None
    held_by: str | None = None
    """The id or IRI of the repository at which each record gets a holding."""
