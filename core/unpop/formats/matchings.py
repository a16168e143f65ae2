"""Reading a matching of a market that has already been read, and writing one."""

import csv
import io
import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from unpop.atomic import write_whole
from unpop.errors import InputError, Violation, quote, refusal
from unpop.formats.dialects.json_document import parse_json
from unpop.formats.draft import PairRow, located
from unpop.formats.files.grid import Table
from unpop.formats.files.opening import File, FilePath, open_files
from unpop.formats.files.spreadsheet_text import escaped
from unpop.formats.market import Market
from unpop.formats.options import Remarks
from unpop.model.instance import Instance
from unpop.model.matching import Matching, Pairs

_COLUMNS = {
    "roommates": ["person", "partner"],
    "marriage": ["left", "right"],
    "houses": ["applicant", "house"],
}


def read_matching(
    path: FilePath, market: Market, *, encoding: str | None = None, count_from: int | None = None
) -> Matching:
    """Read a matching of ``market`` from a table or from JSON.

    Raises:
        InputError: The file could not be read, or does not hold a matching of this market.
    """
    remarks = Remarks()
    (file,) = open_files([path], encoding, remarks, market.instance.names)
    return matching_from(file, market, count_from, remarks)


def matching_from(
    source: object, market: Market, count_from: int | None, remarks: Remarks
) -> Matching:
    """The matching in a file, a sheet or Python's own values. ``remarks`` become its warnings."""
    if isinstance(source, File) and not source.is_json:
        from unpop.formats.tables.sheets import table_for

        source = table_for(source, "matching")
    if isinstance(source, Table):
        from unpop.formats.tables.pairs import read_pairs

        rows = read_pairs(source, market, count_from, remarks)
        matching = _from_rows(source.origin, rows, market.instance)
    else:
        origin, value = (
            (source.origin, parse_json(source)) if isinstance(source, File) else ("", source)
        )
        with located(origin, {}):
            matching = Matching.from_pairs(market.instance, _pairs_in(value, market.instance))
    return replace(matching, warnings=(*remarks.warnings, *matching.warnings))


def write_matching(path: FilePath, instance: Instance, pairs: Pairs) -> None:
    """Write a matching: as the whole JSON document, a workbook, TSV or CSV, by the extension.

    Names stay text in a spreadsheet, and :func:`read_matching` gets exactly the same ones back.

    Raises:
        InputError: The pairs are not a matching of the instance, or the file cannot be written.
    """
    rows = Matching.from_pairs(instance, pairs).to_pairs()
    suffix = Path(path).suffix.lower()
    header = _COLUMNS[instance.kind]
    while any(side.find(word, {}) is not None for side in instance.directories for word in header):
        header = [f"{word} name" for word in header]
    if suffix == ".json":
        data = document_text(instance.to_dict() | {"matching": rows}).encode()
    elif suffix == ".xlsx":
        from unpop.formats.files.workbook import workbook_of

        data = workbook_of("Matching", [header, *rows])
    else:
        stream = io.StringIO(newline="")
        writer = csv.writer(
            stream, delimiter="\t" if suffix == ".tsv" else ",", quoting=csv.QUOTE_ALL
        )
        writer.writerows([header, *(map(escaped, row) for row in rows)])
        text = stream.getvalue()
        data = text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark.
    try:
        write_whole(path, data)
    except OSError as error:
        raise refusal(os.fspath(path), f"cannot be written: {error.strerror}") from None


def document_text(document: Mapping[str, Any], ensure_ascii: bool = False) -> str:
    """A document as JSON, with a line for each person and each pair."""
    dump = json.JSONEncoder(ensure_ascii=ensure_ascii).encode

    def section(value: object) -> str:
        if isinstance(value, dict) and value:
            lines = (f"    {dump(name)}: {dump(item)}" for name, item in value.items())
            return "{\n" + ",\n".join(lines) + "\n  }"
        if isinstance(value, list) and value:
            return "[\n" + ",\n".join(f"    {dump(item)}" for item in value) + "\n  ]"
        return dump(value)

    sections = (f"  {dump(key)}: {section(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(sections) + "\n}\n"


def _pairs_in(value: Any, instance: Instance) -> Any:
    """The pairs of a document, of ``unpop find --json`` or of an algmatch result, else as is."""
    if not isinstance(value, Mapping):
        return value
    people = instance.directories[0].exact
    for key in ("matching", "resident_sided", "man_sided"):
        if key in value and (key not in people or "kind" in value or "goal" in value):
            if value[key] is None:
                raise refusal(key, "is null, so there is no matching to read")
            return value[key] if key == "matching" else _from_algmatch(value[key], instance)
    if "kind" in value and "kind" not in people:
        raise refusal("", "this document has no 'matching'")
    return {name: None if partner == "" else partner for name, partner in value.items()}


def _from_algmatch(partners: Any, instance: Instance) -> Any:
    """algmatch puts a letter before each id of a Glasgow file, and "" for nobody."""
    if not isinstance(partners, Mapping):
        return partners
    known = set(instance.names)
    return [
        [name if name in known else name[1:] for name in map(str, pair)]
        for pair in partners.items()
        if pair[1]
    ]


def _from_rows(origin: str, rows: list[PairRow], instance: Instance) -> Matching:
    try:
        return Matching.from_pairs(instance, [row.names for row in rows])
    except InputError as error:
        violations = [
            Violation(_place_of(violation, rows, instance) or origin, violation.description)
            for violation in error.violations
        ]
        if rows and rows[0].may_be_header:
            cause = "if this row is a header, delete it or make its headings 'left' and 'right'"
            violations.append(Violation(rows[0].place, cause))
        raise InputError(violations, error.omitted) from None


def _place_of(violation: Violation, rows: list[PairRow], instance: Instance) -> str | None:
    """The row of a refusal. One about several pairs is placed at the last that it names."""
    if index := violation.field.removeprefix("matching").strip("[]"):
        return rows[int(index)].place
    for names, place, _ in reversed(rows):
        people = [
            quote(instance.names[person])
            for name, directory in zip(names, instance.directories, strict=True)
            if name is not None and (person := directory.find(name, {})) is not None
        ]
        if len(people) == 2:
            one, other = people
            openings = (f"{one} and {other} ", f"{other} and {one} ", f"{one} is ", f"{other} is ")
            if violation.description.startswith(openings):
                return place
    return None
