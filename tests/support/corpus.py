"""Where the public corpus is."""

import os
from pathlib import Path

from openindex_ld import bundled

CORPUS = Path(os.environ.get("OPENINDEX_LD_CORPUS") or bundled.ROOT / "../shared/corpus").resolve()
ABSENT = "the public corpus is absent; OPENINDEX_LD_CORPUS names its folder"
