"""Tables of decisions, as a curator would type them."""

from support.samples import BASE

SUBJECTS, GENRES = f"{BASE}/terms/subjects/", f"{BASE}/terms/genres/"
HEADER = ("subject_id", "subject_label", "predicate_id", "predicate_modifier", "object_id")


def means(text, concept, modifier=""):
    return "", text, "skos:closeMatch", modifier, concept


def veto(text, concept):
    return means(text, concept, "Not")


def related(concept, predicate, other, modifier=""):
    return concept, "", f"skos:{predicate}", modifier, other


def same(record, other, modifier="", name=""):
    return record, name, "schema:sameAs", modifier, other


def table(*rows):
    return "".join("\t".join(row) + "\n" for row in (HEADER, *rows))


def decide(bench, *rows, name="decisions.sssom.tsv"):
    return bench.load_file(name, table(*rows))


def audited(bench, check):
    return [each for each in bench.index.audit()["findings"] if each["check"] == check]
