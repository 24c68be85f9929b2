"""Writes catalogues-e521576.tar.gz, for test_upgrade.py: the cases in tests/cases as the first release loaded them."""

import json
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support import released
from support.catalogues import CASES, UPGRADED

with tempfile.TemporaryDirectory() as folder:
    assert released.checked_out(folder)
    shutil.copytree(CASES, Path(folder, "cases"))
    loads = [(f"stores/{Path(name).stem}", f"cases/{name}", {"defaults": {"rights": "Unknown"}}) for name in UPGRADED]
    released.load(folder, json.dumps(loads))
    with tarfile.open(Path(__file__).with_name(f"catalogues-{released.COMMIT}.tar.gz"), "x:gz") as archive:
        for path in sorted(Path(folder, "stores").glob("*/[Fl][Oe]*")):  # FORMAT and the ledger make a store.
            member = archive.gettarinfo(path, str(path.relative_to(Path(folder, "stores"))))
            member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
            with path.open("rb") as file:
                archive.addfile(member, file)
