"""Selects the records for an export, by profile and grade."""

from collections.abc import Iterator
from dataclasses import dataclass

from openindex_ld.errors import OpenIndexError
from openindex_ld.export.descriptions import Description
from openindex_ld.profiles.expansion import expand_record
from openindex_ld.store.record_links import links_of_revision
from openindex_ld.store.revisions import Revision
from openindex_ld.store.tables import Tables


@dataclass(frozen=True)
class Selection:
    """The records of one generation that pass the filters. An empty filter lets everything through."""

    tables: Tables
    profiles: frozenset[str]
    grades: frozenset[str]

    def __post_init__(self) -> None:
        for name in sorted(self.profiles):
            self.tables.profiles.named(name)
        for grade in sorted(self.grades - {*"ABC"}):
            raise OpenIndexError(f"There is no grade {grade!r}. Use A, B or C.")

    @property
    def is_everything(self) -> bool:
        return not (self.profiles or self.grades)

    def holds(self, revision: Revision) -> bool:
        return (
            revision.withdrawal is None
            and (not self.profiles or revision.profile in self.profiles)
            and (not self.grades or revision.grade in self.grades)
        )

    def revisions(self) -> Iterator[Revision]:
        return filter(self.holds, self.tables.revisions.current())

    def descriptions(self) -> Iterator[Description]:
        """Describes the records that a catalogue lists: not namespaces, concepts, agents or holdings."""
        tables = self.tables
        listed = [name for name, profile in tables.profiles.usable.items() if profile.manifest.catalogued]
        for name in sorted(self.profiles - {*listed}):
            raise OpenIndexError(f"This format has no place for the {name} profile. Filter by {', '.join(listed)}.")
        return (
            Description(
                expand_record(
                    tables.profiles[each.profile],
                    each.value,
                    each.envelope,
                    tables.minter,
                    links_of_revision(tables, each),
                ),
                each,
                tables.minter.path(each.iri) or "",
            )
            for each in self.revisions()
            if each.profile in listed
        )
