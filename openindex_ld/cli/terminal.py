"""Prints messages to the terminal, wrapped and with control characters made harmless."""

import re
import shutil
import sys
import textwrap

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Makes a user's text safe to print: no escape sequence, line break or change of direction gets through."""
    return _CONTROL.sub(lambda found: found.group().encode("unicode_escape").decode(), text)


def print_wrapped(lines: list[str]) -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    for line in map(printable, lines):
        indent = " " * (len(line) - len(line.lstrip()))
        print(textwrap.fill(line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False))


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)
