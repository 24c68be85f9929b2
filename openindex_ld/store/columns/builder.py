"""Builds a base of the column index: `python -m openindex_ld.store.columns.builder DRAFT EARLIER LONGEST_LINE`.

It merges the draft's log into the earlier base, if there is one, and prints the number of quads. It is a process of its
own, so that its memory is given back, and its failure costs a load only the index.
"""

import errno
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb

from openindex_ld import processes
from openindex_ld.store.columns import files, terms
from openindex_ld.store.columns.writer import DISK_FULL, LOG, WORK

_MEMORY_BYTES = 700 << 20
"""DuckDB spills to the draft's folder beyond this."""
_MOST_THREADS = 2
"""Each needs its own share of that memory."""
_ROWS_AT_ONCE = 20_000
_NO_ROOM = [os.strerror(code) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)] + ["max_temp_directory_size"]


class Builder:
    def __init__(self, longest_line: int) -> None:
        self._steps = files.sql_steps(Path(__file__).with_name("build.sql"))
        line_bytes = max(2 << 20, 4 * longest_line)
        self._connection = duckdb.connect(
            config={
                "memory_limit": f"{_MEMORY_BYTES + 32 * line_bytes}B",
                "threads": min(processes.cores(), _MOST_THREADS),
                "temp_directory": f"{WORK}/spilled",
                "autoinstall_known_extensions": False,
                "autoload_known_extensions": False,
            }
        )
        for name, value in {
            "log": f"{WORK}/{LOG}",
            "line_bytes": line_bytes,
            "is_regular": terms.IS_REGULAR,
            "may_be_respelled": terms.MAY_BE_RESPELLED,
            "utc_time": terms.UTC_TIME,
            "integer": terms.INTEGER,
            "string": terms.STRING,
            "tagged": terms.TAGGED,
        }.items():
            self._connection.execute(f'SET VARIABLE "{name}" = ?', [value])

    def build(self, earlier: str) -> int:
        if earlier:
            # Through a link, since DuckDB would read the characters of a folder's name as a pattern.
            Path(WORK, "earlier").symlink_to(earlier)
        self._run("start", "from_earlier" if earlier else "from_nothing", "spellings")
        self._respell()
        self._run("numbers")
        if self._rows("SELECT EXISTS (FROM removed)")[0][0]:
            self._run("drop_unused_terms")
        self._run("tables")
        with Path(files.TERMS).open("w", encoding="utf-8", newline="\n") as file:
            for batch in self._batches("SELECT term || chr(10) FROM terms"):
                file.write("".join(batch))
        statistics = self._statistics()
        Path(files.STATISTICS).write_text(json.dumps(statistics), encoding="ascii")
        self._run("finish")
        return sum(count for _, count in statistics["graphs"])

    def _run(self, *steps: str) -> None:
        for step in steps:
            self._connection.execute(self._steps[step])

    def _rows(self, sql: str) -> list[Any]:
        return self._connection.execute(sql).fetchall()

    def _batches(self, sql: str) -> Iterator[list[str]]:
        result = self._connection.execute(sql)
        while rows := result.fetchmany(_ROWS_AT_ONCE):
            yield [row[0] for row in rows]

    def _respell(self) -> None:
        changed = [each for batch in self._batches(self._steps["doubtful"]) if (each := terms.respellings(batch))]
        for each in changed:
            self._connection.execute(self._steps["respell"], [json.dumps([*each]), json.dumps([*each.values()])])

    def _statistics(self) -> dict[str, Any]:
        return {name: self._rows(self._steps[name]) for name in ("types", "graphs", "predicates", "frequent")}


def main(draft: str, earlier: str, longest_line: str) -> int:
    processes.exit_with_input()
    os.nice(10)  # Oxigraph merges its files meanwhile, on one core, and the load waits for both.
    try:
        os.chdir(draft)
        print(Builder(int(longest_line)).build(earlier))
    except (duckdb.Error, OSError, MemoryError) as error:
        cause = next((each for each in _NO_ROOM if each in str(error)), None)
        print(cause.replace(_NO_ROOM[-1], _NO_ROOM[0]) if cause else str(error).partition("\n")[0][:300])
        return DISK_FULL if cause else 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
