"""Matchings in tables: a pair to a row, under any header or none."""

import re
from dataclasses import replace

from unpop.errors import Problems, quote, refusal
from unpop.formats.draft import PairRow
from unpop.formats.files.grid import Row, Table, as_id, is_number, is_whole, means_nobody
from unpop.formats.files.spreadsheet_text import unescaped
from unpop.formats.market import Market
from unpop.formats.options import Remarks
from unpop.formats.tables import headings
from unpop.formats.tables.layout import HEADER_WITHIN, is_total, listing
from unpop.model.names import close_spelling

_NOT_PEOPLE = headings.NUMBER | headings.WEIGHT | headings.TIME | {"index", "row", "capacity"}


class _Roll:
    """Who a cell stands for, at either end of a pair."""

    def __init__(self, market: Market, escapes: bool) -> None:
        self.escapes = escapes
        self.instance, self.aliases = market.instance, market._aliases
        self.directories = market.instance.directories
        self.shares_names = self.directories[0] is not self.directories[1]

    def has(self, name: str, end: int | None = None) -> bool:
        ends = self.directories if end is None else self.directories[end : end + 1]
        if means_nobody(name):  # Only the exact name: "NA" is not a way to write "Na".
            return any(name in directory.exact for directory in ends)
        return any(directory.find(name, {}) is not None for directory in ends)

    def spelling(self, row: Row, column: int, end: int | None = None) -> str | None:
        """The cell as the market has it; None if it has no such name."""
        written, cell = row.written[column], row.cells[column]
        ends = self.directories if end is None else self.directories[end : end + 1]
        if not written.startswith("'") and (written in ends[0].exact or written in ends[-1].exact):
            return written
        first = unescaped(written) if self.escapes else written
        exact = (first, written, cell, as_id(cell), self.aliases.get(cell, ""))
        for name in exact:
            if any(name in directory.exact for directory in ends):
                return name
        return next((name for name in (cell, unescaped(cell)) if self.has(name, end)), None)

    def count(self, rows: list[Row], column: int, end: int | None = None) -> int:
        return sum(self.spelling(row, column, end) is not None for row in rows)

    def names_in(self, table: Table, row: Row, column: int, end: int) -> list[str | None]:
        """Those in a cell: mostly one, but a house's may hold all its occupants."""
        if (name := self.spelling(row, column, end)) is not None:
            return [name]
        if means_nobody(name := table.name(row, column)) or name == "-1":
            return [None]
        for separator in ("[;,|]", r"\s"):
            parts = [as_id(part.strip()) for part in re.split(separator, name) if part.strip()]
            if parts and all(self.has(part, end) for part in parts):
                return list(parts)
        return [name]


def read_pairs(
    table: Table, market: Market, count_from: int | None, remarks: Remarks
) -> list[PairRow]:
    roll = _Roll(market, escapes=table.separator is not None)
    if not table.rows:
        remarks.warn(table.origin, "is empty, so nobody is matched")
        return []
    if not all(roll.count([row], 0) for row in table.rows):
        table = table.split_on_spaces()
    table = _headed(table, roll, remarks)
    if not table.rows:
        return []
    if len(table.rows[0].cells) < 2:
        raise refusal(table.origin, "has only one column, but a matching needs a pair to a row")
    first, *others = _columns(table, roll)
    remarks.ignore(
        "column", [table.describe(c) for c in table.columns if c not in (first, *others)]
    )
    flipped = roll.shares_names and _is_flipped(table, first, others, roll, market, remarks)
    if count_from is None:
        _check_numbering(table, first, int(flipped), roll)
    pairs = [
        PairRow((other, one) if flipped else (one, other), table.place(row))
        for row in table.rows
        for one in roll.names_in(table, row, first, int(flipped))
        for other in _partners(table, row, others, 1 - flipped, roll)
    ]
    if table.header is None and not any(roll.count(table.rows[:1], c) for c in table.columns):
        pairs[0] = pairs[0]._replace(may_be_header=None not in pairs[0].names)
    _check_singles(pairs, roll)
    if all(None in pair.names for pair in pairs):
        remarks.warn(table.origin, "no row has two names, so nobody is matched")
    return pairs


def _partners(
    table: Table, row: Row, columns: list[int], end: int, roll: _Roll
) -> list[str | None]:
    names = [name for column in columns for name in roll.names_in(table, row, column, end)]
    return [name for name in names if name is not None] or [None]


def _headed(table: Table, roll: _Roll, remarks: Remarks) -> Table:
    """Rows above the first to name someone are a header and titles, unless they look like data."""

    def names_someone(row: Row) -> bool:
        known = {c for c in table.columns if roll.spelling(row, c) is not None}
        unknown = [row.cells[column] for column in table.columns if column not in known]
        if any(headings.says_only(cell, headings.RANK | headings.SCORE) for cell in unknown):
            return False  # The header "a,b,rank", in a market with people called a and b.
        return bool(known) and not row.filled[0].endswith(":")

    def is_worded(row: Row) -> bool:
        return any(headings.says(cell, headings.ANY) for cell in row.cells)

    def is_misspelt(row: Row) -> bool:
        cells = [cell for cell in row.filled if not headings.says_only(cell, headings.ANY)]
        shapes = {_shape(name) for name in roll.instance.names[:1000]}
        return len(row.filled) > 1 and (
            all(_shape(cell) in shapes for cell in row.filled)
            or (not is_worded(row) and any(close_spelling(c, roll.instance.names) for c in cells))
        )

    top = table.rows[:HEADER_WITHIN]
    start = next((at for at, row in enumerate(top) if names_someone(row)), len(top))
    start = next((at for at, row in enumerate(top[:start]) if is_misspelt(row)), start)
    wide = [at for at, row in enumerate(top[:start]) if len(row.filled) > 1]
    worded = [at for at in wide if is_worded(top[at])]
    if worded:
        skipped, table = top[: worded[-1]], table.below(worded[-1])
    elif len(wide) == 1 and start < len(top):
        cells = quote(", ".join(top[wide[0]].filled))
        remarks.warn(table.place(top[wide[0]]), f"read {cells} as a header: it names nobody")
        skipped, table = top[: wide[0]], table.below(wide[0])
    else:
        start = wide[0] if wide else start * (start < len(top))
        skipped, table = top[:start], replace(table, rows=table.rows[start:])
    if table.rows and is_total(last := table.rows[-1]):
        words = [column for column in table.columns if not is_number(last.cells[column])]
        if not any(roll.count([last], column) for column in words):
            skipped, table = [*skipped, last], replace(table, rows=table.rows[:-1])
    remarks.ignore("row", [" ".join(row.filled) for row in skipped])
    return table


def _shape(name: str) -> str:
    """``s#`` for s12: a stranger shaped like the market's names is a wrong id, not a heading."""
    return re.sub(r"\d+", "#", as_id(name))


def _columns(table: Table, roll: _Roll) -> list[int]:
    """The column of each row's own person, then those of their partners."""
    columns = table.columns
    if len(columns) <= 2:
        return columns
    sample = table.rows[:200]
    named = [
        column
        for column in columns
        if not headings.says(table.heading(column), _NOT_PEOPLE)
        and headings.choice_number(table.heading(column)) is None
        and not (column == columns[0] and table.header and not table.heading(column))
    ] or columns
    if len(named) > 2:
        shares = {c: roll.count(sample, c) / (len(table.values(c)[:200]) or 1) for c in named}
        likely = [column for column in named if shares[column] > 0.5]
        named = (
            likely
            if likely[1:]
            else sorted(sorted(named, key=shares.__getitem__, reverse=True)[:2])
        )
    if len(named) == 3 and table.header is None and _are_ranks(table, named, roll):
        return named[:2]
    if len(named) > 2 and _is_row_per_house(table, named, roll):
        return named
    for vocabulary in ({"left", "right"}, headings.LEFT | headings.RIGHT | headings.PARTNER):
        headed = [c for c in named if headings.says(table.heading(c), frozenset(vocabulary))]
        if len(headed) == 2:
            return headed
    if len(named) != 2:
        raise refusal(
            table.origin,
            "cannot tell which two columns hold the pairs: head them 'left' and 'right'; "
            + listing(table, columns),
        )
    return named


def _are_ranks(table: Table, columns: list[int], roll: _Roll) -> bool:
    """Whether each row is ``a,b,rank``, where the rank looks like one more numbered person."""
    instance = roll.instance
    for row in table.rows[:200]:
        a, b = (roll.directories[end].exact.get(as_id(row.cells[columns[end]])) for end in (0, 1))
        if a is None or b is None:
            continue
        span = slice(instance.offsets[a], instance.offsets[a + 1])
        ranks = instance.ranks[span][instance.partners[span] == b] + 1
        if list(map(str, ranks.tolist())) not in ([], [as_id(row.cells[columns[2]])]):
            return False
    return True


def _is_row_per_house(table: Table, columns: list[int], roll: _Roll) -> bool:
    instance = roll.instance
    if roll.shares_names:
        subjects = [headings.subject(table.heading(column)) for column in columns]
        return subjects[0] in headings.RIGHT and len(set(subjects[1:]) - {""}) <= 1
    people = (roll.directories[0].find(as_id(cell), {}) for cell in table.values(columns[0]))
    sides = {bool(instance.on_right[person]) for person in people if person is not None}
    return sides == {True} and bool((instance.capacities > 1).any())


def _is_flipped(
    table: Table, first: int, others: list[int], roll: _Roll, market: Market, remarks: Remarks
) -> bool:
    """Whether the right side comes first, where the sides share names and so order matters."""
    ends = [first, *others[:1]]
    sides = [headings.side_meant(table.heading(column), market._labels) for column in ends]
    if any(sides) and len(set(sides)) == len(sides):
        return sides[0] == "right" or sides[1:] == ["left"]

    def strangers(flipped: int) -> int:
        return sum(
            roll.spelling(row, column, end ^ flipped) is None
            and not means_nobody(as_id(row.cells[column]))
            for row in table.rows
            for end, column in enumerate(ends)
        )

    if strangers(0) > 1 and not strangers(1):
        remarks.warn(table.origin, "read each pair as right, left: only so are all its names known")
        return True
    return False


def _check_numbering(table: Table, column: int, end: int, roll: _Roll) -> None:
    """Ids from 0, read against a market numbered from 1, would silently pair the wrong people."""
    zeros = [row for row in table.rows if as_id(row.cells[column]) == "0"]
    names = roll.directories[end].exact
    if len(zeros) != 1 or "0" in names or not names or not all(map(is_whole, names)):
        return
    last = max(names, key=int)
    if last not in (table.words if not roll.shares_names else map(as_id, table.values(column))):
        raise refusal(
            table.place(zeros[0], column),
            f"this file has 0 and lacks {last}, so its ids may start at 0 while the market's "
            "start at 1: renumber them, or give --count-from 1 if 0 means nobody",
        )


def _check_singles(pairs: list[PairRow], roll: _Roll) -> None:
    """Someone cannot have a partner in one row and none in another."""
    matched: dict[int | None, str] = {}
    single: dict[int, str] = {}
    for names, place, _ in pairs:
        for directory, name in zip(roll.directories, names, strict=True):
            if name is not None and (person := directory.find(name, {})) is not None:
                (single if None in names else matched).setdefault(person, place)
    problems = Problems()
    problems.add_each(
        [
            person
            for person in single
            if person in matched and roll.instance.capacities[person] == 1
        ],
        lambda person: (
            single[person],
            f"{quote(roll.instance.names[person])} has no partner here, "
            f"but has one at {matched[person]}",
        ),
    )
    problems.raise_if_any()
