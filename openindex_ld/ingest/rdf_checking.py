"""An RDF file against a user's own shapes."""

from typing import IO

from openindex_ld.findings import VIOLATION, WARNING, Finding, Trace, about_file
from openindex_ld.rdf.prefixes import shorten
from openindex_ld.rdf.terms import Triple, plain
from openindex_ld.readers.rdf_files import read_rows_with_lines
from openindex_ld.shapes.engines import Result
from openindex_ld.shapes.explain import explain
from openindex_ld.shapes.prefix_files import USUAL
from openindex_ld.shapes.validator import Validator


def check_rdf(file: str, content: IO[bytes], syntax: str, base: str, validator: Validator) -> list[Finding]:
    """One finding for each SHACL result. The graphs of a file of quads are checked as one."""
    lines: dict[Triple, int] = {}
    subjects: dict[str, int] = {}
    for row, line in read_rows_with_lines(content, syntax, base):
        lines.setdefault(row[:3], line)
        subjects.setdefault(row[0], line)
    triples = [triple for triple in lines if not triple[2].startswith("<<")]  # SHACL 1.0 has no triple terms.
    if not validator.applies_to(triples):
        message = "No shape applies to the file, so nothing was checked. Compare its classes with the shapes' targets."
        return [about_file(file, WARNING, "nothing checked", message)]
    findings = []
    for result in validator.validate(triples, any(s[0] == "_" or o[0] == "_" for s, _, o in triples)):
        kind, message = explain(result, validator.shapes, _name)
        if result.details:
            message = f"In the value of {_name(result)}: {message}"
        findings.append(
            Finding(
                file=file,
                line=lines.get((result.focus, result.path or "", result.value or "")) or subjects.get(result.focus),
                record=plain(result.focus),
                field=_name(result) if result.path else None,
                severity=VIOLATION if result.is_violation else WARNING,
                message=message,
                kind=kind,
                trace=Trace(result.focus, result.path, result.value, result.shape, result.component),
            )
        )
    return findings


def _name(result: Result) -> str:
    return (shorten(plain(result.path), _PREFIXES) or plain(result.path)) if result.path else "The resource"


_PREFIXES = {prefix: namespace for prefix, namespace in USUAL.items() if prefix != "dcterms"}
