"""Reads a workbook other than XLSX in a child process, with little memory and time.

On a damaged file of a few kilobytes, xlrd can follow a ring of sectors for ever, and calamine can ask for
gigabytes and abort. The child writes a line of JSON for each batch of rows, each sheet's end, or an error.
"""

import json
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

from openindex_ld import processes
from openindex_ld.limits import MB, Limits, larger_than, variable
from openindex_ld.readers.delimited import Row
from openindex_ld.readers.workbook_cells import Content, SheetEnd, WorkbookError, damaged, explained

ALWAYS_FINE = 64 * MB
"""What a file of any size may unpack to."""

_ROW_BYTES = 256
"""Counted for each row beside its text, since a few bytes of .ods can repeat a row a million times."""
_BATCH_BYTES = 1 << 18


def sheets(kind: str, file: IO[bytes], unpacked: int, limits: Limits) -> list[tuple[str, bool, Iterator[Row]]]:
    """Each sheet's name, whether it is hidden, and its rows.

    The caller reads the sheets by turns, so their rows wait in memory, compressed.
    """
    found: list[tuple[str, bool, Iterator[Row]]] = []
    batches: list[bytes] = []
    with tempfile.TemporaryFile() as copy:
        file.seek(0)
        shutil.copyfileobj(file, copy)
        size = copy.tell()
        copy.seek(0)
        arguments = (kind, copy.fileno(), size, unpacked or size, limits.unpacking_times, limits.record_bytes)
        with processes.start(__name__, arguments, [copy.fileno()], subprocess.PIPE) as child:
            assert child.stdout
            try:
                for line in child.stdout:
                    if line.startswith(b"["):
                        batches.append(zlib.compress(line, 1))
                    elif line.endswith(b"\n"):
                        said = json.loads(line)
                        if "error" in said:
                            raise WorkbookError(said["error"])
                        found.append((said["name"], said["is_hidden"], _rows(batches)))
                        batches = []
                status = child.wait()
            finally:
                child.kill()
    if status:
        raise damaged(
            "it takes far longer to read than a workbook of its size"
            if status == -signal.SIGXCPU
            else "its reader stopped, perhaps for want of memory"
        )
    if not found:
        raise damaged("it has no sheet of cells")
    return found


def _rows(batches: list[bytes]) -> Iterator[Row]:
    for batch in batches:
        yield from map(Row._make, json.loads(zlib.decompress(batch)))


def _content(kind: str, file: IO[bytes]) -> Content:
    if kind in ("xls", "xlsb"):
        from openindex_ld.readers.binary_workbooks import read_without_formats, read_xls

        return read_xls(file) if kind == "xls" else read_without_formats(file)
    from openindex_ld.readers.xml_workbooks import read_excel_xml, read_fods, read_ods

    return {"ods": read_ods, "fods": read_fods, "xml": read_excel_xml}[kind](file)


def _messages(content: Content, size: int, limits: Limits) -> Iterator[Any]:
    allowed = max(ALWAYS_FINE, size * limits.unpacking_times)
    batch: list[Row] = []
    batch_bytes = 0
    for item in content:
        if isinstance(item, SheetEnd):
            if batch:  # Only a row can carry a doubt, and the last is the least likely to be a heading.
                yield [*batch[:-1], batch[-1]._replace(doubt=item.doubt)]
            yield {"name": item.name, "is_hidden": item.is_hidden}
            batch, batch_bytes = [], 0
        elif any(item.texts):
            row_bytes = len("".join(item.texts).encode()) + len(item.texts)
            allowed -= (row_bytes + _ROW_BYTES) * item.times
            if allowed < 0:
                raise WorkbookError(
                    f"the workbook unpacks to over {limits.unpacking_times} times its size, which is the limit. "
                    f"Delete the rows and columns past its table, or raise {variable('unpacking_times')}."
                )
            fault = f"the row is {larger_than(limits.record_bytes)}" if row_bytes > limits.record_bytes else None
            for line in range(item.line, item.line + item.times):
                if batch_bytes > _BATCH_BYTES:
                    yield batch
                    batch, batch_bytes = [], 0
                batch.append(Row(line, [] if fault else item.texts, fault))
                batch_bytes += row_bytes + _ROW_BYTES


def main(kind: str, descriptor: int, size: int, unpacked: int, unpacking_times: int, record_bytes: int) -> None:
    processes.exit_with_input()
    # The binary formats are held in memory whole. XML is read a row at a time.
    memory = 256 * MB + 40 * (unpacked if kind == "xlsb" else size)
    seconds = 10 + (5 * size + unpacked) // MB
    for limit, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_DATA, memory), (resource.RLIMIT_CPU, seconds)):
        with suppress(ValueError, OSError):  # The system's own limit may be lower already.
            resource.setrlimit(limit, (most, resource.getrlimit(limit)[1]))
    limits = Limits(unpacking_times=unpacking_times, record_bytes=record_bytes)
    output, sys.stdout = sys.stdout, sys.stderr  # xlrd prints some of its remarks.
    try:
        with open(descriptor, "rb") as file, explained():
            for message in _messages(_content(kind, file), size, limits):
                print(json.dumps(message), file=output)
    except WorkbookError as error:
        print(json.dumps({"error": str(error)}), file=output)
    output.flush()


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
