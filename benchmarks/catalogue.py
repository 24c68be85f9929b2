"""A seeded catalogue of invented records, in all six profiles.

Words, names and subjects follow Zipf's law, as real ones do: the commonest word is in most records.
Subjects link about as often as those of the public corpus: just over half of their uses.
"""

import json
import random
import uuid
from bisect import bisect
from itertools import accumulate
from pathlib import Path

from openindex_ld.shapes.vocabularies import SUBJECTS, vocabularies

SHARES = {"work": 0.50, "article": 0.25, "zine": 0.15, "node": 0.04, "edge": 0.06}
_SYLLABLES = [c + v + end for c in "bcdfghklmnprstvwz" for v in "aeiou" for end in ("", "", "n", "r", "s", "l")]
_DID = "did:web:benchmark.example"
_TIME = "2025-01-01T00:00:00Z"


def _isbn(number):
    """With the right check digit, or it would give no link."""
    digits = f"978{number:09}"
    return f"{digits}{-sum(int(digit) * (1, 3)[at % 2] for at, digit in enumerate(digits)) % 10}"


class _Zipf:
    def __init__(self, items, rng):
        self._items, self._rng = items, rng
        self._bounds = list(accumulate(1 / rank for rank in range(1, len(items) + 1)))

    def take(self, least, most):
        draws = (self._rng.random() * self._bounds[-1] for _ in range(self._rng.randint(least, most)))
        return [self._items[bisect(self._bounds, draw)] for draw in draws]


class Catalogue:
    def __init__(self, seed=1):
        self._rng = rng = random.Random(seed)
        words = list(dict.fromkeys("".join(rng.choices(_SYLLABLES, k=rng.randint(1, 4))) for _ in range(80_000)))
        # The commonest words of a language are its shortest.
        words[:200] = sorted(words[:200], key=len)
        self._words = _Zipf(words, rng)
        self._names = _Zipf([f"{rng.choice(words).title()}, {rng.choice(words).title()}" for _ in range(60_000)], rng)
        subjects = [" ".join(rng.sample(words[200:8000], 2)) for _ in range(5_000)]
        self._subjects = _Zipf(subjects, rng)
        # A vocabulary has the commonest subjects, and some of the rest.
        self._node_labels = subjects[:10] + subjects[10::5]
        own = random.Random(seed)
        terms = [concept.label for concept in vocabularies()[SUBJECTS].concepts]
        self._zine_terms = _Zipf(own.sample(terms, len(terms)), own)
        self._keywords = _Zipf([" ".join(own.sample(words[200:], own.randint(1, 2))) for _ in range(20_000)], own)
        self._places = _Zipf([word.title() for word in words[300:800]], rng)
        self._nodes = []

    def records(self, count, shares=SHARES):
        yield {
            "openindex": "https://openindex.id/big",
            "type": "namespace",
            "name": "Big Press",
            "created_at": _TIME,
            "record_version": "v1",
        }
        for profile, share in shares.items():
            for number in range(round(count * share)):
                yield getattr(self, f"_{profile}")(number)

    def _text(self, least, most):
        return " ".join(self._words.take(least, most)).capitalize()

    def _work(self, number):
        rng = self._rng
        namespace = f"https://openindex.id/{'small' if number < 10 else 'big'}"
        return {
            "openindex": f"{namespace}/work-{number}",
            "type": "work",
            "title": self._text(2, 7),
            "creators": [{"name": name, "role": "author"} for name in self._names.take(1, 3)],
            "publisher": {"name": "Big Press", "id": "https://openindex.id/big"},
            "date_published": str(rng.randint(1900, 2025)),
            "language": rng.choice(["en", "en", "en", "de", "fr", "es"]),
            "subjects": self._subjects.take(1, 4),
            "identifiers": {"isbn": _isbn(number)},
            "license": rng.choice(["all-rights-reserved", "CC-BY-4.0"]),
            "created_at": _TIME,
            "record_version": "v1",
        }

    def _article(self, number):
        rng = self._rng
        page = rng.randint(1, 900)
        return {
            "finc.id": f"ai-1-{number}",
            "finc.format": "ElectronicArticle",
            "finc.mega_collection": [f"Collection {number % 20}"],
            "finc.source_id": "1",
            "rft.atitle": self._text(5, 14),
            "rft.jtitle": f"Journal of {self._subjects.take(1, 1)[0]}",
            "rft.date": f"{rng.randint(1980, 2025)}-{rng.randint(1, 12):02}-01",
            "rft.volume": str(rng.randint(1, 90)),
            "rft.spage": str(page),
            "rft.epage": str(page + 12),
            "abstract": self._text(60, 160),
            "authors": [{"rft.au": name} for name in self._names.take(1, 5)],
            "doi": f"10.5555/benchmark.{number}",
            "languages": ["eng"],
            "url": [f"https://journal.example/{number}"],
            "x.subjects": self._subjects.take(1, 4),
        }

    def _zine(self, number):
        rng = self._rng
        return {
            "id": f"zine-{number}",
            "title": self._text(1, 5),
            "series_title": [f"Series {number // 6}"],
            "issue_designation": f"No. {number % 6 + 1}",
            "creator": self._names.take(1, 2),
            "subject": rng.sample(["Feminism", "DIY culture", "History", "Housing", "Zine making"], 2)
            + self._more_subjects(),
            "genre": [rng.choice(["Perzine", "Fanzine", "Art zine"])],
            "abstract": self._text(10, 40),
            "date": [rng.choice(["", "c. ", "Spring "]) + str(rng.randint(1975, 2025))],
            "language": ["en"],
            "place_of_publication": self._places.take(1, 1),
            "rights": [rng.choice(["Anti-copyright", "All rights reserved"])],
        }

    def _more_subjects(self):
        """A heading with subdivisions, and a library's own keywords."""
        return list(dict.fromkeys(["--".join(self._zine_terms.take(1, 2)), *self._keywords.take(1, 4)]))

    def _node(self, number):
        node = str(uuid.UUID(int=self._rng.getrandbits(128)))
        self._nodes.append(f"at://{_DID}/pub.chive.graph.node/{node}")
        match = {"system": "wikidata", "identifier": f"Q{number + 1}", "matchType": "exact"}
        fields = {"kind": "object", "subkind": "field", "label": self._text(1, 3), "externalIds": [match]}
        if number < len(self._node_labels):
            fields["label"] = self._node_labels[number].capitalize()
        return self._chive("node", node, fields | {"description": self._text(8, 25)})

    def _edge(self, number):
        child = number % (len(self._nodes) - 1) + 1
        ends = {"sourceUri": self._nodes[child], "targetUri": self._nodes[self._rng.randrange(child)]}
        slug = "broader" if number < len(self._nodes) - 1 else "related"
        return self._chive("edge", f"edge-{number}", ends | {"relationSlug": slug})

    @staticmethod
    def _chive(kind, key, fields):
        value = {"$type": f"pub.chive.graph.{kind}", "id": key, **fields, "status": "established", "createdAt": _TIME}
        return {"uri": f"at://{_DID}/pub.chive.graph.{kind}/{key}", "value": value}


def write(path: Path, count: int, shares=SHARES) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(json.dumps(record) + "\n" for record in Catalogue().records(count, shares))
