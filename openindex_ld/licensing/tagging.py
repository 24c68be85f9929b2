"""Tags each article with the ISILs of the libraries that may offer it, and writes the articles as NDJSON."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

from openindex_ld.findings import VIOLATION, WARNING, Finding, about_file
from openindex_ld.licensing.articles import Article
from openindex_ld.licensing.rules import Rules
from openindex_ld.limits import Limits
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles.record import as_list
from openindex_ld.profiles.registry import profiles
from openindex_ld.profiles.rules.article import PROFILE
from openindex_ld.readers import sources, streams
from openindex_ld.readers.decoding import Decoder
from openindex_ld.readers.json_stream import Notice, Unreadable
from openindex_ld.readers.records import RawRecord, read_records


class Tagger:
    def __init__(self, rules: Rules, limits: Limits, encoding: str | None, tell: Callable[[Finding], None]) -> None:
        self._rules = rules
        self._limits = limits
        self._encoding = encoding
        self._tell = tell
        self.by_isil = Counter(dict.fromkeys(rules.libraries, 0))
        self.articles = self.untagged = self.others = self.unreadable = 0

    def run(self, found: Iterable[sources.Source], output: IO[bytes]) -> None:
        """Writes the tagged articles. A record of another profile passes through as it is."""
        for source in (each for each in found if each.named or each.suffix in sources.JSON_SUFFIXES):
            for item in self._read(source):
                if isinstance(item, RawRecord) and (
                    lost := [each for each in item.problems if each.severity == VIOLATION]
                ):
                    item = Unreadable(item.line, lost[0].kind, lost[0].message)
                if isinstance(item, Unreadable):
                    self.unreadable += 1
                    self._tell(about_file(source.name, VIOLATION, item.kind, item.message, item.line))
                elif isinstance(item, Notice):
                    self._tell(about_file(source.name, WARNING, item.kind, item.message, item.line))
                else:
                    output.write(f"{self._line(item)}\n".encode())

    def _read(self, source: sources.Source) -> Iterator[RawRecord | Unreadable | Notice]:
        decoder = Decoder(self._encoding)
        try:
            with source.open(lambda _: None) as stream:
                yield from read_records(stream, self._limits, source.suffix in sources.LINE_SUFFIXES, decoder)
        except streams.READ_ERRORS as error:
            yield Unreadable(None, "unreadable file", streams.explain_read_error(error))
        if decoder.remark:
            self._tell(about_file(source.name, WARNING, "not UTF-8", decoder.remark[1], decoder.remark[0]))

    def _line(self, raw: RawRecord) -> str:
        profile, is_changed = profiles().recognise(raw.value, raw.envelope, Minter()), False
        if profile is profiles()[PROFILE]:
            article = Article(raw.value)
            isils = self._rules.isils_for(article)
            self.articles += 1
            self.untagged += not isils
            self.by_isil.update(isils)
            is_changed = _attach(raw.value, article, isils)
        else:
            self.others += 1
        is_one_line = "\n" not in raw.text.strip() and "\r" not in raw.text.strip()
        if is_one_line and not is_changed and not raw.envelope:
            return raw.text.strip("\r\n")
        return json.dumps(raw.envelope | {"value": raw.value} if raw.envelope else raw.value, ensure_ascii=False)


def _attach(record: dict[str, Any], article: Article, isils: list[str]) -> bool:
    """Beside any that it has, and in its own spelling. False if it has them all."""
    new = [isil for isil in isils if isil not in article.texts("isils")]
    if new:
        is_flat = any(key.startswith(("finc.", "x.")) for key in record) and "isils" not in record
        *groups, key = next(
            (path for key, _, path in article.members if key == "isils"), ("x.isils" if is_flat else "isils",)
        )
        holder = record[str(groups[0])] if groups else record
        holder[str(key)] = [*as_list(holder.get(str(key)) or []), *new]
    return bool(new)
