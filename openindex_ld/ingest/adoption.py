"""Adopts a profile into a store, or a new version of one: the ledger keeps a copy of its files."""

from collections.abc import Sequence

from openindex_ld.errors import DefinitionError
from openindex_ld.ingest import maintenance
from openindex_ld.profiles import folders
from openindex_ld.profiles.expansion import identified
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.registry import newest_version
from openindex_ld.progress import Progress
from openindex_ld.readers.sources import Source
from openindex_ld.store.transaction import Transaction


def adopt_for_load(
    tx: Transaction, sources: Sequence[Source], named: str | None, notes: list[str], progress: Progress
) -> Profile | None:
    """Adopts the profiles that a load brings along. Returns the one that the user named, if any."""
    trees = dict.fromkeys(source.tree for source in sources if source.tree)
    in_trees = [folders.read_folder(folder) for tree in trees for folder in tree.own_profiles()]
    for profile in (*tx.profiles.adopted, *in_trees):
        notes += adopt(tx, newest_version(profile), progress)
    if named is None:
        return None
    chosen = folders.choose(named, tx.profiles)
    if chosen is tx.profiles.adoptable.get(chosen.name):  # It is adopted with its first record.
        if conflict := path_conflict(tx, chosen):
            raise DefinitionError(conflict)
        return chosen
    notes += adopt(tx, newest_version(chosen), progress)
    return tx.profiles[chosen.name]


def adopt(tx: Transaction, profile: Profile, progress: Progress) -> list[str]:
    """Copies a profile into the ledger. Returns what to tell the user."""
    held = tx.profiles.get(profile.name)
    if held and held.files == profile.files:
        return []
    from openindex_ld.crosswalks.crosswalk import Crosswalk  # Late, since most loads of JSON need none.

    _ = Crosswalk(profile), profile.validator  # A store must not keep a profile that cannot be used.
    if conflict := path_conflict(tx, profile):
        raise DefinitionError(conflict)
    has_records = held is not None and _keeps_its_iris(tx, profile)
    tx.adopt(profile)
    if has_records:
        progress.note(f"The {profile.name} profile has changed, so the graph is rebuilt first.")
        maintenance.rebuild(tx, progress)
    path = profile.manifest.path
    return [
        *profile.definition.notes,
        f"The profile {profile.name} is {'revised' if held else 'added'}: its records resolve under /{path}/.",
    ]


def path_conflict(tx: Transaction, profile: Profile) -> str | None:
    """Why the profile's records cannot have their path in this store."""
    path = profile.manifest.path or ""
    others = [each.name for each in tx.profiles.adopted if each.manifest.path == path and each.name != profile.name]
    if not (others or tx.listings.at(path) or tx.listings.namespace(path)):
        return None
    taken = f"/{path} is taken by " + (f"the {others[0]} profile" if others else "a publisher's namespace")
    if profile is tx.profiles.adoptable.get(profile.name):
        return (
            f"{taken}, so this store cannot use the bundled {profile.name} profile. "
            'Use another store, or a copy of the profile with another path = "…": docs/own-profiles.md shows how.'
        )
    return f'{taken}. Give the {profile.name} profile another path = "…".'


def _keeps_its_iris(tx: Transaction, profile: Profile) -> bool:
    """Whether it has ever had records. Raises if it would give one of them another IRI."""
    has_records = False
    for revision in tx.revisions.every(profile.name):
        has_records = True
        if (
            revision.withdrawal is None
            and identified(profile, revision.value, revision.envelope, tx.minter).iri != revision.iri
        ):
            raise DefinitionError(
                f"The changed {profile.name} profile would move {revision.iri}, and an IRI is permanent. "
                "Restore its path, id and aliases, or give the profile a new name and path."
            )
    return has_records
