"""Defines `Site`, which gives every view the index, the settings and the templates."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from flask import Request
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from jinja2.environment import Template, TemplateModule

from openindex_ld.errors import OpenIndexError
from openindex_ld.index import Index
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.registry import Profiles, profiles
from openindex_ld.web.disconnects import ClientWatch
from openindex_ld.web.settings import Settings
from openindex_ld.web.slots import Slots

STATIC = Path(__file__).parent / "static"

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    auto_reload=False,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=StrictUndefined,
)
_TEMPLATES.filters["count"] = "{:,}".format


class Site:
    def __init__(self, index: Index, settings: Settings, is_own_server: bool = False) -> None:
        self._is_own_server = is_own_server
        self.index = index
        self.store = index.store
        self.settings = settings
        self.slots = Slots(index.limits)

    def client_watch(self, request: Request) -> Callable[[], bool]:
        """A function that says whether the request's client has gone."""
        return ClientWatch(request.environ, self._is_own_server).has_gone

    def render(self, request: Request, template: str, known: Profiles | None = None, /, **values: Any) -> bytes:
        """Renders a template. A caller that has the store's profiles at hand saves a look at the ledger."""
        values |= _shared(root_of(request), tuple((known or self._profiles()).values()))
        compiled = _template(template)
        # What `Template.render` does, without its copies of the values and of Jinja's globals.
        return "".join(compiled.root_render_func(compiled.new_context(values, shared=True))).encode()

    def _profiles(self) -> Profiles:
        with suppress(OpenIndexError), self.store.snapshot() as tables:
            return tables.profiles
        return profiles()  # The page that says that the store cannot be read.


def root_of(request: Request) -> str:
    """What this server's paths begin with. Links hold no host, so they stay on a mirror."""
    return quote(request.root_path) if request.root_path else ""


def fragments(template: str, **values: Any) -> TemplateModule:
    """The macros of a template, and the pieces of HTML that it sets, for a caller to keep."""
    return _template(template).make_module(values)


@cache
def _template(name: str) -> Template:
    return _TEMPLATES.get_template(name)


@lru_cache(maxsize=16)
def _shared(root: str, known: tuple[Profile, ...]) -> dict[str, Any]:
    # In each file's address, so that browsers can keep it for good and still see a new one.
    version = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(STATIC.iterdir()))).hexdigest()[:10]
    listed = sorted(
        (each for each in known if each.manifest.page.navigation), key=lambda each: not each.manifest.catalogued
    )
    frame = fragments("frame.html", root=root, static_version=version, listed=listed)
    return {"root": root, "static_version": version, "frame": frame, "parts": fragments("parts.html")}
