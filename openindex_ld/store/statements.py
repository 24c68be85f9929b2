"""Counts the causes of statements: the triples that records give about something other than themselves.

A publisher's name is one. Such a triple stays in the graph until its last cause goes.
"""

import sqlite3
from typing import NamedTuple

from openindex_ld.rdf.terms import Triple


class CountedStatement(NamedTuple):
    id: int
    subject: str
    predicate: str
    object: str
    graph: str
    needs_subject: bool
    causes: int

    @property
    def triple(self) -> Triple:
        return self.subject, self.predicate, self.object


class Statements:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def about(self, subject: str) -> list[CountedStatement]:
        sql = "SELECT * FROM statements WHERE subject = ? ORDER BY predicate, object"
        return [CountedStatement(*row) for row in self._connection.execute(sql, (subject,))]

    def about_record(self, iri: str) -> list[CountedStatement]:
        """The statements about a record or any fragment of it: `>` and `#` are the only ways for the term to go on."""
        sql = """SELECT * FROM statements WHERE subject = ?
                 UNION ALL SELECT * FROM statements WHERE subject BETWEEN ? AND ?"""
        return [CountedStatement(*row) for row in self._connection.execute(sql, (f"<{iri}>", f"<{iri}#", f"<{iri}$"))]

    def caused_by(self, path: str) -> list[CountedStatement]:
        """The statements that the record at a path causes."""
        sql = """SELECT statements.* FROM records, json_each('[' || replace(records.statements, ' ', ',') || ']')
                 CROSS JOIN statements ON statements.id = value WHERE records.path = ?"""
        return [CountedStatement(*row) for row in self._connection.execute(sql, (path,))]

    def objects(self, subject: str, predicate: str) -> list[str]:
        sql = "SELECT object FROM statements WHERE subject = ? AND predicate = ? ORDER BY object"
        return [row[0] for row in self._connection.execute(sql, (subject, predicate))]

    def with_predicate(self, predicate: str, value: str | None = None) -> list[CountedStatement]:
        sql = "SELECT * FROM statements WHERE predicate = ?" + (" AND object = ?" if value else "")
        return [
            CountedStatement(*row)
            for row in self._connection.execute(sql, (predicate, value) if value else (predicate,))
        ]

    def id_of(self, triple: Triple, graph: str) -> int:
        sql = "SELECT id FROM statements WHERE (subject, predicate, object, graph) = (?, ?, ?, ?)"
        return int(self._connection.execute(sql, (*triple, graph)).fetchone()[0])

    def cause(self, triple: Triple, graph: str, needs_subject: bool) -> CountedStatement:
        """Adds one cause. The SQL avoids RETURNING, which makes a temporary table each time."""
        execute = self._connection.execute
        sql = (
            "SELECT id, needs_subject, causes FROM statements WHERE subject = ? AND predicate = ? AND object = ? "
            "AND graph = ?"
        )
        if row := execute(sql, (*triple, graph)).fetchone():
            execute("UPDATE statements SET causes = ? WHERE id = ?", (row[2] + 1, row[0]))
            return CountedStatement(row[0], *triple, graph, row[1], row[2] + 1)
        added = execute("INSERT INTO statements VALUES (NULL, ?, ?, ?, ?, ?, 1)", (*triple, graph, needs_subject))
        return CountedStatement(added.lastrowid or 0, *triple, graph, needs_subject, 1)

    def release(self, statement: int) -> CountedStatement | None:
        """Takes away one cause. Returns the statement if that was its last."""
        sql = "UPDATE statements SET causes = causes - 1 WHERE id = ? RETURNING *"
        stated = CountedStatement(*self._connection.execute(sql, (statement,)).fetchall()[0])
        if stated.causes:
            return None
        self._connection.execute("DELETE FROM statements WHERE id = ?", (statement,))
        return stated
