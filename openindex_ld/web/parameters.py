"""Reads a request's parameters from the query string and the body of a POST."""

from urllib.parse import parse_qsl

from flask import Request

from openindex_ld.findings import quoted
from openindex_ld.limits import Limits
from openindex_ld.query.gateway import too_long
from openindex_ld.web.errors import HttpError

FORM = "application/x-www-form-urlencoded"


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


def body_text(request: Request, limits: Limits) -> str:
    most = limits.query_bytes * 3 + 65536  # Percent-encoding can triple a query.
    if (request.content_length or 0) > most:
        raise too_long(limits)
    body = bytearray()
    while chunk := request.stream.read(65536):
        body += chunk
        if len(body) > most:
            raise too_long(limits)
    return body.decode("utf-8-sig")


def form_fields(request: Request, limits: Limits) -> dict[str, str]:
    return dict(form_pairs(request, limits))


def form_pairs(request: Request, limits: Limits) -> list[tuple[str, str]]:
    """The parameters of the address, and of a posted form."""
    try:
        body = body_text(request, limits) if request.method == "POST" else ""
        if body and request.mimetype != FORM:
            raise HttpError(415, f"The body is of the type {quoted(request.mimetype)}. Send {FORM}.")
        return parse_qsl(f"{request.query_string.decode()}&{body}", errors="strict")
    except UnicodeError:
        raise HttpError(400, "The request is not UTF-8. Send it as UTF-8.") from None
