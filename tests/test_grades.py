"""What counts in a record's grade."""

import pytest
from support.pages import main_text
from support.samples import BASE, ndjson, zine

from openindex_ld import bundled
from openindex_ld.findings import OTHER_TERM, grade
from openindex_ld.linking.minting import Minter
from openindex_ld.profiles.expansion import expand_record, triples_of
from openindex_ld.profiles.profile import validator_of
from openindex_ld.profiles.registry import profiles
from openindex_ld.profiles.validation import Candidate, check

ODD = zine(subject=["Art", "Kettles"], genre=["Cereal box"], rights=["Ask my cat"])


def test_a_term_outside_a_recommended_vocabulary_is_a_warning_that_keeps_grade_a(bench):
    report = bench.load(ODD)
    assert sorted((each.severity, each.kind, each.field, each.trace.value) for each in report.findings) == [
        ("warning", OTHER_TERM, "genre", '"Cereal box"'),
        ("warning", OTHER_TERM, "rights", '"Ask my cat"'),
        ("warning", OTHER_TERM, "subject", '"Kettles"'),
    ]
    assert bench.objects(f"{BASE}/zines/z", "oi:grade") == ["A"]
    pages = (
        bench.get("/zines/z", "text/html"),
        bench.client.post("/-/validate", data={"record": ndjson(ODD)}, headers={"Accept": "text/html"}),
    )
    for text in map(main_text, pages):
        assert ("Grade A" in text, "do not lower the grade" in text, "No findings" in text) == (True, True, False)


def test_another_warning_beside_it_still_counts(bench):
    bench.load(ODD | {"colour": "red"})
    assert bench.index.get(f"{BASE}/zines/z").grade == "B"
    assert "Grade B Admitted with warnings. Warning:" in main_text(bench.get("/zines/z", "text/html"))


@pytest.mark.parametrize(("severity", "expected"), [("", "A"), ("Warning", "B"), ("Violation", "C")])
def test_a_vocabulary_with_a_severity_is_no_mere_recommendation(bench, severity, expected):
    table = (bundled.SHAPES / "zinecore2-tap.csv").read_text(encoding="utf-8")
    path = bench.write("tap.csv", table.replace("Genres,vocabulary,,,", f"Genres,vocabulary,,{severity},"))
    profile, record = profiles()["zine"], zine(genre=["Cereal box"])
    expanded = expand_record(profile, record, {}, Minter())
    check([Candidate(record, expanded, triples_of(expanded))], validator_of(profile.read_source(path), "tap.csv"))
    assert (len(expanded.problems), grade(expanded.problems)) == (1, expected)
