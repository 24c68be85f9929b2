"""Refusing SERVICE, which the engine would follow to any URL, and updates.

No tokenizer of ours could be sure to read a query as the engine does, so the engine's own parser is asked.
Every "service" in the text is respelled. Names, strings, IRIs and comments survive that; the keyword does not.
"""

import re
import secrets
from string import ascii_lowercase

from pyoxigraph import Store

from openindex_ld.errors import QueryError
from openindex_ld.rdf.prefixes import PREFIXES
from openindex_ld.text import one_line

_SERVICE = re.compile("service", re.IGNORECASE | re.ASCII)
_SERVICE_CLAUSE = re.compile(r"service((\s|#[^\n\r]*)*silent)?", re.IGNORECASE | re.ASCII)
_PROLOGUE = r"(?>\s+|#[^\r\n]*|prefix\s*[^\s:]*:\s*<[^>]*>|base\s*<[^>]*>)*"
_UPDATE = re.compile(rf"{_PROLOGUE}(insert|delete|load|clear|create|drop|copy|move|add|with)\b", re.IGNORECASE)
_PLACE = re.compile(r"error at (\d+):(\d+): ")


def refuse_service(text: str, base: str) -> None:
    if not _SERVICE.search(text):
        return None
    # Random, so that no query can declare a prefix that only its respelled form would find.
    other = "z" + "".join(secrets.choice(ascii_lowercase) for _ in range(6))
    if other in text.lower():
        return refuse_service(text, base)

    def respell(found: re.Match[str]) -> str:
        return "".join(new.upper() if old.isupper() else new for old, new in zip(found.group(), other, strict=True))

    if error := _syntax_error(_SERVICE.sub(respell, text), base):
        if _syntax_error(_SERVICE_CLAUSE.sub("GRAPH", text), base) is None:
            raise QueryError(
                "SERVICE is not allowed: this store makes no outbound requests. Query that endpoint directly."
            )
        raise explain_syntax_error(text, error)
    return None


def explain_syntax_error(text: str, error: SyntaxError) -> QueryError:
    if _UPDATE.match(text):
        return QueryError("Updates are refused: the graph changes only by `openindex-ld load`. Send a query.")
    message = str(error)
    place = _PLACE.match(message)
    where = f" at line {place[1]}, column {place[2]}" if place else ""
    cause = one_line(message[place.end() if place else 0 :])
    if "Prefix not found" in cause:
        cause = f"a prefix is not declared. Declare it with PREFIX; only {', '.join(PREFIXES)} need no declaration"
    return QueryError(f"Syntax error{where}: {cause[:400]}.")


def _syntax_error(text: str, base: str) -> SyntaxError | None:
    """The text holds no SERVICE, and the store no data, so nothing can come of running it."""
    try:
        Store().query(text, prefixes=PREFIXES, base_iri=base)
    except SyntaxError as error:
        return error
    except (OSError, RuntimeError):
        pass  # It parsed. The real run reports this fault.
    return None
