"""The text and JSON of the files that define shapes."""

import json
from pathlib import Path
from typing import Any

from openindex_ld.errors import DefinitionError
from openindex_ld.findings import field_name
from openindex_ld.readers import json_errors, json_values
from openindex_ld.readers.decoding import decode_whole


def read_text(path: Path) -> str:
    """The text of a TAP table, lexicon or prefix file."""
    try:
        return decode_whole(path.read_bytes())
    except OSError as error:
        raise DefinitionError(f"{path}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise DefinitionError(f"{path}: {error}") from None


def parse_json(path: Path, text: str) -> Any:
    """A lexicon or a file of prefixes, read as strictly as a record is."""
    decoder = json_values.Decoder()
    try:
        document = decoder.decode(text)
    except json.JSONDecodeError as error:
        at, cause = json_errors.explain(error)
        line, column = json_values.lines_before(text, at) + 1, at - text.rfind("\n", 0, at)
        raise DefinitionError(f"{path}: this is not JSON: at line {line}, column {column}, {cause}") from None
    except json_values.UnusableNumberError as error:
        raise DefinitionError(f"{path}: {str(error)[:30]} is not a usable number. Correct it.") from None
    except RecursionError:
        raise DefinitionError(f"{path}: the JSON is nested too deeply. Flatten it.") from None
    if decoder.saw_duplicate:
        raise DefinitionError(f"{path}: {field_name(next(json_values.duplicate_keys(text)))} is given twice. Keep one.")
    return document
