"""Reading a market: opening its files, finding its parts in them, and validating the whole."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, cast

from unpop.collector import collector_paused
from unpop.errors import InputError, quote, refusal
from unpop.formats.assembly import Assembly
from unpop.formats.detection import format_of
from unpop.formats.draft import Draft
from unpop.formats.files.grid import Table
from unpop.formats.files.opening import File, is_file, name_of, open_files
from unpop.formats.market import Market, captioned
from unpop.formats.matchings import pairs_of, with_matching
from unpop.formats.objects.sources import unwrapped
from unpop.formats.options import PARTS, Options, Remarks, format_named, settings
from unpop.model.captions import Captions, read_words
from unpop.model.names import tidy

Source: TypeAlias = Any
"""A path, an open file, a dict, a pandas DataFrame or Series, or a networkx graph."""


def read(
    path: Source,
    *,
    matching: Source | None = None,
    right: Source | None = None,
    weights: Source | None = None,
    capacities: Source | None = None,
    kind: str | None = None,
    numbers: str | None = None,
    format: str | None = None,
    right_numbers: str | None = None,
    right_rows: str | None = None,
    count_from: int | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    name_column: str | None = None,
    choice_columns: Sequence[str] = (),
    number_column: str | None = None,
    where: Mapping[str, object] | None = None,
    unlisted: str | None = None,
    rivals: str | None = None,
    forced: Source | None = None,
    forbidden: Source | None = None,
    minimums: Source | None = None,
    left_capacities: Source | None = None,
    left_minimums: Source | None = None,
    groups: Source | None = None,
    columns: Mapping[str, str] | None = None,
    rows: Mapping[Any, str] | None = None,
    transpose: bool | Sequence[str] = False,
    number_rows: bool = False,
    answers: Sequence[str | Sequence[str]] = (),
    nobody: Sequence[str] = (),
    split: str | None = None,
    ties: str | None = None,
    latest: bool = False,
    words: str | Sequence[str] | None = None,
) -> Market:
    """Read a market from files, or from Python's objects. docs/formats.md has each form.

    Any part may be a path, an open file, a dict, a pandas DataFrame or Series, or a networkx graph.

    >>> lists = {"ann": ["north", "south"], "bo": ["north"]}
    >>> read(lists, kind="houses", matching={"ann": "north"}).matching
    <Matching: 1 pair>

    Args:
        path: The market, or its first side. ``-`` is standard input, and ``book.xlsx#Sheet`` is
            one sheet of a workbook.
        matching: A pair to a row, or JSON. Like ``weights`` and ``capacities``, it replaces any
            that ``path`` holds.
        right: The second side's lists.
        weights: A name and a whole number to a row.
        capacities: Likewise, for houses or for one side of a marriage market.
        kind: ``"roommates"``, ``"marriage"`` or ``"houses"``, where the file does not say.
        numbers: ``"ranks"`` (1 is best) or ``"scores"`` (the highest is best).
        format: The format, dialect or table layout, where the content leaves it open.
        right_numbers: ``numbers`` for the second side, if they differ.
        right_rows: Whose name starts each row of the second side's ranks or scores, ``"left"``
            or ``"right"``.
        count_from: 0 if 0 is an id, a rank or a score; 1 if it means nobody.
        encoding: The code page of files that are not Unicode.
        header_row: The line or row of a preference table's header; 0 if it has none.
        name_column: The heading, or letter, of the column that says whose row it is.
        choice_columns: The columns of choices, best first.
        number_column: The column of ranks or scores, in a table with a row per choice.
        where: Read only the rows that have these values under these headings.
        unlisted: ``"last"`` if everyone accepts those they did not list, after those they did.
            Like each rule below, it replaces any that ``path`` holds.
        rivals: ``"as-many"`` if a rival needs at least as many pairs as the matching.
        forced: Pairs that every matching has.
        forbidden: Pairs that no matching has.
        minimums: A right-side name and its fewest partners to a row.
        left_capacities: A left-side name and its most partners to a row.
        left_minimums: Likewise, its fewest.
        groups: Right-side names that share a capacity or a minimum, such as a supervisor's.
        columns: The roles of columns, such as ``{"Average mark": "ignore"}``. In a table other
            than ``path``, the part comes first: ``{"matching:Room": "room"}``.
        rows: Likewise for rows, by number or by first cell, such as ``{7: "capacity"}``.
        transpose: True if ``path`` has a column per person; or the parts to turn.
        number_rows: The lists have no names, so number their owners from 1.
        answers: Worded answers, best first. An inner list is a tie.
        nobody: Words that mean nobody, or unacceptable.
        split: What parts a whole list in one cell: a separator, ``"newline"`` or ``"none"``.
        ties: What parts tied names in one cell, or ``"none"``.
        latest: Of a person's several rows, keep the latest.
        words: What answers call the two sides, such as ``("student", "project")``, in place of
            what the headings call them.

    Raises:
        InputError: A file is unreadable, ambiguous or invalid. It names the place, the cause and
            any argument that would settle it.
    """
    options = Options(
        kind=kind,
        format=format_named(format),
        numbers=numbers,
        right_numbers=right_numbers,
        right_rows=right_rows,
        count_from=count_from,
        header_row=header_row,
        name_column=name_column,
        choice_columns=_several(choice_columns),
        number_column=number_column,
        where=settings(where),
        unlisted=unlisted,
        rivals=rivals,
        columns=settings(columns),
        rows=settings(rows),
        transpose=("left",) * transpose if isinstance(transpose, bool) else _several(transpose),
        number_rows=number_rows,
        answers=tuple(
            tuple(map(tidy, _several(tier)))
            for tier in ([answers] if isinstance(answers, str) else answers)
        ),
        nobody=_several(nobody),
        split=split,
        ties=ties,
        latest=latest,
    )
    others = {"right": right, "capacities": capacities, "weights": weights, "matching": matching}
    others |= {"forced": forced, "forbidden": forbidden, "minimums": minimums, "groups": groups}
    others |= {"left_capacities": left_capacities, "left_minimums": left_minimums}
    given = {"left": path} | {role: part for role, part in others.items() if part is not None}
    remarks, said = Remarks(), (None, None) if words is None else read_words(words)
    try:
        with collector_paused():
            sources = _opened(unwrapped(given, options, remarks), encoding, options, remarks)
            _check_parts(sources, options)
            options = replace(options, given=frozenset(sources))
            draft = Assembly(sources, options, remarks, pairs_of).draft()
            market = completed(draft, sources.get("matching"), remarks, options)
            del draft  # Freed now, the parsed lists are never walked by the collector.
    except InputError as error:
        error.plan = "\n".join(remarks.plans)
        raise
    found = market.side_words
    if market._aliases and found in ((None, None), ("applicant", "house")):
        found = "voter", "alternative"  # PrefLib's words, sooner than those that unpop writes.
    captions = Captions(
        (said[0] or found[0], said[1] or found[1]),
        {number: name for name, number in market._aliases.items()},
        tuple(
            name_of(part) for role, part in given.items() if role != "matching" and is_file(part)
        ),
    )
    return captioned(replace(market, _options=options, plan="\n".join(remarks.plans)), captions)


def _several(given: object) -> tuple[str, ...]:
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    return (str(given),) if is_one else tuple(map(str, cast(Iterable[object], given)))


def _check_parts(sources: dict[str, Any], options: Options) -> None:
    """A role for a table that is not there would be dropped in silence."""
    from_flags = (target.partition(":")[0] for target, _ in (*options.columns, *options.rows))
    for part in (*options.transpose, *(part if part in PARTS else "left" for part in from_flags)):
        if not isinstance(sources.get(part), Table) and (part != "matching" or part in sources):
            what = "the market's own file" if part == "left" else quote(part)
            raise refusal("", f"--column, --row or --transpose speaks of {what}, which is no table")


def completed(
    draft: Draft, matching: object, remarks: Remarks, options: Options | None = None
) -> Market:
    """The validated market, with the given matching or else the document's own."""
    market = draft.validated(remarks)
    origin, matching = "", unwrapped({"matching": matching}, Options(), remarks)["matching"]
    if matching is None:
        matching, origin = draft.document.get("matching"), draft.origin
    if matching is None:
        return market
    try:
        return with_matching(market, matching, options or Options(), origin, remarks.plans)
    except InputError as error:  # The fault is often in how the market was read.
        error.add_note(f"read {market.summary}")
        for warning in market.instance.warnings:
            error.add_note(f"warning: {warning}")
        raise


def _opened(
    given: dict[str, Any], encoding: str | None, options: Options, remarks: Remarks
) -> dict[str, Any]:
    """Each part's source by role: a table, any other file, or Python's own values."""
    paths = {role: part for role, part in given.items() if is_file(part)}
    files = dict(zip(paths, open_files(paths.values(), encoding, remarks), strict=True))
    sources = given | files
    for role, file in files.items():
        has_lists = role in ("left", "right")
        if format_of(file, options.format) == "table" if has_lists else not file.is_json:
            from unpop.formats.tables.sheets import table_for

            sources[role] = table_for(file, role)
    if "left" in files and files["left"].sheets:
        sources |= _other_sheets(files["left"], sources, options, remarks)
    if not isinstance(sources["left"], File | Table | Mapping):
        raise refusal(
            "path", f"must be a file, a dict, a frame or a graph, not {quote(given['left'])}"
        )
    return sources


def _other_sheets(
    book: File, sources: dict[str, Any], options: Options, remarks: Remarks
) -> dict[str, Table]:
    """The parts that the market's own workbook holds, and that no argument gave."""
    from unpop.formats.tables.sheets import holds_amounts, is_unnamed_capacities, role_of, sheet_for

    sheets = book.sheets or {}
    roles = ["capacities", "weights", "matching", "minimums", "groups", "forced", "forbidden"]
    if options.kind in (None, "marriage"):
        roles.append("right")
    used = [source for source in sources.values() if isinstance(source, Table)]

    def is_free(title: str) -> bool:
        return not any(sheets[title] is table for table in used)

    titles = {role: sheet_for(book, role) for role in roles if role not in sources}
    found = {role: sheets[title] for role, title in titles.items() if title and is_free(title)}
    if options.kind == "houses" and "capacities" not in sources.keys() | found.keys():
        # Houses have no lists, so a name and a number can only be a capacity.
        houses = [sheets[t] for t in filter(is_free, sheets) if role_of(t, sheets[t]) == "right"]
        if len(houses) == 1 and holds_amounts(houses[0]):
            found["capacities"] = houses[0]
    if options.kind != "roommates" and "capacities" not in sources.keys() | found.keys():
        seats = [t for t in filter(is_free, sheets) if is_unnamed_capacities(t, sheets[t])]
        if len(seats) == 1 and book.sheet is None:
            found["capacities"] = sheets[seats[0]]
    used += found.values()
    unused = list(filter(is_free, sheets))
    remarks.ignore("sheet", unused)
    for title in unused:
        if book.sheet is None and role_of(title, sheets[title]) is None:
            remarks.warn(
                sheets[title].origin,
                "was not read: to use it, call it Right, Matching, Weights, Capacities, Minimums, "
                "Groups, Forced or Forbidden",
            )
    return found
