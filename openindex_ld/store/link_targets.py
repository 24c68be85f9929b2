"""Records which of our IRIs anything links to, so that most pages need not ask the graph.

Nothing links to most records, and asking the graph adds half again to a page's time. A row stays until the
next rebuild, so the table may say yes in vain, but never says no in error.
"""

import sqlite3
from collections.abc import Iterable

from openindex_ld.linking.minting import Minter
from openindex_ld.rdf.prefixes import OI
from openindex_ld.rdf.terms import Triple


def targets_in(triples: Iterable[Triple], minter: Minter) -> set[str]:
    ours, terms = f"<{minter.base}/", f"<{OI}"
    return {
        o[1:-1]
        for s, _, o in triples
        if o[0] == "<" and "#" not in o and o != s and o.startswith(ours) and not o.startswith(terms)
    }


class LinkTargets:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._noted: set[str] = set()

    def note(self, targets: set[str]) -> None:
        if new := targets - self._noted:
            self._connection.executemany("INSERT OR IGNORE INTO link_targets VALUES (?)", zip(new))
            self._noted = self._noted | new if len(self._noted) < 100 else new

    def may_include(self, iri: str, minter: Minter) -> bool:
        if not iri.startswith(f"{minter.base}/") or iri.startswith(OI):
            return True
        return self._connection.execute("SELECT 1 FROM link_targets WHERE iri = ?", (iri,)).fetchone() is not None
