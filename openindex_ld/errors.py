"""Errors that a user can act on. Each message gives the cause and the remedy."""

from typing import Literal

QueryFault = Literal[
    "invalid", "missing", "format", "too-long", "too-large", "timeout", "busy", "crashed", "remote", "abandoned"
]


class OpenIndexError(Exception):
    """A command could not run. A bad record is a finding, never this."""


class StoreError(OpenIndexError):
    """The store is missing, damaged, locked or of another format."""


class DefinitionError(OpenIndexError):
    """A TAP table, lexicon, SHACL file or context cannot be used."""


class QueryError(OpenIndexError):
    """A query or traversal was refused or did not finish; `fault` says which.

    `retry_seconds` is how long another endpoint has asked to be left alone, if that is the cause.
    """

    def __init__(self, message: str, fault: QueryFault = "invalid", retry_seconds: int | None = None) -> None:
        super().__init__(message)
        self.fault = fault
        self.retry_seconds = retry_seconds
