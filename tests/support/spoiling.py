"""Small good inputs, spoiled at random. OPENINDEX_LD_FUZZ_TIMES=50 tries fifty times as many."""

import copy
import io
import json
import os
import re
import tempfile
import zipfile
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from support.bench import Bench
from support.catalogues import marc, table
from support.samples import article

TIMES = float(os.environ.get("OPENINDEX_LD_FUZZ_TIMES", 1))


def fuzzed(examples):
    """Hands the test a seeded `random`: Hypothesis's own draws would crowd at the start of each sample."""
    chosen = settings(max_examples=max(1, round(examples * TIMES)), phases=[Phase.generate])
    return lambda test: chosen(given(random=st.randoms(use_true_random=True))(test))


TEXTS = [
    *("", " ", "0", "-1", "1.5", "1e999", "NaN", "9" * 30, "9" * 5000, "²", "٣", "0000", "2024-02-30", "9999-12-31"),
    *(
        "\0",
        "\n",
        "\x1b",
        "\x85",
        "\u2028",
        "\ufeff",
        "\uffff",
        "İß",
        "😀",
        "e\u0301",
        "(?a)(?u)",
        "a b",
        "a" * 300,
        "true",
    ),
    *('"', "'", "\\", "*/", "<", ">", "{", "{0}", "%", "%s", "(", "[", "[a-", "a{9,1}", "|", ";", ",", ".", "..", "/"),
    *("#", ":", "_:b", "x:y", "urn:x:a", "urn:x:[", "at://", "@id", "@type", "@context", "@value", "@vocab", "$type"),
]
BYTES = [text.encode() for text in TEXTS] + [
    *(b"\xff", b"\xc3", b"\xed\xa0\x80", b"\xff\xfe", b"\r", b"\t", b"\x1d", b"\x1e", b"\x1f", b"\x1b$1", b"\x1f\x8b"),
    *(b"\\ud800", b"\\u0000", b"\\U00110000", b"}", b"]", b"null", b'"""', b"<<(", b")>>", b"^^", b"@en--ltr", b"="),
    *(b"&#0;", b"&#xD800;", b"&a;", b"<![CDATA[", b"<!--", b"<!DOCTYPE a>", b"<a>", b"</record>", b"<record>"),
]
VALUES = [
    "\ud800",
    None,
    True,
    False,
    0,
    -1,
    0.5,
    1e300,
    2**63,
    -(10**30),
    [],
    {},
    [[]],
    [None],
    [{}],
    [1, "a"],
    {"a": {}},
]
WORD = re.compile(rb"[\w:#.-]+")
ARTICLE = article(
    rft={"atitle": "T", "issn": ["0012-345X"], "date": "2005-03-01", "volume": "7", "issue": "2"},
    authors=[{"rft.aulast": "Sample"}],
    languages=["deu"],
    doi="10.1000/1",
)
ROWS = [
    ["ID", "Title", "Creator", "Subject", "Genre", "Date", "Language", "Rights", "Pages", "ISBN"],
    ["z1", "Café", "Sample, Ada; Ben", "Art|Music", "Perzine", "3 May 1999", "English", "CC BY", "24", "0306406152"],
    ["", 'A "B"\nC', "Anon.", "Art", "Comics", "c. 2001-2003", "ger, fre", "Copyleft", "8 p.", ""],
]
MARC = [
    *("001 m1", "008 990101s1999    xx            000 0 eng d", "020    $a0306406152", "041 0  $aengger"),
    *("100 1  $aSample, Ada,$eauthor.", "245 10 $aCafé :$ba zine /$cAda.", "264  1 $aLeeds :$bSelf,$c[1999?]"),
    *("300    $a24 p.", "540    $aCopyleft", "650  0 $aArt$vPeriodicals.", "655  7 $aPerzines.", "880 10 $6245-01$a猫"),
]


def spoil_bytes(random, data):
    for _ in range(random.choice((1, 1, 2, 4))):
        start, other = random.randint(0, len(data)), random.randint(0, len(data))
        end = start + random.choice((0, 0, 1, 3, 30))
        words = list(WORD.finditer(data))
        if words and random.random() < 0.5:
            start, end = random.choice(words).span()
        new = [
            b"",
            data[other : other + 30],
            random.randbytes(1),
            random.choice(BYTES) * 40,
            *random.choices(BYTES, k=4),
        ]
        new += [random.choice(words)[0]] * 2 if words else []
        data = data[:start] if random.random() < 0.04 else data[:start] + random.choice(new) + data[end:]
    return data


def places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


def spoil_value(random, value):
    """Another type, text or key, at any depth."""
    value = copy.deepcopy(value)
    for _ in range(random.choice((1, 1, 2, 3))):
        if not (found := list(places(value))):
            break
        (holder, key), (other, other_key) = random.choices(found, k=2)
        old, text = holder[key], random.choice(TEXTS)
        if (way := random.random()) < 0.1:
            del holder[key]
        elif way < 0.25 and isinstance(holder, dict):
            holder[random.choice((text, str(other_key)))] = holder.pop(key)
        else:
            longer = old + text if isinstance(old, str) else {text: old}
            holder[key] = copy.deepcopy(
                random.choice((*random.choices(VALUES, k=2), text, longer, [old], other[other_key]))
            )
    return value


def as_json(value):
    return json.dumps(value, indent=1).encode()


def as_toml(value):
    def written(each):
        if isinstance(each, dict):
            return f"{{{', '.join(pairs(each))}}}"
        if isinstance(each, list):
            return f"[{', '.join(map(written, each))}]"
        return "2001-02-03" if each is None else json.dumps(each, ensure_ascii=False)

    def pairs(each):
        return [f"{written(key)} = {written(inner)}" for key, inner in each.items()]

    return "\n".join(pairs(value)).encode(errors="backslashreplace")


def spoil_json(random, value, write=as_json):
    return spoil_bytes(random, write(value)) if random.random() < 0.3 else write(spoil_value(random, value))


def spoil_table(random, rows, delimiter=","):
    if random.random() < 0.3:
        return spoil_bytes(random, table(rows, delimiter=delimiter).encode())
    rows = [list(row) for row in rows]
    for row in random.choices(rows, k=random.choice((1, 1, 2, 4))):
        at, text = random.randrange(len(row)), random.choice(TEXTS)
        row[at] = random.choice((text, f"{row[at]}{text}", random.choice(rows)[at], random.choice(random.choice(rows))))
    return table(rows, delimiter=delimiter).encode()


def spoil_xml(random, data):
    """Mostly well-formed, so as to get past the parser."""
    if random.random() < 0.4:
        return spoil_bytes(random, data)
    root = ElementTree.fromstring(data)
    for _ in range(random.choice((1, 2, 3))):
        one, other = random.choices(list(root.iter()), k=2)
        text = random.choice([*TEXTS, *other.attrib.values()])
        if (way := random.randrange(6)) < 2 and one.attrib:
            one.set(random.choice(list(one.attrib)), text)
        elif way == 2:
            one.tag = other.tag
        elif way == 3:
            one.append(copy.deepcopy(other))
        elif way == 4:
            one.clear()
        else:
            one.text = text
    return ElementTree.tostring(root)


def spoil_workbook(random, data):
    if random.random() < 0.15:
        return spoil_bytes(random, data)
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(saved, "w") as new:
        chosen = random.choice([*old.namelist(), "xl/workbook.xml", *["xl/worksheets/sheet1.xml"] * 10])
        for name in old.namelist():
            new.writestr(name, spoil_xml(random, old.read(name)) if name == chosen else old.read(name))
    return saved.getvalue()


def spoil_marc(random, lines):
    if random.random() < 0.5:
        at = random.randrange(len(lines))
        cut = random.randint(min(9, len(lines[at])), len(lines[at]))
        lines = [
            *lines[:at],
            lines[at][:cut] + random.choice(TEXTS).replace("$", "") + lines[at][cut:],
            *lines[at + 1 :],
        ]
        return marc(*lines).as_marc()
    data = marc(*lines).as_marc()
    return spoil_bytes(random, random.choice((data, data[:9] + b" " + data[10:])) * 2)  # UTF-8, or MARC-8.


@contextmanager
def new_bench():
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        with bench.index:
            yield bench


def records_explained(finding):
    """One finding names a format that is not read, and says how many of a file's records are in it."""
    found = re.match(r"The (?:file|response) has ([0-9,]+) records ", finding.message)
    return int(found[1].replace(",", "")) if found and finding.kind == "unknown format" else 1


def assert_sound(bench, report, paths):
    violations = [each for each in report.findings if each.severity == "violation"]
    assert {each.file for each in report.findings} <= set(map(str, paths))
    assert all(each.message for each in report.findings)
    assert sum(map(records_explained, violations)) >= report.rejected
    assert report.findings or report.added + report.revised + report.unchanged >= len(paths)
    assert bench.index.verify() == []
    bench.dump()


def check_load(files, **options):
    with new_bench() as bench:
        paths = [bench.write(name, content) for name, content in files.items()]
        assert_sound(bench, bench.index.load(paths, **options), paths)
