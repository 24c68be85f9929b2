"""Defines the error that a view raises. `problems` turns it into a response."""

from collections.abc import Iterable


class HttpError(Exception):
    def __init__(self, status: int, detail: str, headers: Iterable[tuple[str, str]] = (), **members: str) -> None:
        super().__init__(detail)
        self.status = status
        self.detail = detail
        self.headers = list(headers)
        self.members = members
