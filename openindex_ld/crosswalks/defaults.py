"""Fills a record's missing fields with the values given by `--default`."""

import copy
import json
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from openindex_ld.errors import OpenIndexError
from openindex_ld.findings import suggestion
from openindex_ld.profiles import spelling
from openindex_ld.profiles.profile import Profile
from openindex_ld.readers.records import RawRecord
from openindex_ld.text import counted, fold, tidy

# A load with no default should not wait for the crosswalks to be imported.
if TYPE_CHECKING:
    from openindex_ld.crosswalks.crosswalk import Crosswalk
    from openindex_ld.crosswalks.targets import Target


class Defaults:
    def __init__(self, given: Mapping[str, str | Iterable[str]], profiles: Iterable[Profile]) -> None:
        """Each default applies to every one of the profiles that has its field."""
        self._values: dict[Profile, dict[Target, list[object]]] = {}
        self._filled: Counter[str] = Counter()
        self._given = list(given)
        self.texts: set[str] = set()
        """Every value that is given, folded."""
        self._names: dict[Target, str] = {}
        if not given:
            return
        from openindex_ld.crosswalks.crosswalk import Crosswalk

        crosswalks = [Crosswalk(profile) for profile in profiles]
        for name, value in given.items():
            texts = [
                tidy(str(each))
                for each in (value if isinstance(value, Iterable) and not isinstance(value, str) else [value])
            ]
            self.texts.update(map(fold, texts))
            if not all(texts) or not texts:
                raise OpenIndexError(f"--default {name} has no value. Write it as {name}=VALUE.")
            if not [crosswalk for crosswalk in crosswalks if self._add(crosswalk, name, texts)]:
                known = [each for crosswalk in crosswalks for each in crosswalk.targets]
                raise OpenIndexError(
                    f"--default {name}: no record has such a field.{suggestion(name, known) or ' Check its name.'}"
                )

    def fields_of(self, profile: Profile) -> set[str]:
        return {target.key for target in self._values.get(profile, ())}

    def fill(self, raw: RawRecord, profile: Profile) -> RawRecord:
        """Adds the defaults that a record lacks. A record that gains a value is written anew, as JSON on one line."""
        if profile not in self._values:
            return raw
        manifest = profile.manifest
        members = spelling.members(raw.value, (), manifest.aliases, manifest)
        present = {key for key, value, _ in members if not spelling.is_absent(value)}
        record = None
        for target, values in self._values[profile].items():
            nest = (target.part or target.field).nest
            group = raw.value.get(nest, {}) if nest else {}
            if target.key not in present and type(group) is dict and spelling.is_absent(group.get(target.key)):
                if record is None:
                    record = copy.deepcopy(raw.value)
                holder = record.get(nest, {}) if nest else record
                if spelling.is_absent(holder.get(target.key)):
                    holder.pop(target.key, None)
                target.put(record, values)
                self._filled[self._names[target]] += 1
        return raw if record is None else replace(raw, value=record, text=json.dumps(record, ensure_ascii=False))

    def notes(self) -> list[str]:
        return [f"--default {name} was needed for {counted(self._filled[name], 'record')}." for name in self._given]

    def _add(self, crosswalk: "Crosswalk", name: str, texts: list[str]) -> bool:
        from openindex_ld.crosswalks.values import read_value

        target = crosswalk.targets.get(crosswalk.profile.manifest.aliases.get(name, name))
        if target is None:
            return False
        if target is crosswalk.id:
            raise OpenIndexError(f"--default {name} would give many records one id. Leave it out.")
        kind = crosswalk.kind(target)
        pieces = (
            [piece for text in texts for piece in crosswalk.pieces(text, target) if piece]
            if target.is_list
            else texts[-1:]
        )
        values = [(read_value(each, target.field, kind)[0], each) for each in pieces or texts]
        self._values.setdefault(crosswalk.profile, {})[target] = [
            each if value is None else value for value, each in values
        ]
        self._names[target] = name
        return True
