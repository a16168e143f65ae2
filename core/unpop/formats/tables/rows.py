"""The rows that are not data by their wording: totals, notes, capacities and repeated headers."""

import re
from collections.abc import Callable, Container, Iterable
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from unpop.formats.files.grid import Table, is_blank, is_number
from unpop.formats.files.rows import Row
from unpop.formats.tables import cells, headings
from unpop.formats.tables import vocabulary as v
from unpop.formats.tables.limits.columns import limit_meant
from unpop.formats.tables.plan import Role

_EVERY_ROW_UP_TO = 500
_ENDS = 30
_OF_A_TOTAL = v.FILLER | v.NUMBER | v.CHOICE | v.LEFT | v.RIGHT | v.COUNT | v.CAPACITY | v.USED
_OF_A_TOTAL |= v.ORDINAL_ENDINGS | v.TOTAL | v.WEIGHT
_OF_A_TOTAL |= {"grand", "overall", "all", "first", "1", "response", "column", "dev", "class"}
_SUBTOTAL = re.compile(r"(?i) (sub)?total$| average$|^(sub)?total (for |\w* ?\d)")
_FURNITURE = "-=:_{"
"""What a rule across the page, or a row of import ids, starts with."""
_OPENING = re.compile(r"[^\W\d_]*")
_SUSPECT = re.compile(rf"[{_FURNITURE}]|.*+(?<=otal)|(?i:{'|'.join(sorted(v.TOTAL))})", re.DOTALL)
"""Matches at least every first cell that is furniture, or that may be worded in a long table."""


def worded_rows(table: Table, is_name: Callable[[str], bool]) -> dict[int, Role]:
    """By row number. ``is_name`` says that a cell is someone's, however it is worded."""
    header = table.header.cells if table.header else None
    found = {}
    plain = ""
    for at in _worth_a_look(table):
        row = table.rows[at]
        first = row.cells[0] or next(filter(None, row.cells))
        if first == plain:
            continue
        if row.cells == header or (
            first[0] in _FURNITURE and _is_furniture(row) and not is_name(first)
        ):
            found[row.number] = Role.IGNORE
        elif not _may_be_worded(table, at, first):
            plain = first
        elif role := _role(table, row, is_name):
            found[row.number] = role
    for row in table.rows[-3:] if table.header else ():
        words = [cell for cell in row.filled if not is_number(cell)]
        is_label = len(words) == 1 and not is_name(words[0]) and not cells.is_email(words[0])
        if row.number not in found and is_label and sums_up(table, row, found):
            above = [other.cells for other in table.rows if other.number < row.number]
            addends = (
                sum(is_number(own[at]) for own in above) for at in table.columns if row.cells[at]
            )
            if sum(count > 1 for count in addends) > 2:  # Fewer could add up by chance.
                found[row.number] = Role.IGNORE
    return found


def names_in(table: Table) -> list[str]:
    """The words of another table that could be names: not its headings, nor a total's label."""
    top = next((row.filled for row in table.rows if row.filled[1:]), [])
    labels = v.LABELS | v.LOWER | v.GROUP | v.DETAIL
    furniture = {cell for cell in top if headings.says_only(cell, labels)}
    if furniture:
        furniture |= {
            cell for cell in top if cells.place_in(cell) or headings.says(cell, v.NAME | v.FAMILY)
        }
    if any(map(is_number, top)):
        furniture &= set(top[:1])
    if len(top) > 6 or not furniture - {c for c in top if c.casefold() in v.ALSO_NAMES}:
        furniture = {cell for cell in furniture if cell.casefold() not in v.ALSO_NAMES}
    for row in table.rows[-3:]:
        furniture |= {cell for cell in row.filled if _is_total(cell)}
        if not row.filled[1:] and cells.is_prose(row.filled[0]):
            furniture.add(row.filled[0])
    texts = table.rows.texts
    return texts.distinct(texts.as_ids(table.rows.cells), but=["", *furniture])


def totals_in(table: Table) -> set[str]:
    """The labels of the last rows that sum up the others, however they are worded."""
    rows = (row for row in table.rows[-3:] if sums_up(table, row))
    return {cell for row in rows for cell in row.filled if not is_number(cell)}


def with_limits_above(table: Table, stated: Container[int]) -> Table:
    """The table with any row of capacities or minimums from above its header."""

    def is_limit(row: Row) -> bool:
        label, *rest = row.filled
        is_worded = limit_meant(label) in (Role.CAPACITY, Role.MINIMUM)
        return is_worded and bool(rest[1:]) and all(map(is_number, rest))

    found = [row for row in table.above if row.number not in stated and is_limit(row)]
    if not found or table.header is None:
        return table
    whole = Table.of(table.origin, [(r.number, r.written) for r in (*found, *table.rows)], None)
    return replace(table, rows=whole.rows, above=[r for r in table.above if r not in found])


def is_set_apart(table: Table, row: Row) -> bool:
    """Whether it is among the last few rows, after the only blank ones in the table."""
    tail = table.rows[-_ENDS:]
    gaps = [b.number for a, b in pairwise(tail) if b.number > a.number + 1]
    has_line_breaks = any("\n" in cell for other in tail for cell in other.written)
    is_rare = 0 < 3 * len(gaps) <= len(tail) and not (has_line_breaks and table.separator)
    return is_rare and row.number >= gaps[-1]


def _worth_a_look(table: Table) -> Iterable[int]:
    """The rows that could be other than data, and the one above each, which it may only go on."""
    rows = table.rows
    if len(rows) <= _EVERY_ROW_UP_TO:
        return range(len(rows))
    is_odd = rows.texts.satisfy(rows.openings(), _SUSPECT.match)
    is_odd |= rows.reading(table.header.cells if table.header else None)
    is_odd[:_ENDS] = is_odd[-_ENDS:] = True
    is_odd[:-1] |= is_odd[1:]
    return map(int, np.flatnonzero(is_odd))


def _may_be_worded(table: Table, at: int, first: str) -> bool:
    """In the middle of a long table, only a subtotal is looked for."""
    if len(table.rows) <= _EVERY_ROW_UP_TO or at < _ENDS or at >= len(table.rows) - _ENDS:
        return True
    opening = _OPENING.match(first)
    return first.endswith("otal") or (opening is not None and opening[0].lower() in v.TOTAL)


def _is_furniture(row: Row) -> bool:
    return all(not cell.strip("-=:_") or cell.startswith('{"ImportId"') for cell in row.cells)


def _role(table: Table, row: Row, is_name: Callable[[str], bool]) -> Role | None:
    words = [cell for cell in row.filled if not is_number(cell) and not is_blank(cell)]
    if not words or is_name(label := words[0]):
        return None
    has_numbers = any(map(is_number, row.filled[row.filled.index(label) :]))
    role: Role | None = None
    if has_numbers and not words[1:] and label.casefold() not in v.ALSO_NAMES:
        role = limit_meant(label)
    if role not in (Role.CAPACITY, Role.MINIMUM):
        is_total = _is_total(label) and not any(map(is_name, words[1:]))
        whose, _, last = label.rpartition(" ")  # A spreadsheet's own subtotal: "North Count".
        is_total |= has_numbers and last.casefold() in v.TOTAL and is_name(whose)
        is_total |= has_numbers and _SUBTOTAL.search(label) is not None
        is_total &= not words[1:] or all(map(_is_count, words[1:]))
        role = Role.IGNORE if is_total or _is_note(table, row, is_name) else None
    if role is None or (table.header is None and role is not Role.IGNORE):
        return None
    column = row.cells.index(label)  # A label that others choose is an option, or a roommate.
    others = islice((other for other in table.rows if other is not row), 2000)
    is_chosen = any(label in other.cells and other.cells[column] != label for other in others)
    is_choice = is_number(row.filled[0]) and not has_numbers
    is_choice &= (
        table.header is None
        or headings.says(table.heading(column), v.CHOICE)
        or bool(cells.place_in(table.heading(column)))
    )
    return None if is_chosen or is_choice else role


def _is_total(label: str) -> bool:
    found = headings.words(label)
    is_tally = len(found) > 1 and (found[0] in v.COUNT | {"time"} or label.startswith("#"))
    is_tally &= all(word in _OF_A_TOTAL | {"time", "chosen", "picked"} for word in found[1:])
    is_figure = bool(re.fullmatch(r"[^\W\d]+:? [\d.,]+( \w+)?", label)) and found[0] in v.TOTAL
    return is_tally or is_figure or headings.says_only(label, v.TOTAL, _OF_A_TOTAL)


def _is_count(cell: str) -> bool:
    return bool(re.fullmatch(r"\d+ \w+", cell)) and headings.says(cell, v.LABELS | {"response"})


def _is_note(table: Table, row: Row, is_name: Callable[[str], bool]) -> bool:
    first, *rest = row.filled
    if rest:
        is_label = first.endswith(":") or headings.says_only(
            first, v.NOTE, v.FILLER | v.TIME | {"on", "by"}
        )
        is_remark = cells.is_time(rest[0]) or len(rest[0].split()) > 2 or first.endswith(":")
        return (
            is_label
            and headings.says(first, v.NOTE | v.TIME)
            and is_remark
            and not is_name(rest[0])
        )
    return bool(row.cells[table.columns[0]] or headings.says(first, v.NOTE)) and cells.is_prose(
        first
    )


def sums_up(table: Table, row: Row, skipped: Container[int] = ()) -> int:
    """How many numbers a row has, if each is the sum or the mean of those above it; else 0."""
    own = {at: cells.number_in(cell) or 0 for at, cell in enumerate(row.cells) if is_number(cell)}
    if len(table.rows) > 5000 or not any(own.values()):
        return 0
    above = [r for r in table.rows if r.number < row.number and r.number not in skipped]
    is_sum = is_mean = len(above) >= 3
    is_new, top, error = False, 0.0, 0.0
    for at, number in own.items():
        column = [cells.number_in(r.cells[at]) or 0 for r in above if is_number(r.cells[at])]
        error = max(error, abs(sum(column) / (len(column) or 1) - number))
        is_sum, is_mean = is_sum and abs(sum(column) - number) < 0.006, is_mean and error < 0.051
        if not (is_sum or is_mean):
            return 0
        is_new, top = is_new or (number % 1 > 0 and number not in column), max([top, *column])
    is_sum &= max(own.values()) > top
    return len(own) if is_sum or (is_mean and is_new and error < top / 100) else 0
