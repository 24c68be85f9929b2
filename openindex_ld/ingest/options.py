"""The choices of one load or validation."""

from dataclasses import dataclass

from openindex_ld.limits import Limits
from openindex_ld.profiles.own_shapes import OwnShapes
from openindex_ld.profiles.profile import Profile


@dataclass(frozen=True, kw_only=True)
class Options:
    limits: Limits
    profile: Profile | None = None
    keep_invalid: bool = False
    graph: str | None = None
    shapes: OwnShapes | None = None
