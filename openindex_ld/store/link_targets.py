"""Which of our IRIs anything links to.

Nothing links to most records, and asking the graph adds half again to a page's time. A row stays until the
next rebuild, so the table may say yes in vain, but never says no in error.
"""

import sqlite3
from collections.abc import Iterable

from openindex_ld.linking.minting import Minter
from openindex_ld.rdf.prefixes import OI
from openindex_ld.rdf.terms import Triple


class LinkTargets:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def note(self, triples: Iterable[Triple], minter: Minter) -> None:
        ours = f"<{minter.base}/"
        targets = {o[1:-1] for s, _, o in triples if o.startswith(ours) and o != s and "#" not in o}
        rows = [(target,) for target in targets if not target.startswith(OI)]
        self._connection.executemany("INSERT OR IGNORE INTO link_targets VALUES (?)", rows)

    def may_include(self, iri: str, minter: Minter) -> bool:
        if not iri.startswith(f"{minter.base}/") or iri.startswith(OI):
            return True
        return self._connection.execute("SELECT 1 FROM link_targets WHERE iri = ?", (iri,)).fetchone() is not None
