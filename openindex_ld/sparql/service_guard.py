"""Makes sure that no SERVICE clause reaches Oxigraph, which would follow it to any URL.

No tokenizer of ours could be sure to read a query as Oxigraph does, so Oxigraph's own parser is asked.
Every "service" in the text is respelled. Names, strings, IRIs and comments survive that; the keyword does not.
"""

import re
import secrets
from string import ascii_lowercase
from typing import Any

from pyoxigraph import NamedNode, QuerySolutions, Store

from openindex_ld.rdf.prefixes import PREFIXES

_SERVICE = re.compile("service", re.IGNORECASE | re.ASCII)
_SERVICE_CLAUSE = re.compile(r"service(\s*+silent)?", re.IGNORECASE | re.ASCII)
_UNKNOWN_FUNCTION = re.compile(r"custom function <([^>]*)>")


def mentions_service(text: str) -> bool:
    return _SERVICE.search(text) is not None


def syntax_error(text: str, base: str) -> str | None:
    """Oxigraph's complaint, if any. To it, SERVICE is one. Nothing can come of this: the store is empty."""
    try:
        Store().query(_respelled(text)[0], prefixes=PREFIXES, base_iri=base)
    except SyntaxError as error:
        return str(error)
    except (OSError, RuntimeError):
        pass  # It parsed. The real run reports this fault.
    return None


def fails_only_for_service(text: str, base: str) -> bool:
    return mentions_service(text) and syntax_error(_SERVICE_CLAUSE.sub("GRAPH", text), base) is None


def projection(select: str, base: str) -> list[str]:
    """The variables of a SELECT that has no syntax error."""
    text, other = _respelled(select)
    unknown: dict[NamedNode, Any] = {}
    while True:
        try:
            solutions = Store().query(text, prefixes=PREFIXES, base_iri=base, custom_functions=unknown)
            break
        except RuntimeError as error:  # Another endpoint may have functions that Oxigraph lacks.
            found = _UNKNOWN_FUNCTION.search(str(error))
            if found is None or NamedNode(found[1]) in unknown:
                raise
            unknown[NamedNode(found[1])] = lambda *_: None
    assert isinstance(solutions, QuerySolutions)
    return [_replace(variable.value, re.compile(other, re.IGNORECASE), "service") for variable in solutions.variables]


def _respelled(text: str) -> tuple[str, str]:
    """Random, so that no query can declare a prefix that only its respelled form would find."""
    while (other := "z" + "".join(secrets.choice(ascii_lowercase) for _ in range(6))) in text.lower():
        pass
    return _replace(text, _SERVICE, other), other


def _replace(text: str, word: re.Pattern[str], other: str) -> str:
    """In the same case, so that names which differ by case still do."""
    return word.sub(
        lambda found: "".join(new.upper() if old.isupper() else new for old, new in zip(found[0], other, strict=True)),
        text,
    )
