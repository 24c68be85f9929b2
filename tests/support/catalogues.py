"""Tables, MARC records and own profiles for the tests."""

import csv
import io
import json
from pathlib import Path

import openpyxl
import pymarc

CASES = Path(__file__).parents[1] / "cases"
UPGRADED = {
    "tables/apart-by-unknown-column.csv": (1, 0, 1, 0),
    "tables/issues-apart.csv": (1, 1, 1, 0),
    "tables/author-twice.csv": (0, 1, 0, 0),
    "tables/libib.csv": (0, 2, 0, 0),
    "tables/row-mid.csv": (1, 1, 1, 0),
    "tables/run-together.csv": (0, 1, 0, 0),
    "marc/koha-no-001.xml": (0, 0, 1, 0),
}
"""What loading each again does to the store that the first release made of it."""

REQUIRED = {
    "creator": "Unknown",
    "subject": "Art",
    "genre": "Perzine",
    "date": "2000",
    "language": "en",
    "rights": "Unknown",
}

MAP_PROFILE = {
    "profile.toml": 'name = "map"\ncontext = "context.jsonld"\nshapes = "tap.csv"\ntypes = ["schema:Map"]\n',
    "context.jsonld": json.dumps(
        {
            "@context": {
                "dct": "http://purl.org/dc/terms/",
                "ex": "https://example.org/maps#",
                "title": "dct:title",
                "makers": "dct:creator",
                "issued": "dct:issued",
                "subjects": "dct:subject",
                "scale": "ex:scale",
                "coloured": "ex:coloured",
                "holder": {"@id": "ex:holder", "@context": {"name": "http://schema.org/name", "room": "ex:room"}},
            }
        }
    ),
    "tap.csv": """shapeID,propertyID,propertyLabel,mandatory,repeatable,valueDataType,valueShape
Map,dct:title,Title,y,n,xsd:string,
,dct:creator,Cartographers,n,y,xsd:string,
,dct:issued,Issued,n,n,xsd:gYear xsd:date,
,dct:subject,Subjects,n,y,xsd:string,
,ex:scale,Scale,y,n,xsd:integer,
,ex:coloured,Coloured,n,n,xsd:boolean,
,ex:holder,Holder,n,n,,Holder
Holder,schema:name,Name,y,n,xsd:string,
,ex:room,Room,n,n,xsd:string,
""",
}


def map_record(key="m1", **changes):
    return {"id": key, "title": "Sample Harbour", "makers": ["Sample, Ada"], "issued": "1901", "scale": 25000} | changes


def profile_folder(bench, files=MAP_PROFILE, name="map-profile"):
    for file, text in files.items():
        bench.write(f"{name}/{file}", text)
    return bench.folder / name


def table(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return text.getvalue()


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def marc(*lines):
    """From lines such as `001 x` and `245 10 $aTitle`."""
    record = pymarc.Record(force_utf8=True)
    for line in lines:
        if line < "010":
            record.add_field(pymarc.Field(line[:3], data=line[4:]))
        else:
            subfields = [pymarc.Subfield(each[0], each[1:]) for each in line.split("$")[1:]]
            record.add_field(pymarc.Field(line[:3], pymarc.Indicators(*line[4:6]), subfields))
    return record
