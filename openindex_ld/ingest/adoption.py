"""Adding an own profile to a store, or a new version of one."""

from openindex_ld.crosswalks.crosswalk import Crosswalk
from openindex_ld.errors import DefinitionError
from openindex_ld.ingest import maintenance
from openindex_ld.profiles.expansion import begin
from openindex_ld.profiles.own_profiles import OwnProfile
from openindex_ld.progress import Progress
from openindex_ld.store.transaction import Transaction


def remember(tx: Transaction, profile: OwnProfile, progress: Progress) -> list[str]:
    """Returns what to tell the user."""
    held, path = tx.profiles.get(profile.name), profile.manifest.path or ""
    if isinstance(held, OwnProfile) and held.files == profile.files:
        return []
    _ = Crosswalk(profile), profile.validator  # A store must not keep a profile that cannot be used.
    others = [each.name for each in tx.profiles.own if each.manifest.path == path and each is not held]
    if others or tx.listings.at(path) or tx.listings.namespace(path):
        holder = f"the {others[0]} profile" if others else "a publisher's namespace"
        raise DefinitionError(f'/{path} is taken by {holder}. Give the {profile.name} profile another path = "…".')
    has_records = held is not None and _keeps_its_iris(tx, profile)
    tx.remember(profile)
    if has_records:
        progress.note(f"The {profile.name} profile has changed, so the graph is rebuilt first.")
        maintenance.rebuild(tx, progress)
    return [
        *profile.definition.notes,
        f"The profile {profile.name} is {'revised' if held else 'added'}: its records resolve under /{path}/.",
    ]


def _keeps_its_iris(tx: Transaction, profile: OwnProfile) -> bool:
    """Whether it has ever had records. Raises if it would give one of them another IRI."""
    has_records = False
    for revision in tx.revisions.every(profile.name):
        has_records = True
        if (
            revision.withdrawal is None
            and begin(profile, revision.value, revision.envelope, tx.minter)[0].iri != revision.iri
        ):
            raise DefinitionError(
                f"The changed {profile.name} profile would move {revision.iri}, and an IRI is permanent. "
                "Restore its path, id and aliases, or give the profile a new name and path."
            )
    return has_records
