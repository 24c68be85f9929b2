"""Reads the small text, JSON and TOML files that define shapes, profiles and rules."""

import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from openindex_ld.errors import DefinitionError
from openindex_ld.findings import field_name
from openindex_ld.rdf.context import Context
from openindex_ld.readers import json_values
from openindex_ld.readers.decoding import decode_whole, unicode_encoding
from openindex_ld.readers.records import half_character


def read_text(path: Path) -> tuple[str, list[str]]:
    """The text of a small file, and any note on its encoding."""
    with failures_explained(path):
        text, note = decode_whole(path.read_bytes())
    return text, [f"{path}: {note}"] if note else []


def head_of(path: Path) -> bytes:
    with failures_explained(path), path.open("rb") as file:
        return file.read(4096)


def is_json(path: Path) -> bool:
    head = head_of(path)
    return path.suffix.lower() == ".json" or head.decode(unicode_encoding(head), "ignore").lstrip().startswith("{")


def read_context(path: Path, inherits: bool = False) -> Context:
    return Context.of_document(parse_json(path, read_text(path)[0]), path, inherits)


def read_toml(path: Path) -> dict[str, Any]:
    text, _ = read_text(path)
    try:
        table = tomllib.loads(re.sub("\r\n?", "\n", text))
        str(table)  # Python reads a hexadecimal number of any length, but would not write it in a message.
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise DefinitionError(f"{path}: this is not TOML: {error}. Check the quotes and brackets.") from None
    except ValueError:
        raise DefinitionError(f"{path}: a number has thousands of digits. Write it in quotes, or remove it.") from None
    return table


@contextmanager
def failures_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DefinitionError(f"{path}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise DefinitionError(f"{path}: {error}") from None


def parse_json(path: Path, text: str) -> Any:
    """Parses JSON as strictly as a record is parsed."""
    decoder = json_values.Decoder()
    try:
        document = decoder.decode(text)
        if message := half_character(text, document):
            raise DefinitionError(f"{path}: {message}")
    except json.JSONDecodeError as error:
        at, cause = json_values.explain(error)
        line, column = json_values.lines_before(text, at) + 1, at - text.rfind("\n", 0, at)
        raise DefinitionError(f"{path}: this is not JSON: at line {line}, column {column}, {cause}") from None
    except json_values.UnusableNumberError as error:
        raise DefinitionError(f"{path}: {str(error)[:30]} is not a usable number. Correct it.") from None
    except RecursionError:
        raise DefinitionError(f"{path}: the JSON is nested too deeply. Flatten it.") from None
    if decoder.saw_duplicate:
        raise DefinitionError(f"{path}: {field_name(next(json_values.duplicate_keys(text)))} is given twice. Keep one.")
    return document
