"""Holds the code that some built-in profiles need beyond their manifests, in one module for each."""

from collections.abc import Callable
from typing import NamedTuple

from openindex_ld.linking.minting import Minter
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.record import ExpandedRecord
from openindex_ld.profiles.rules import article, edge, node, work


class Rules(NamedTuple):
    link: Callable[[ExpandedRecord, Minter], None] = lambda *_: None
    """Adds the triples that no context can give."""
    notice: Callable[[ExpandedRecord], str | None] = lambda _: None
    """What to say above the record's title."""
    citation: Callable[[ExpandedRecord], article.Article] | None = None


_RULES = {
    "work": Rules(link=work.link),
    "article": Rules(citation=article.Article),
    "node": Rules(link=node.link, notice=node.notice),
    "edge": Rules(link=edge.link, notice=edge.notice),
}
_NONE = Rules()


def rules_of(profile: Profile) -> Rules:
    """A user's profile can have the name of no built-in one, so it has none."""
    return _RULES.get(profile.name, _NONE)
