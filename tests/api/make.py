"""Writes the public surface of the first release, for test_released_api.py."""

import json
import re
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support import released
from support.servers import COMMAND

HERE = Path(__file__).parent


def offered(message):
    """The choices that a refusal lists."""
    return re.split(", | or ", re.search(r"(?:Use one of|Use|/ has) (.*)\.$", message.strip())[1])


def refusal(*arguments):
    return subprocess.run([*COMMAND, *arguments], capture_output=True, text=True, check=False).stderr


def row(page, start):
    """The names in backticks in a table's row, after its first cell."""
    return re.findall(r"`(\w+)`", re.search(rf"^\| `{start}` \|(.*)", page, re.MULTILINE)[1])


with released.imported() as checkout:
    from support.surface import surface

    from openindex_ld import Index, create_app

    python, commands, resolver, search = (
        (checkout / f"docs/{name}.md").read_text(encoding="utf-8")
        for name in ("python", "commands", "resolver", "search")
    )
    with Index("store") as index:
        index.load(checkout / "data")
        client = create_app(index).test_client()
        client.environ_base["REMOTE_ADDR"] = "127.0.0.1"
        asked = (["export"], ["query", "ASK {}"], ["shapes", "any"], ["audit"])
        cells = re.findall(r"^\|[^|]*\|([^|]*)\|", resolver.partition("## Formats")[2].partition("##")[0], re.MULTILINE)
        sections = {
            "surface": surface(index),
            "attributes": {name: row(python, name) for name in ("Report", "Finding", "Record")},
            "formats": {words[0]: offered(refusal(*words, "--format", "?")) for words in asked},
            "files": {
                folder: offered(client.get(f"/{folder}/none").json["detail"])
                for folder in ("contexts", "shapes", "schema")
            },
            "names": {
                "limits": re.findall(r"^\| `(OPENINDEX_LD_\w+)`", commands, re.MULTILINE),
                "facets": re.findall(r"`(\w+)`", re.search("^.* are parameters that narrow", search, re.MULTILINE)[0]),
                "representations": re.findall(r"`(\w+)`", "".join(cells)),
            },
        }

blocks = (
    f'"{title}": {{\n' + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in each.items()) + "\n}"
    for title, each in sections.items()
)
(HERE / f"{released.COMMIT}.json").write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")
