"""Reading the query string."""

from flask import Request

from openindex_ld.findings import quoted
from openindex_ld.web.errors import HttpError


def whole_number(request: Request, name: str) -> int | None:
    """A parameter that counts from 1."""
    text = request.args.get(name) if request.query_string else None
    if text is None:
        return None
    if not (text.isascii() and text.isdigit() and len(text) <= 15 and int(text) > 0):
        raise HttpError(400, f"{name} is {quoted(text)}. Give a whole number from 1.")
    return int(text)


def named_format(request: Request, names: dict[str, str]) -> str | None:
    text = request.args.get("format") if request.query_string else None
    if text and text.lower() not in names:
        raise HttpError(400, f"format is {quoted(text)}. Give one of {', '.join(names)}.")
    return names[text.lower()] if text else None
