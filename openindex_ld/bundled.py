"""Locates the bundled contexts, crosswalks, ontology, shapes and demo: in the wheel, or at the top of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent

CONTEXTS = ROOT / "contexts"
CROSSWALKS = ROOT / "crosswalks"
DATA = ROOT / "data"
ONTOLOGY = ROOT / "ontology"
SHAPES = ROOT / "shapes"
