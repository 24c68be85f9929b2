"""Defines every limit on size, time and concurrency, in one table."""

import math
import os
from dataclasses import dataclass, fields
from typing import Self

from openindex_ld.errors import OpenIndexError

MB = 1024 * 1024


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The limits in force. Each field is also an environment variable: see `variable`."""

    record_bytes: int = 16 * MB
    nesting_levels: int = 64
    unpacking_times: int = 200
    query_bytes: int = 1 * MB
    query_seconds: float = 30
    worker_memory_bytes: int = 2048 * MB
    result_bytes: int = 1024 * MB
    query_workers: int = 2
    waiting_queries: int = 64
    downloads: int = 32
    service_bytes: int = 128 * MB
    cache_bytes: int = 64 * MB
    """0 turns the cache off."""
    writer_wait_seconds: float = 60
    push_seconds: float = 600

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not 0 < value < math.inf and (field.name, value) != ("cache_bytes", 0):
                raise OpenIndexError(f"The limit {field.name} is {value}. Give a number above 0.")

    @classmethod
    def from_environment(cls) -> Self:
        settings = {}
        for field in fields(cls):
            if text := os.environ.get(variable(field.name)):
                try:
                    settings[field.name] = float(text) if field.type is float else int(text)
                except ValueError:
                    raise OpenIndexError(
                        f"{variable(field.name)} is {text!r}. Give a plain number, such as {field.default}."
                    ) from None
        return cls(**settings)  # type: ignore[arg-type]


def variable(limit: str) -> str:
    """The environment variable that sets a limit."""
    return f"OPENINDEX_LD_{limit.upper()}"


def larger_than(record_bytes: int) -> str:
    """The end of a sentence about one record."""
    return f"larger than {record_bytes:,} bytes, which is the limit. Shorten it, or raise {variable('record_bytes')}."
