"""Spoiled workbooks in the formats other than XLSX."""

import io
import zipfile

import pytest
from support.spoiling import ROWS, check_load, fuzzed, spoil_bytes, spoil_xml
from support.workbooks import SAVED, bare_xls, excel_rows, excel_xml, fods, odf_rows, ods, xls, xlsb, zipped

FILES_IN_A_LOAD = 5
"""Few, since each is read by a process of its own."""


def spoil_in_place(random, data):
    """A binary file is full of offsets, so one that changes its length is seldom read past its header."""
    if random.random() < 0.15:
        return spoil_bytes(random, data)
    spoiled = bytearray(data)
    used = [at for at, byte in enumerate(data) if byte not in (0, 0x20, 0xFF)]
    for at in random.choices(used, k=random.choice((1, 2, 4, 16))):
        new = random.choice((b"\0", b"\1", b"\xff", b"\xff\xff\xff\x7f", b"\0\0\0\0", random.randbytes(2)))
        spoiled[at : at + len(new)] = new
    return bytes(spoiled)


def spoil_part(random, data, names, spoil):
    if random.random() < 0.15:
        return spoil_bytes(random, data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    name = random.choice([each for each in names if each in parts])
    return zipped(parts | {name: spoil(random, parts[name])})


READERS = {
    "xls": lambda random: spoil_in_place(
        random, random.choice(((SAVED / "cells.xls").read_bytes(), xls(ROWS), bare_xls(ROWS)))
    ),
    "ods": lambda random: spoil_part(
        random,
        random.choice(((SAVED / "cells.ods").read_bytes(), ods(odf_rows(ROWS)))),
        ["styles.xml", *["content.xml"] * 5],
        spoil_xml,
    ),
    "xlsb": lambda random: spoil_part(
        random, xlsb(ROWS), ["xl/workbook.bin", "xl/worksheets/sheet1.bin"], spoil_in_place
    ),
    "fods": lambda random: spoil_bytes(random, fods(odf_rows(ROWS)).encode()),
    "xml": lambda random: spoil_xml(random, excel_xml(excel_rows(ROWS)).encode()),
}


@pytest.mark.parametrize("suffix", READERS)
@fuzzed(2)
def test_a_spoiled_workbook_is_loaded_soundly_or_named(suffix, random):
    files = {f"{number}.{suffix}": READERS[suffix](random) for number in range(FILES_IN_A_LOAD)}
    check_load(files, keep_invalid=random.random() < 0.5)
