"""How many shared zines are found when a catalogue is split into two overlapping libraries, and one is respelled."""

import argparse
import csv
import json
import os
import random
import re
import tempfile
from pathlib import Path
from typing import NamedTuple

from reconciliation import one_typo, other_accents, other_case

from openindex_ld import Index, bundled
from openindex_ld.curation.duplicates.groups import probable_duplicates

CATALOGUES = ("qzap.csv", "barnard-first500.csv")
_NUMBERS = "zero one two three four five six seven eight nine ten eleven twelve"
_ROMAN = "0 I II III IV V VI VII VIII IX X XI XII"
_ISSUE = re.compile(r"\s*(?:issue\s*#?|number|no\.?|#)\s*(\d+(?:\.\d+)?)(?!\S)", re.IGNORECASE)
_SUBTITLES = ("a zine", "a personal zine", "stories and pictures", "notes from the underground", "[zine]")


class Outcome(NamedTuple):
    shared: int
    missed: list
    rows: int
    wrong: list
    twins: int
    """Rows that count as right since the catalogue itself has the zine twice."""


def other_issue(number, rng):
    forms = [f"#{number}", f"No. {number}", f"no.{number:0>2}", f"Nr. {number}", f"Issue {number}", number]
    if number.isdigit() and 0 < int(number) <= 12:
        forms += [f"Issue {_NUMBERS.split()[int(number)]}", _ROMAN.split()[int(number)]]
    return rng.choice(forms)


def other_article(title, rng):
    if found := re.fullmatch(r"(the|an?) (.+)", title, re.IGNORECASE):
        return rng.choice([found[2], f"{found[2]}, {found[1]}"])
    return f"The {title}" if rng.random() < 0.2 else title


def other_conjunction(title, rng):
    return title.replace(" & ", " and ") if " & " in title else re.sub(" and ", " & ", title, flags=re.IGNORECASE)


def other_spacing(title, rng):
    if " " in title and rng.random() < 0.5:
        at = rng.choice([at for at, each in enumerate(title) if each == " "])
        return title[:at] + title[at + 1 :]
    places = [found.start() for found in re.finditer(r"(?<=[a-z]{3})(?=[a-z]{3})", title)]
    return f"{title[:at]} {title[at:]}" if places and (at := rng.choice(places)) else title


def no_punctuation(title, rng):
    return re.sub(r"(?!(?<=\d)\.\d)[^\w\s]", rng.choice(["", " "]), title)


def mistyped(text, rng):
    """A slip in any word. One in a number would name another issue."""
    words = list(re.finditer(r"[^\W\d]{3,}", text))
    word = rng.choice(words) if words else None
    return text[: word.start()] + one_typo(word[0], rng) + text[word.end() :] if word else text


def other_title(title, issue, rng):
    """The title and the issue."""
    if not issue and (found := _ISSUE.search(title)):
        rest = title[found.end() :].strip(" -")
        title, issue = title[: found.start()] + f": {rest}" * bool(rest), found[0].strip()
    if found := _ISSUE.fullmatch(issue):
        issue = other_issue(found[1], rng)
    main, subtitle = [*re.split(r": | - ", title, maxsplit=1), ""][:2]
    if rng.random() < (0.35 if subtitle else 0.1):
        subtitle = "" if subtitle else rng.choice(_SUBTITLES)
    changes = ((other_article, 0.6), (other_conjunction, 0.6), (mistyped, 0.25), (mistyped, 0.1), (other_spacing, 0.1))
    for change, chance in changes:
        main = change(main, rng) if rng.random() < chance else main
    subtitle = mistyped(subtitle, rng) if rng.random() < 0.1 else subtitle
    if issue and rng.random() < 0.5:
        main, issue = f"{main}{rng.choice([' ', ', '])}{issue}", ""
    title = rng.choice([": ", " : ", " - "]).join(filter(None, (main, subtitle)))
    for change, chance in ((no_punctuation, 0.2), (other_case, 0.5), (other_accents, 0.1)):
        title = change(title, rng) if rng.random() < chance else title
    return title + rng.choice(["", "", "", ".", " /"]), issue


def other_name(name, rng):
    family, comma, given = name.partition(", ")
    if not comma:
        given, _, family = name.rpartition(" ")
    if rng.random() < 0.2:
        given = " ".join(f"{word[0]}." for word in given.split())
    name = rng.choice([f"{family}, {given}", f"{given} {family}"]) if given else family
    name = mistyped(name, rng) if rng.random() < 0.05 else name
    return name + rng.choice([*[""] * 8, ", 1975-", ", author", " (ed.)"])


def other_creators(names, rng):
    if rng.random() < 0.12:
        return rng.choice(["", "", "Unknown", "Anonymous"])
    kept = names[:1] if rng.random() < 0.3 else names
    return rng.choice(["; ", " and ", " & ", ", "]).join(other_name(name, rng) for name in kept)


def other_date(date, rng):
    year = re.search(r"\d{4}", date)
    if not year or rng.random() < 0.15:
        return ""
    return rng.choice([date, date, year[0], year[0], f"c{year[0]}", f"[{year[0]}?]"] * 3 + [int(year[0]) + 1])


def respelled(record, rng):
    """As a row of another library's table, which says less."""
    title, issue = other_title(record["title"], record.get("issue_designation", ""), rng)
    return {
        "Title": title,
        "Issue": issue,
        "Creator": other_creators(record.get("creator", []), rng),
        "Date": other_date(" ".join(record.get("date", [])), rng),
        "Pages": record.get("number_of_pages", "") if rng.random() < 0.3 else "",
    }


def records_of(catalogue):
    """Without their identifiers, which would give the answer away."""
    with tempfile.TemporaryDirectory() as folder, Index(Path(folder) / "store") as index:
        index.load(catalogue, keep_invalid=True)
        with index.store.snapshot() as tables:
            values = [revision.value for _, revision in tables.revisions.all_newest()]
    return [{key: each for key, each in value.items() if key not in ("id", "identifier")} for value in values]


def _letters(record):
    """Equal for two rows that differ only in case, punctuation and the order of their creators."""
    texts = [record["title"], record.get("issue_designation", ""), *sorted(record.get("creator", []), key=str.lower)]
    return re.sub(r"\W", "", "".join(texts + record.get("date", [])).lower())


def outcome(records, seed):
    """Each library has 70% of the records, and 40% are in both."""
    rng = random.Random(seed)
    order, own = rng.sample(range(len(records)), len(records)), len(records) * 3 // 10
    first = {f"a{at}": records[at] | {"id": f"a{at}"} for at in order[:-own]}
    second = {f"b{at}": {"id": f"b{at}"} | respelled(records[at], rng) for at in order[own:]}
    with tempfile.TemporaryDirectory() as name, Index(Path(name) / "store") as index:
        folder = Path(name)
        (folder / "first.ndjson").write_text("".join(f"{json.dumps(record)}\n" for record in first.values()))
        with (folder / "second.csv").open("w", encoding="utf-8", newline="") as file:
            rows = list(second.values())
            csv.writer(file).writerows([rows[0].keys(), *(row.values() for row in rows)])
        for path in ("first.ndjson", "second.csv"):
            index.load(folder / path, keep_invalid=True)
        with index.store.snapshot() as tables:
            found = [tuple(iri.rpartition("/")[2] for iri in row[:2]) for row in probable_duplicates(tables)]
    shared = [(f"a{at}", f"b{at}") for at in order[own:-own]]
    unshared = [(one, other) for one, other in found if one[1:] != other[1:]]
    wrong = [pair for pair in unshared if len({_letters(records[int(each[1:])]) for each in pair}) > 1]

    def shown(pairs):
        return [[(first | second)[each] for each in pair] for pair in pairs]

    missed = sorted({*shared} - {*found})
    return Outcome(len(shared), shown(missed), len(found), shown(wrong), len(unshared) - len(wrong))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(101, 111))
    parser.add_argument("--errors", action="store_true", help="also print each missed pair and each wrong row")
    arguments = parser.parse_args()
    corpus = Path(os.environ.get("OPENINDEX_LD_CORPUS") or bundled.ROOT / "../shared/corpus")
    print(f"{'':<22}{'seed':>5}{'shared':>8}{'rows':>6}{'twins':>7}{'recall':>9}{'precision':>11}")
    for catalogue in CATALOGUES:
        records, counts = records_of(corpus / "zines" / catalogue), []
        for seed in arguments.seeds:
            shared, missed, rows, wrong, twins = outcome(records, seed)
            counts.append((shared, len(missed), rows, len(wrong), twins))
            _print_line(catalogue, seed, *counts[-1])
            for label, pairs in (("missed", missed), ("wrong", wrong)) if arguments.errors else ():
                for pair in pairs:
                    print(f"  {label}:", *map(_in_brief, pair))
        _print_line(catalogue, "all", *map(sum, zip(*counts, strict=True)))


def _in_brief(record):
    keys = ("id", "title", "issue_designation", "creator", "date", "Title", "Issue", "Creator", "Date")
    return [record[key] for key in keys if record.get(key)]


def _print_line(catalogue, seed, shared, missed, rows, wrong, twins):
    print(f"{catalogue:<22}{seed:>5}{shared:>8}{rows:>6}{twins:>7}{1 - missed / shared:>9.1%}{1 - wrong / rows:>11.1%}")


if __name__ == "__main__":
    main()
