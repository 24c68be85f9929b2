"""The server's settings: trusted proxies, the path prefix, the access log, and what OpenURL and OAI-PMH need."""

import ipaddress
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from openindex_ld.errors import OpenIndexError
from openindex_ld.outbound import check_admin_email

Network = ipaddress.IPv4Network | ipaddress.IPv6Network

PREFIX = re.compile(r"(/(?!\.\.?(/|$))[\w.~%-]+)*", re.ASCII)
_NOT_XML = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, kw_only=True)
class Settings:
    trusted_proxies: Sequence[str] = ()
    url_prefix: str = ""
    access_log: str | None = None
    """A file, or - for stderr."""
    openurl_resolver: str | None = None
    admin_email: str | None = None
    repository_name: str | None = None

    def __post_init__(self) -> None:
        self.proxy_networks()
        if not PREFIX.fullmatch(self.prefix):
            raise OpenIndexError(f"The URL prefix {self.url_prefix!r} is not a plain path. Give one like /catalogue.")
        if self.openurl_resolver and not re.fullmatch(r"https?://[^\s#]+", self.openurl_resolver):
            raise OpenIndexError(
                f"The link resolver {self.openurl_resolver!r} is not a web address. Begin it with https://."
            )
        check_admin_email(self.admin_email)
        if (name := self.repository_name) is not None and not (name.strip() and not _NOT_XML.search(name)):
            raise OpenIndexError(f"The repository name {name!r} is empty or not plain text. Give a few words.")
        if self.access_log not in (None, "-"):
            try:
                Path(self.access_log or "").open("ab").close()
            except OSError as error:
                raise OpenIndexError(f"The access log {self.access_log}: {error.strerror}. Check the path.") from None

    @property
    def prefix(self) -> str:
        """The path prefix, with a slash before it and none after; empty for none."""
        return f"/{self.url_prefix.strip('/')}".rstrip("/")

    def proxy_networks(self) -> list[Network]:
        try:
            return [ipaddress.ip_network(proxy, strict=False) for proxy in self.trusted_proxies]
        except ValueError as error:
            raise OpenIndexError(f"Trusted proxy: {error}. Give one like 127.0.0.1 or 10.0.0.0/8.") from None
