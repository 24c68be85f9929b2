"""How often reconciliation finds a SKOS file's concepts from altered labels. docs/benchmarks.md has the method."""

import argparse
import json
import random
import string
import tempfile
import time
import unicodedata
from collections import Counter
from pathlib import Path

from openindex_ld import Index, create_app

_ACCENTED = dict(zip("aeiounc", "áéïöüñç", strict=True))


def other_case(text, rng):
    return rng.choice([str.upper, str.lower, str.title, str.swapcase])(text)


def other_accents(text, rng):
    """Takes away those that it has, or else adds some."""
    bare = "".join(each for each in unicodedata.normalize("NFD", text) if not unicodedata.combining(each))
    return bare if bare != text else "".join(_ACCENTED.get(each, each) if rng.random() < 0.3 else each for each in text)


def one_typo(text, rng):
    while True:
        at, letter = rng.randrange(len(text)), rng.choice(string.ascii_lowercase)
        before, here, after = text[:at], text[at], text[at + 1 :]
        changed = before + rng.choice([after, letter + after, letter + here + after, after[:1] + here + after[1:]])
        if changed.strip() and changed.lower().split() != text.lower().split():
            return changed


def all_three(text, rng):
    return other_accents(other_case(one_typo(text, rng), rng), rng)


ALTERATIONS = (other_case, other_accents, one_typo, all_three)


def outcomes(index, alter, sample=None):
    """Over the HTTP API, ten at a time as OpenRefine sends them, with no type."""
    rng, client, counts = random.Random(1), create_app(index).test_client(), Counter()
    rows = index.query("SELECT ?concept ?label { ?concept a skos:Concept ; skos:prefLabel ?label } ORDER BY ?concept")
    labels = [
        (row["concept"].value, alter(row["label"].value, rng)) for row in (rng.sample(rows, sample) if sample else rows)
    ]
    for start in range(0, len(labels), 10):
        batch = {concept: {"query": label} for concept, label in labels[start : start + 10]}
        for concept, answer in client.post("/-/reconcile", data={"queries": json.dumps(batch)}).json.items():
            first = next(iter(answer["result"]), {"id": None, "match": False})
            is_right = first["id"] == concept
            counts.update(
                labels=1, first=is_right, matched=first["match"] and is_right, wrong=first["match"] and not is_right
            )
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vocabulary", type=Path)
    with tempfile.TemporaryDirectory() as folder, Index(Path(folder) / "store") as index:
        index.load(parser.parse_args().vocabulary)
        print(f"{'':<15}{'labels':>7}{'first':>9}{'matched':>9}{'wrongly':>9}{'a batch':>11}")
        for alter in ALTERATIONS:
            started = time.perf_counter()
            counts = outcomes(index, alter)
            labels, taken = counts["labels"], time.perf_counter() - started
            shares = f"{counts['first'] / labels:>9.1%}{counts['matched'] / labels:>9.1%}"
            print(f"{alter.__name__:<15}{labels:>7,}{shares}{counts['wrong']:>9}{taken / labels * 10_000:>8.0f} ms")


if __name__ == "__main__":
    main()
