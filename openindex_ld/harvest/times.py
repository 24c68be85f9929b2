"""Converts times between ISO 8601 text and whole seconds since 1970."""

import math
import re
from datetime import UTC, datetime
from functools import lru_cache

LAST_SECOND = 253_402_300_799
"""Of the year 9999."""


@lru_cache(maxsize=1024)
def written(time: int) -> str:
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def read_time(text: str) -> int | None:
    """An ISO 8601 date or date-time. One without an offset is in UTC."""
    # A plus sign that was not escaped in an address arrives as a space.
    mended = re.sub(r"(:\d\d(?:[.,]\d+)?) (\d\d(?::?\d\d)?)$", r"\1+\2", text.upper())
    try:
        moment = datetime.fromisoformat(mended)
    except ValueError:
        return None
    return min(max(math.floor(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()), 0), LAST_SECOND)
