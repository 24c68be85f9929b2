"""Reads and writes the ledger's copies of the profiles that a store has adopted."""

import sqlite3
from itertools import groupby

from openindex_ld.profiles.folders import read_copy
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.registry import Profiles, profiles


def read_profiles(connection: sqlite3.Connection) -> Profiles:
    if not connection.execute("SELECT 1 FROM sqlite_schema WHERE name = 'profile_files'").fetchone():
        return profiles()
    sql = """SELECT profile, name, bytes FROM profile_files
             WHERE (profile, version) IN (SELECT profile, max(version) FROM profile_files GROUP BY 1) ORDER BY 1, 2"""
    by_profile = groupby(connection.execute(sql), key=lambda row: row[0])
    adopted = [read_copy(tuple(row[1:] for row in rows)) for _, rows in by_profile]
    return profiles().with_adopted(adopted) if adopted else profiles()


def append_profile(connection: sqlite3.Connection, profile: Profile) -> None:
    sql = "SELECT coalesce(max(version), 0) + 1 FROM profile_files WHERE profile = ?"
    (version,) = connection.execute(sql, (profile.name,)).fetchone()
    rows = [(profile.name, version, *file) for file in profile.files]
    connection.executemany("INSERT INTO profile_files VALUES (?, ?, ?, ?)", rows)
