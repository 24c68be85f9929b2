"""Drafts a `--map` file for the columns that a load did not use, ready to edit."""

import json
import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from openindex_ld.crosswalks.map_files import MapFile
from openindex_ld.findings import quoted, suggestion
from openindex_ld.text import counted, name_key, one_line

# Every report has a draft, and only a load of tables should wait for the crosswalks to be imported.
if TYPE_CHECKING:
    from openindex_ld.crosswalks.crosswalk import Crosswalk
    from openindex_ld.crosswalks.headings import Column

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass
class MapDraft:
    file: str = ""
    """The first table that had an unused column."""
    fields: list[str] = field(default_factory=list)
    comments: dict[str, str] = field(default_factory=dict)
    """By heading."""
    earlier: MapFile | None = None
    """The map that the load was given, which the draft must carry on."""
    copy_fields: tuple[str, ...] = ()
    """Those of a holding, if the load makes any."""

    def add(self, file: str, crosswalk: "Crosswalk", column: "Column", count: int, samples: list[str]) -> None:
        from openindex_ld.crosswalks.mending import marked
        from openindex_ld.crosswalks.privacy import without_contacts

        if not self.comments:
            self.file, self.fields = file, list(dict.fromkeys([*crosswalk.targets, *self.copy_fields]))
        if any(name_key(heading) == name_key(column.label) != "" for heading in self.comments):
            return
        if column.is_personal:
            told = "They seem to be private, so none is shown. A field would publish them."
        else:
            shown = ", ".join(quoted(without_contacts(one_line(marked(text[:200])), "prose"), 50) for text in samples)
            told = f"For example: {shown}.{suggestion(column.heading, crosswalk.targets)}"
        self.comments[column.label] = f"{counted(count, 'value')}. {told}"

    def text(self) -> str:
        from openindex_ld.crosswalks.crosswalk import Crosswalk

        settings = dict(self.earlier.content) if self.earlier else {}
        columns = settings.pop("columns", {})
        columns |= {key: settings.pop(key) for key in list(settings) if Crosswalk.is_heading(key, settings[key])}
        lines = [
            _comment(
                f"The columns of {self.file} that were not used. Write a field between a column's quotation marks,"
            ),
            "# or leave them empty to leave it out. Then load again with --map and the name of this file.",
            *(_comment(", ".join(self.fields[at : at + 7])) for at in range(0, len(self.fields), 7)),
            "",
            *(f"{_toml(key)} = {_toml(value)}" for key, value in settings.items()),
            "[columns]",
            *(f"{_toml(heading)} = {_toml(name)}" for heading, name in columns.items()),
        ]
        lines.insert(2, "# The fields are:")
        for heading, comment in self.comments.items():
            lines += ["", _comment(comment), f'{_toml(heading)} = ""']
        return "\n".join(lines) + "\n"


def _comment(text: str) -> str:
    return f"# {_CONTROL.sub(' ', text)}"


def _toml(value: Any) -> str:
    """A map holds only texts, booleans, lists and tables, which TOML spells nearly as JSON does."""
    if type(value) is dict:
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(each)}" for key, each in value.items()) + " }"
    if type(value) is list:
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps("" if value is None else value, ensure_ascii=False).replace("\x7f", "\\u007f")
