"""Sends a query to the column index if that can answer it exactly, and sooner. Any other is left to Oxigraph."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from openindex_ld.query import costs
from openindex_ld.sparql import parser, plan_writer, service_guard
from openindex_ld.sparql.algebra import Query, UntranslatableError, Values
from openindex_ld.store.columns.files import Files, UnusableError
from openindex_ld.store.columns.statistics import Statistics

if TYPE_CHECKING:
    from openindex_ld.store.columns.index import Base, ColumnIndex

TRANSLATION_FAILED = "its translation failed"
_CONSTANT = re.compile(r"""<[^<>\s]*[^<>\s/#]>|"[^"\n]*"|'[^'\n]*'|:[A-Za-z_.-]*[0-9][\w.-]*""")
_LOCAL_NAME = re.compile(r"(?<=[/#:])[\w.-]+(?=>$)")
_MOST_SHAPES, _LONGEST_SHAPE = 2000, 4000
_MEMORY_SHARE = 0.6
"""Of the worker's limit. The rest is for Python, Oxigraph's caches and the result."""


class Request(NamedTuple):
    text: str
    base: str
    dataset: tuple[list[str], list[str]] | None = None
    """The protocol's graphs, which override the query's."""
    tables: dict[str, Values] | None = None
    """Rows that are too many to write into the text: see `parser.parse`."""
    most_rows: int | None = None
    only_plans: bool = False


class Routing(NamedTuple):
    answer: Any
    """None if Oxigraph is to give it. For a request that only plans, the plan as text."""
    reason: str
    rewritten: str = ""
    """What Oxigraph is to run in place of the query, if anything."""


class Router:
    """Routes the queries of one worker. It opens the index, and loads DuckDB, only when a query needs them."""

    def __init__(self, setting: str, memory_bytes: int) -> None:
        self._setting, self._memory_bytes = setting, int(memory_bytes * _MEMORY_SHARE)
        self._folder: Path | None = None
        self._files: Files | None = None
        self._identity: object = None
        self._statistics: Statistics | None = None
        self._base: Base | None = None
        self._index: ColumnIndex | None = None
        self._fault = ""
        self._telling: set[str] = set()
        """The constants that routing looks at: predicates and frequent objects."""
        self._left_to_oxigraph: dict[str, Routing] = {}

    def move_to(self, generation: Path) -> None:
        """Keeps the base open only if the generation shares it, since an open file stays on the disk."""
        self._folder, self._files, self._index, self._fault = generation, None, None, ""
        self._left_to_oxigraph.clear()
        with suppress(UnusableError):
            self._open_files()

    def route(self, request: Request) -> Routing:
        if self._setting == "off" or self._fault:
            return Routing(None, self._fault or "the column index is turned off")
        # Look-ups come by the thousand, and differ only in a rare constant. All but the first skip the parser.
        is_plain = len(request.text) < _LONGEST_SHAPE and not any(request[2:])
        shape = _CONSTANT.sub(self._if_telling, request.text) if is_plain else ""
        if known := self._left_to_oxigraph.get(shape):
            return known
        try:
            query = parser.parse(request.text, request.base, request.tables)
            query = replace(query, dataset=request.dataset or query.dataset)
            if routing := self._to_oxigraph(request, query):
                return routing if routing.rewritten else self._remembered(shape, routing.reason)
        except UntranslatableError as error:
            # The fault may lie in a constant, which the shape leaves out.
            is_of_shape = shape and "\\" not in request.text and not service_guard.syntax_error(*request[:2])
            return self._remembered(shape if is_of_shape else "", str(error))
        except RecursionError:
            return Routing(None, "it nests too deeply")
        return self._answer(request, query)

    def share_a_triple(self, graphs: list[str]) -> bool | None:
        """Whether two of some graphs hold the same triple. None if the index cannot tell."""
        return index.share_a_triple(graphs) if (index := self.index()) else None

    def index(self) -> "ColumnIndex | None":
        """The open index, if there is one that can be trusted."""
        if self._setting == "off" or self._fault:
            return None
        import duckdb

        from openindex_ld.store.columns.index import Base, ColumnIndex

        try:
            if not self._files or self._files.base_identity() != self._identity:
                self._open_files()
            if self._index is None:
                assert self._files and self._statistics
                self._base = self._base or Base(self._files, self._statistics, self._memory_bytes)
                self._index = ColumnIndex(self._base, self._files)
        except UnusableError as error:
            self._give_up(str(error))
        except (duckdb.Error, OSError, MemoryError) as error:
            self._give_up(f"the column index cannot be opened ({str(error).partition(chr(10))[0]})")
        return self._index

    def _open_files(self) -> None:
        assert self._folder
        try:
            self._files = files = Files(self._folder)
            if (identity := files.base_identity()) != self._identity:
                self._identity, self._base, self._index = identity, None, None
                self._statistics = statistics = Statistics(files)
                objects = (term[: term.rindex('"') + 1] if term[0] == '"' else term for term in statistics.frequent)
                self._telling = {*statistics.predicates, *objects}
                self._telling |= {f":{name[0]}" for each in self._telling if (name := _LOCAL_NAME.search(each))}
        except UnusableError as error:
            self._give_up(str(error))
            raise

    def _give_up(self, fault: str) -> None:
        self._fault, self._identity, self._base, self._index = fault, None, None, None

    def _if_telling(self, constant: re.Match[str]) -> str:
        text = constant[0]
        spelled = f'"{text[1:-1]}"' if text[0] == "'" else text.rstrip(".")
        return text if spelled in self._telling else "_"

    def _remembered(self, shape: str, reason: str) -> Routing:
        routing = Routing(None, reason)
        if len(self._left_to_oxigraph) >= _MOST_SHAPES:
            self._left_to_oxigraph.clear()
        if shape and self._setting != "always":
            self._left_to_oxigraph[shape] = routing
        return routing

    def _to_oxigraph(self, request: Request, query: Query) -> Routing | None:
        # Oxigraph has to copy several default graphs to merge them.
        if self._setting == "always" or (query.dataset and len(set(query.dataset[0])) > 1):
            return None
        assert self._files and self._statistics
        known = self._statistics, self._files.manifest.changes, request.most_rows
        expected = costs.estimate(query, *known)
        if expected.oxigraph <= expected.columns:
            return Routing(None, "it reads few triples, so Oxigraph is expected to be faster")
        with suppress(UntranslatableError):
            plan, time = costs.as_look_ups(query, *known)
            if time <= expected.columns and (text := _rewritten(request, plan)):
                return Routing(None, "it reads few triples when they are looked up in this order", text)
        return None

    def _answer(self, request: Request, query: Query) -> Routing:
        if service_guard.syntax_error(request.text, request.base):
            return Routing(None, "it has a syntax error")
        if (index := self.index()) is None:
            return Routing(None, self._fault)
        from openindex_ld.sql import results

        if request.most_rows and query.form == "SELECT" and (query.select.limit or 1 << 62) > request.most_rows:
            limit = request.most_rows if query.select.limit is None else min(query.select.limit, request.most_rows)
            query = replace(query, select=replace(query.select, limit=limit))
        try:
            answer = results.plan(index, query) if request.only_plans else results.run(index, query)
        except UntranslatableError as error:
            if results.is_fatal(error.__cause__):
                self._identity = None
            return Routing(None, str(error))
        except Exception as error:  # A fault in the translation must cost only speed.
            return Routing(None, f"{TRANSLATION_FAILED} ({error!r})")
        return Routing(answer, "it can be translated exactly")


def _rewritten(request: Request, plan: Query) -> str:
    """The plan as SPARQL, if that can stand for the query. An invalid query must stay so, and cannot be written."""
    if plan_writer.OWN_VARIABLE[1:] in request.text or service_guard.syntax_error(request.text, request.base):
        return ""
    text = plan_writer.written(plan)
    # Oxigraph must not be given a SERVICE, nor an escape that might spell one.
    may_ask_others = service_guard.mentions_service(text) or "\\u" in text.lower()
    return "" if may_ask_others or service_guard.syntax_error(text, request.base) else text
