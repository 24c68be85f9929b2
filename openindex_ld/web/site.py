"""What every route is given: the index, the settings and the templates."""

import hashlib
from pathlib import Path
from typing import Any
from urllib.parse import quote

from flask import Request
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from openindex_ld.index import Index
from openindex_ld.web.settings import Settings

STATIC = Path(__file__).parent / "static"


class Site:
    def __init__(self, index: Index, settings: Settings) -> None:
        self.index = index
        self.store = index.store
        self.settings = settings
        self._templates = Environment(
            loader=FileSystemLoader(Path(__file__).parent / "templates"),
            autoescape=True,
            auto_reload=False,
            trim_blocks=True,
            lstrip_blocks=True,
            undefined=StrictUndefined,
        )
        self._templates.filters["count"] = "{:,}".format
        # In the stylesheet's address, so that browsers can keep it for good and still see a new one.
        self._templates.globals["style_version"] = hashlib.sha256((STATIC / "style.css").read_bytes()).hexdigest()[:10]

    def render(self, request: Request, template: str, **values: Any) -> bytes:
        return self._templates.get_template(template).render(root=root_of(request), **values).encode()


def root_of(request: Request) -> str:
    """What this server's paths begin with. Links hold no host, so they stay on a mirror."""
    return quote(request.root_path) if request.root_path else ""
