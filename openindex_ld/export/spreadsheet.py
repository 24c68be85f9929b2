"""Writes the catalogue CSV. `crosswalks/catalogue_csv.py` defines its cells, and reads them back."""

import codecs
import csv
import tempfile
from typing import IO

import orjson

from openindex_ld.crosswalks.catalogue_csv import PROFILE, cells_of
from openindex_ld.export.selection import Selection


def write(selection: Selection, output: IO[bytes]) -> None:
    """The rows wait in a temporary file, since the header is known only after the last."""
    profiles = selection.tables.profiles
    headings = {PROFILE: (0, 0)}
    with tempfile.TemporaryFile() as rows:
        for revision in selection.revisions():
            profile = profiles[revision.profile]
            cells = cells_of(profile, revision.value, revision.envelope)
            rows.write(orjson.dumps(cells, option=orjson.OPT_APPEND_NEWLINE))
            for heading in (heading for heading in cells if heading not in headings):
                key, keys = heading.partition("/")[0], [*profile.root.fields]
                is_first = key in (*profile.manifest.id, *profile.manifest.core.get("title", ()))
                group = (
                    1 if is_first else len(profiles) + 2 if heading[0] == "_" else [*profiles].index(profile.name) + 2
                )
                headings[heading] = group, keys.index(key) if key in keys else len(keys)
        output.write(codecs.BOM_UTF8)  # Without it, Excel takes the file for a code page.
        writer = csv.DictWriter(codecs.getwriter("utf-8")(output), sorted(headings, key=headings.__getitem__))
        writer.writeheader()
        rows.seek(0)
        writer.writerows(map(orjson.loads, rows))
