"""`load --held-by` gives each catalogued record a holding."""

import json
from collections import Counter

import pytest
from support.bench import Bench, counts

from openindex_ld import OpenIndexError, bundled
from openindex_ld.ingest import derivation

BASE = "https://openindex.id"
LIBRARY = {"id": "lib", "name": "Sample Zine Library", "kind": "library"}
ZINE = {"id": "b1", "title": "Kettle Days", "creator": ["Ines Marlow"]}
TABLE = "id,Title,Call number,Shelf\nb1,Kettle Days,KET 1,A2\nb2,Night Ferry,NIG 1,B4\n"
NO_IDS = "Title,Author,Call number,Shelf\nKettle Days,Ines Marlow,KET 1,A2\nNight Ferry,Tom Okafor,NIG 1,B4\n"
AS_BOOKS = {"profile": "publication", "held_by": "lib"}


def load(bench, content, name="books.csv", **options):
    return bench.load_file(name, content, **AS_BOOKS | options)


def marc(*fields):
    return "\n".join(["=LDR  00000nam a2200000 a 4500", "=001  m1", "=245  10$aKettle days", *fields, ""])


def holdings(bench):
    return sorted((each for each in bench.records() if "repository_id" in each), key=lambda each: each["id"])


def others(bench):
    return [each for each in bench.records() if "repository_id" not in each]


def copies(bench):
    found = sorted(holdings(bench), key=lambda each: each["zine_id"])
    return [{key: each[key] for key in each if not key.endswith("id")} for each in found]


def kinds(report):
    return [each.kind for each in report.findings]


def test_each_row_gets_a_linked_holding_whose_id_never_changes(bench):
    bench.load(LIBRARY)
    report = load(bench, TABLE)
    assert copies(bench) == [{"call_number": "KET 1", "location": "A2"}, {"call_number": "NIG 1", "location": "B4"}]
    holding = f"{BASE}/holdings/h-5569f3f2b18f5b4a3d83"
    assert bench.objects(holding, "<https://zinecore.org/v2/holding#zine>") == [f"{BASE}/publications/b1"]
    assert bench.objects(holding, "<https://zinecore.org/v2/holding#repository>") == [f"{BASE}/repositories/lib"]
    told = " ".join(" ".join(report.column_reports[0]).split())
    assert "holding.location from Shelf" in told
    assert "unused" not in told
    assert report.findings == []
    assert counts(load(bench, TABLE)) == (0, 0, 4, 0)


@pytest.mark.parametrize("table", [TABLE, NO_IDS, NO_IDS + "Night Ferry,Tom Okafor,NIG 1,C1\n"])
def test_the_records_are_the_same_without_the_option_and_get_holdings_later(bench, tmp_path, table):
    assert "--held-by" in " ".join(load(bench, table, held_by=None).notes)
    before = bench.records()
    assert counts(load(bench, table)) == (len(before), 0, len(before), 0)
    other = Bench(tmp_path / "other")
    with other.index:
        load(other, table)
        assert (others(other), holdings(other)) == (before, holdings(bench))


@pytest.mark.parametrize("table", [TABLE, NO_IDS, NO_IDS.replace("Call number", "852$h")])
@pytest.mark.parametrize("name", ["books.csv", "corrected.csv"])
def test_a_correction_revises_the_same_holding(bench, table, name):
    load(bench, table)
    ids = [each["id"] for each in bench.records()]
    corrected = table.replace("KET 1", "KET 9").replace("B4", "C7")
    assert load(bench, corrected, name).added == 0
    assert [each["id"] for each in bench.records()] == ids
    assert {(each["call_number"], each["location"]) for each in holdings(bench)} == {("KET 9", "A2"), ("NIG 1", "C7")}
    assert counts(load(bench, corrected, name)) == (0, 0, 4, 0)
    assert bench.index.verify(bench.folder / name, **AS_BOOKS) == []


def test_another_library_or_a_list_of_new_arrivals_corrects_nothing(bench):
    load(bench, NO_IDS)
    first = holdings(bench)
    assert counts(load(bench, NO_IDS, held_by="other")) == (2, 0, 2, 0)
    assert load(bench, NO_IDS.replace("KET 1", "X 1"), held_by="third").revised == 0
    arrivals = "Title,Author,Call number,Shelf\nKettle Days,Ines Marlow,KET 2,A2\nMoss,,M,A1\nFern,,F,A1\n"
    assert counts(load(bench, arrivals, "new.csv")) == (6, 0, 0, 0)
    assert all(each in holdings(bench) for each in first)


def test_json_gets_holdings_on_the_quick_path_and_only_if_catalogued(bench):
    bench.index.load(bundled.DATA)
    with bench.index.store.snapshot() as tables:
        current = list(tables.revisions.current())
        catalogued = {each.iri for each in current if tables.profiles[each.profile].manifest.catalogued}
    bench.index.load(bundled.DATA, held_by="lib")
    assert {each["zine_id"] for each in holdings(bench) if each["repository_id"] == "lib"} == catalogued
    assert "--held-by was not used" in bench.load(LIBRARY, held_by="lib").notes[0]


def test_a_zine_and_a_publication_may_share_an_id(bench):
    bench.load(ZINE, keep_invalid=True, held_by="lib")
    load(bench, TABLE)
    linked = bench.values("SELECT ?o { ?s <https://zinecore.org/v2/holding#zine> ?o }")
    assert linked == [f"{BASE}/publications/b1", f"{BASE}/publications/b2", f"{BASE}/zines/b1"]


def test_rejected_hidden_and_withdrawn_records_get_none(bench):
    assert bench.load(ZINE, held_by="lib").rejected == 1
    load(bench, TABLE, held_by=None)
    bench.index.withdraw(f"{BASE}/publications/b1", "Asked to")
    load(bench, TABLE)
    load(bench, "id,Title,Shelf,Suppressed\nb3,Moss,A1,yes\n", "hidden.csv")
    assert [each["zine_id"] for each in holdings(bench)] == [f"{BASE}/publications/b2"]


def test_a_withdrawn_holding_stays_withdrawn(bench):
    load(bench, TABLE)
    for each in holdings(bench):
        bench.index.withdraw(f"{BASE}/holdings/{each['id']}", "Lost")
    report = load(bench, TABLE.replace("KET 1", "KET 9"))
    assert (report.rejected, kinds(report), holdings(bench)) == (0, ["withdrawn"] * 2, [])
    assert bench.index.verify(bench.folder / "books.csv", **AS_BOOKS) == []


def test_a_file_without_call_numbers_leaves_the_stored_ones(bench):
    load(bench, TABLE)
    bench.load(holdings(bench)[0] | {"notes": "Signed"})
    before = holdings(bench)
    load(bench, bench.exported("csv", profile="publication"), "export.csv")
    load(bench, TABLE)
    assert holdings(bench) == before


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("Call #,Box,Folder no.", "741.50,3,12", [{"call_number": "741.50", "location": "Box 3, Folder 12"}]),
        ("Signatur,Standort", "Z 12,Magazin", [{"call_number": "Z 12", "location": "Magazin"}]),
        ("Classmark,Shelfmark", "741,K 1", [{"call_number": "K 1"}]),
        ("Call number,Call number prefix", "K 1,REF", [{"call_number": "REF K 1"}]),
        ("Call number,Call number 2", "K 1,K 2", [{"call_number": "K 1"}, {"call_number": "K 2"}]),
        ("Location", "Reading room", [{"location": "Reading room"}]),
        ("Location", '"Portland, OR"', [{}]),
        ("Location", "Olympia", [{}]),
        ("Copies,Condition,Access", "2,Worn,Open", [{"copy_count": 2, "condition": "Worn", "access_status": "Open"}]),
        ("Copies,Copy,Shelf", "500,2,n/a", [{}]),
        ("Shelf,Condition", 'A2 (lent to Sam Smith),"Torn, bought for $2"', [{"location": "A2", "condition": "Torn"}]),
        ("952$o,952$c,952$p,952$1", "K 1;K 2,A;B,31;32,;1", [{"call_number": "K 1", "location": "A"}]),
        ("852", "$bMain$hK 1$xSecret", [{"call_number": "K 1", "location": "Main"}]),
        ("itemcallnumber,itemlost", "K 1,1", []),
    ],
)
def test_columns(bench, header, row, expected):
    load(bench, f"Title,{header}\nKettle Days,{row}\n")
    assert copies(bench) == expected


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ('Spine = "call_number"\nShelf = ""', {"call_number": "S"}),
        ('Spine = "holding.location"\n"Call number" = ""', {"location": "Shelf A2, S"}),
        ("[holding.headers]\ncall_number = []", {"location": "A2"}),
    ],
)
def test_a_map_names_columns_or_turns_them_off(bench, rules, expected):
    table, map_file = "id,Title,Call number,Shelf,Spine\nb1,Kettle Days,,A2,S\n", bench.write("map.toml", rules)
    load(bench, table)
    assert load(bench, table, map_file=map_file, held_by=None).rejected == 0
    load(bench, table, map_file=map_file)
    assert copies(bench) == [expected]


@pytest.mark.parametrize(
    "rules", ['Shelf = "locaton"', "[holding.marc]\nlocation = [3]", '[holding.marc]\nlocation = "949"', "[holding.x]"]
)
def test_a_slip_in_a_map_is_explained(bench, rules):
    with pytest.raises(OpenIndexError, match=r"map\.toml"):
        load(bench, TABLE, map_file=bench.write("map.toml", rules))


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        (["=852  0\\$bMain$cStacks$hPN1$i.K4$kREF$p31$xSecret"], [("REF PN1 .K4", "Main, Stacks", None)]),
        (["=952  \\\\$00$10$cA$oK 1$p31$g9.99", "=952  \\\\$cA$oK 1$p32"], [("K 1", "A", 2)]),
        (["=952  \\\\$oK 1", "=952  \\\\$oK 2$11", "=952  \\\\$oK 3"], [("K 1", None, None), ("K 3", None, None)]),
        (["=852  \\\\$hK 1$bMain", "=952  \\\\$oK 1$cA"], [("K 1", "A", None)]),
        (["=099  \\\\$aZINE$aKET", "=852  \\\\$bMain"], [("ZINE KET", "Main", None)]),
        (["=090  \\\\$ab"], [(None, None, None)]),
        (["=099  \\\\$aZINE", "=952  \\\\$01"], []),
    ],
)
def test_marc(bench, fields, expected):
    report = load(bench, marc(*fields), "books.mrk")
    assert [tuple(map(each.get, ("call_number", "location", "copy_count"))) for each in copies(bench)] == expected
    assert not any(name in each.message for each in report.findings for name in ("852$h", "952$o"))


def test_a_copy_keeps_its_holding_when_others_come_and_go(bench):
    def load_copies(*numbers):
        return load(bench, marc(*(f"=952  \\\\$o{each}" for each in numbers)), "books.mrk")

    load_copies("A", "B")
    first, second = holdings(bench)
    assert counts(load_copies("B", "A")) == (0, 0, 3, 0)
    (warning,) = load_copies("B").findings
    assert f"withdraw {BASE}/holdings/{first['id']} " in warning.message
    bench.index.withdraw(f"{BASE}/holdings/{first['id']}", "Lost")
    assert load_copies("B", "C").findings == []
    assert holdings(bench) == [second, second | {"id": f"{first['id']}-3", "call_number": "C"}]


def test_dublin_core(bench):
    elements = "<dc:title>Kettle Days</dc:title><dc:identifier.callnumber>K 1</dc:identifier.callnumber>"
    spaces = 'xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/"'
    load(bench, f"<oai_dc:dc {spaces}>{elements}</oai_dc:dc>", "books.xml")
    assert copies(bench) == [{"call_number": "K 1"}]


@pytest.mark.parametrize("spelling", [" my lib ", f"{BASE}/repositories/my%20lib", "/repositories/my lib/"])
def test_every_spelling_of_the_repository_gives_the_same_holdings(bench, spelling):
    load(bench, NO_IDS, held_by="my lib")
    assert counts(load(bench, NO_IDS, held_by=spelling)) == (0, 0, 4, 0)


def test_a_missing_repository_is_told_once_with_the_line_to_load(bench):
    bench.load(LIBRARY)
    told, line, *rest = load(bench, TABLE, held_by="libr").notes
    assert 'no repository "libr". Did you mean "lib"?' in told
    assert "repository" not in " ".join(rest)
    bench.load(json.loads(line))
    linked = bench.values("SELECT ?o { ?s <https://zinecore.org/v2/holding#repository> ?o }")
    assert linked == [f"{BASE}/repositories/libr"] * 2


@pytest.mark.parametrize("given", ["", " ", "..", "a\nb", "\udcff", f"{BASE}/zines/b1", f"{BASE}/repositories/", "lib"])
def test_an_unusable_or_withdrawn_repository_is_an_error(bench, given):
    bench.load(LIBRARY)
    bench.index.withdraw(f"{BASE}/repositories/lib", "Closed")
    with pytest.raises(OpenIndexError, match="--held-by"):
        load(bench, TABLE, held_by=given)
    assert bench.records() == []


def test_a_namespace_that_has_the_path_is_an_error(bench):
    namespace = {"openindex": f"{BASE}/holdings", "type": "namespace", "name": "Holdings Press"}
    with pytest.raises(OpenIndexError, match="/holdings/"):
        bench.load(namespace, ZINE, keep_invalid=True, held_by="lib")
    assert bench.load(namespace, keep_invalid=True).added == 1
    with pytest.raises(OpenIndexError, match="/holdings/"):
        load(bench, TABLE)


def test_all_or_nothing_and_validate_write_no_holding(bench):
    assert load(bench, TABLE + "b3,,X,Y\n", all_or_nothing=True).added == 0
    assert bench.index.validate(bench.write("good.csv", TABLE), **AS_BOOKS).added == 4
    assert bench.records() == []


def test_an_export_loads_as_the_same_graph(bench, tmp_path):
    bench.load(LIBRARY)
    load(bench, TABLE)
    bench.index.export(tmp_path / "tree", format="records")
    assert bench.index.verify(tmp_path / "tree", held_by="lib") == []
    other = Bench(tmp_path / "other")
    with other.index:
        other.index.load(tmp_path / "tree", held_by="lib")
        assert other.quads() == bench.quads()


def test_each_holding_is_derived_once(bench, monkeypatch):
    derived, expand = Counter(), derivation.expand_record

    def counting(profile, *rest):
        derived[profile.name] += 1
        return expand(profile, *rest)

    monkeypatch.setattr(derivation, "expand_record", counting)
    files = [bench.write("a.csv", TABLE), bench.write("b.json", json.dumps(LIBRARY))]
    bench.index.load(files, keep_invalid=True, held_by="lib")
    assert derived["holding"] == 2


def test_the_commands(cli, tmp_path):
    (tmp_path / "books.csv").write_text(TABLE)
    assert "--held-by" in cli("load", "books.csv", "--held-by", "").err
    assert not (tmp_path / "store").exists()
    options = "books.csv", "--profile", "publication", "--held-by", "lib"
    assert f"openindex-ld load {' '.join(options)}" in cli("validate", *options).out
    assert "--held-by lib --profile publication" in cli("load", "books.csv", "--held-by", "lib").out
    assert cli("load", *options).status == cli("verify", *options).status == 0
    assert cli("verify", *options[:-1], "other").status == 1
