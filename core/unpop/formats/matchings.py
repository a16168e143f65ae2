"""Reading a matching of a market that has already been read, and writing one."""

import csv
import io
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from unpop.atomic import write_whole
from unpop.errors import InputError, Violation, quote, refusal
from unpop.formats.advice import advice
from unpop.formats.dialects.json_document import parse_json
from unpop.formats.draft import PairRow, within
from unpop.formats.files.grid import Table
from unpop.formats.files.opening import File, FilePath, open_files
from unpop.formats.files.spreadsheet_text import escaped
from unpop.formats.market import Market, captioned
from unpop.formats.newcomers import with_newcomers
from unpop.formats.options import Options, Remarks, settings
from unpop.model.instance import Instance
from unpop.model.matching import Matching, Pairs, pair_rows

_COLUMNS = {
    "roommates": ["person", "partner"],
    "marriage": ["left", "right"],
    "houses": ["applicant", "house"],
}


@dataclass
class _Given:
    """A matching as it was read, not yet checked."""

    origin: str
    pairs: list[Any]
    remarks: Remarks
    rows: list[PairRow] | None = None
    """Where it came from a table."""

    @property
    def sure_pairs(self) -> list[Any]:
        return self.pairs[1:] if self.rows and self.rows[0].may_be_header else self.pairs


def read_matching(
    path: FilePath,
    market: Market,
    *,
    encoding: str | None = None,
    count_from: int | None = None,
    columns: Mapping[str, str] | None = None,
    rows: Mapping[Any, str] | None = None,
    where: Mapping[str, object] | None = None,
    transpose: bool = False,
) -> Matching:
    """Read a matching of ``market`` from a table or from JSON.

    The keyword arguments are those of :func:`unpop.read`, with or without ``matching:``.

    Raises:
        InputError: The file could not be read, or does not hold a matching of this market.
    """

    def own(given: Mapping[Any, object] | None) -> tuple[tuple[str, str], ...]:
        return tuple((f"matching:{at.removeprefix('matching:')}", to) for at, to in settings(given))

    options = Options(
        count_from=count_from,
        columns=own(columns),
        rows=own(rows),
        where=own(where),
        transpose=("matching",) if transpose else (),
    )
    return _checked(_read_file(path, market, encoding, options), market)


def read_matchings(
    paths: Iterable[str], market: Market, encoding: str | None, count_from: int | None
) -> tuple[Market, dict[str, Matching]]:
    """Several matchings by path, and the market once it has everyone whom they add to it."""
    options = replace(market._options, count_from=count_from)
    given = {path: _read_file(path, market, encoding, options) for path in paths}
    for each in given.values():
        captions, said = market.instance.captions, each.remarks.side_words
        words = captions.words[0] or said.get(0), captions.words[1] or said.get(1)
        market = captioned(with_newcomers(market, each.sure_pairs), replace(captions, words=words))
    return market, {path: _checked(each, market) for path, each in given.items()}


def with_matching(
    market: Market, source: object, options: Options, origin: str, plans: list[str]
) -> Market:
    """The market with the matching in a file, a table, or values that came from ``origin``."""
    if isinstance(source, Matching):
        source = source.to_pairs()
    given = _read(source, market, options, Remarks(plans=plans), origin)
    market = with_newcomers(market, given.sure_pairs)
    ignored = (*market._ignored, *given.remarks.ignored)
    (own, chosen), said = market.side_words, given.remarks.side_words
    words = own or said.get(0), chosen or said.get(1)
    return replace(market, matching=_checked(given, market), _ignored=ignored, side_words=words)


def pairs_of(source: object, market: Market, options: Options) -> list[Any]:
    """The pairs in a matching's source, unchecked."""
    source = source.to_pairs() if isinstance(source, Matching) else source
    return _read(source, market, options, Remarks(), "").sure_pairs


def _read_file(path: FilePath, market: Market, encoding: str | None, options: Options) -> _Given:
    remarks = Remarks()
    (file,) = open_files([path], encoding, remarks, market.instance.names)
    return _read(file, market, options, remarks, "")


def _read(
    source: object, market: Market, options: Options, remarks: Remarks, origin: str
) -> _Given:
    if isinstance(source, File) and not source.is_json:
        from unpop.formats.tables.sheets import table_for

        source = table_for(source, "matching")
    if isinstance(source, Table):
        from unpop.formats.handout import with_handout_roles
        from unpop.formats.tables.pairs.reading import read_pairs

        rows = read_pairs(source, market, with_handout_roles(source, options), remarks)
        return _Given(source.origin, [row.names for row in rows], remarks, rows)
    if isinstance(source, File):
        origin, source = source.origin, parse_json(source)
    try:
        return _Given(origin, pair_rows(_pairs_in(source, market.instance)), remarks)
    except InputError as error:
        violations = (Violation(within(origin, v.field), v.description) for v in error.violations)
        raise InputError(violations) from None


def _checked(given: _Given, market: Market) -> Matching:
    """The matching, with what was remarked in reading it among its warnings."""
    instance, rows = market.instance, given.rows
    try:
        matching = Matching.from_pairs(instance, given.pairs)
    except InputError as error:
        violations = [
            Violation(
                within(given.origin, violation.field)
                if rows is None
                else _place_of(violation, rows, instance) or given.origin,
                violation.description,
            )
            for violation in error.violations
        ]
        if rows and rows[0].may_be_header:
            cause = "if this row is a header, delete it or make its headings 'left' and 'right'"
            violations.append(Violation(rows[0].place, cause))
        violations += (Violation("", cause) for cause in advice(market, given.pairs))
        raise InputError(violations, error.omitted) from None
    warnings = (*given.remarks.warnings, *matching.warnings)
    return replace(matching, warnings=warnings, origin=given.origin)


def write_matching(
    path: FilePath, instance: Instance, pairs: Pairs, everyone: bool = False
) -> None:
    """Write a matching: as the whole JSON document, a workbook, TSV or CSV, by the extension.

    Names stay text in a spreadsheet, and :func:`read_matching` gets exactly the same ones back.
    With ``everyone``, a table is the sheet to send out.

    Raises:
        InputError: The pairs are not a matching of the instance, or the file cannot be written.
    """
    matching = Matching.from_pairs(instance, pairs)
    rows: Sequence[Sequence[str]] = matching.to_pairs()
    suffix = Path(path).suffix.lower()
    header = _COLUMNS[instance.kind]
    if everyone and suffix != ".json":
        from unpop.formats.handout import handout_header, handout_rows

        header, rows = handout_header(matching, header), handout_rows(matching)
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
        writer.writerows(map(escaped, row) for row in (header, *rows))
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
    for key in ("matching", "resident_sided", "man_sided", "student_sided"):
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
