"""A grid of cells from a CSV file or a sheet, and what a cell can mean."""

import math
import re
import unicodedata
from collections.abc import Container, Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache, cached_property
from itertools import chain, pairwise
from typing import NamedTuple, Self

from unpop.errors import InputError, quote, refusal
from unpop.model.names import tidy

MAX_CELLS = 20_000_000
UNCALCULATED = "#FORMULA!"
"""Stands in a cell whose formula was saved without its value."""

_NOBODY = {"", "0", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "none", "null"}
_NOBODY |= {"nobody", "unmatched", "unassigned", "unallocated", "unplaced", "n.a."}
_NOBODY |= {"not matched", "not assigned", "not allocated", "no preference", "no choice", "no one"}
_FAULTS = {"#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", UNCALCULATED}
_FLOAT_ID = re.compile(r"\d{1,18}[.,]0{1,2}|\d([.,]\d{1,20})?[eE]\+[01]?\d", re.ASCII)
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)? ?%?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


class Row(NamedTuple):
    number: int
    """The line of a file, or the row of a sheet, from 1."""
    cells: list[str]
    """Tidied, and as many as the table is wide."""
    written: list[str]
    """The same cells, untouched."""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Table:
    """The rows that hold something, and the header once it has been found."""

    origin: str
    rows: list[Row]
    separator: str | None = None
    """None for a sheet."""
    header: Row | None = None
    above: list[Row] = field(default_factory=list)
    """Titles and the like, which come before the header or the data."""
    lines: tuple[int, ...] = ()
    """In a turned table, the line or row of the file that each column was."""

    @classmethod
    def of(cls, origin: str, rows: list[tuple[int, list[str]]], separator: str | None) -> Self:
        """Tidy the numbered rows and make them equally wide."""
        tidied_once = cache(_tidied)  # A name recurs in many cells.
        tidied = [Row(number, list(map(tidied_once, cells)), cells) for number, cells in rows]
        kept = [row for row in tidied if any(row.cells)]
        width = max((len(row.cells) for row in kept), default=0)
        check_cell_count(origin, width * len(kept))
        for row in kept:
            padding = [""] * (width - len(row.cells))
            row.cells.extend(padding)
            row.written.extend(padding)
        return cls(origin, kept, separator)

    @cached_property
    def columns(self) -> list[int]:
        """The columns that hold something."""
        rows = [self.header, *self.rows] if self.header else self.rows
        width = len(rows[0].cells) if rows else 0
        return [column for column in range(width) if any(row.cells[column] for row in rows)]

    @cached_property
    def words(self) -> set[str]:
        """Every name that a cell under the header could stand for."""
        cells = set(chain.from_iterable(row.cells for row in self.rows))
        return set(map(as_id, cells)) - {""}

    def heading(self, column: int) -> str:
        return self.header.cells[column] if self.header else ""

    def describe(self, column: int) -> str:
        return self.heading(column) or self.column_name(column)

    def column_label(self, column: int) -> str:
        """What the file as saved calls it: a letter, or a number if the table is turned."""
        return str(self.lines[column]) if self.lines else column_letters(column)

    def row_label(self, row: Row) -> str:
        return column_letters(row.number - 1) if self.lines else str(row.number)

    def column_name(self, column: int) -> str:
        return f"{'row' if self.lines else 'column'} {self.column_label(column)}"

    def row_name(self, row: Row) -> str:
        return f"{'column' if self.lines else 'row'} {self.row_label(row)}"

    def values(self, column: int) -> list[str]:
        """A column's cells, without those that mean nothing."""
        return [row.cells[column] for row in self.rows if not is_blank(row.cells[column])]

    def is_numeric(self, column: int) -> bool:
        """Whether most of a column is numbers, so that one bad cell is reported as such."""
        values = self.values(column)
        return 2 * sum(map(is_number, values)) >= len(values)

    def below(self, at: int) -> Self:
        """The table whose header is ``rows[at]``."""
        return replace(self, header=self.rows[at], rows=self.rows[at + 1 :], above=self.rows[:at])

    def from_row(self, at: int) -> Self:
        """The table with no header, whose data starts at ``rows[at]``."""
        return replace(self, rows=self.rows[at:], above=self.rows[:at])

    def untitled(self) -> Self:
        """The table from its first row of several cells. Turned, a title would be a column."""
        start = next((at for at, row in enumerate(self.rows) if row.filled[1:]), 0)
        return replace(self, rows=self.rows[start:]) if start else self

    def turned(self) -> Self:
        """The table whose rows are this one's columns."""
        rows = [
            Row(at + 1, [r.cells[at] for r in self.rows], [r.written[at] for r in self.rows])
            for at in self.columns
        ]
        return replace(self, rows=rows, above=[], lines=tuple(row.number for row in self.rows))

    def filled_down(self, columns: Iterable[int], marks: Container[str] = ("",)) -> Self:
        """The table in which each of these marks, in these columns, is the cell above it."""
        rows = [Row(row.number, row.cells[:], row.written[:]) for row in self.rows]
        for column in columns:
            for above, row in pairwise(rows):
                if row.cells[column] in marks and above.cells[column]:
                    row.cells[column], row.written[column] = (
                        above.cells[column],
                        above.written[column],
                    )
        return replace(self, rows=rows)

    def split_on_spaces(self) -> Self:
        """A text file with no separator, read again with spaces for one."""
        if self.separator is None or any(len(row.cells) > 1 for row in self.rows):
            return self
        return self.of(self.origin, [(r.number, r.cells[0].split()) for r in self.rows], " ")

    def place(self, row: Row, column: int | None = None) -> str:
        line, letter = row.number, None if column is None else column_letters(column)
        if self.lines:
            if column is None:
                return f"{self.origin}, {self.row_name(row)}"
            line, letter = self.lines[column], self.row_label(row)
        if letter is None:
            return f"{self.origin}, {'row' if self.separator is None else 'line'} {line}"
        if self.separator is None:
            return f"{self.origin}, cell {letter}{line}"
        return f"{self.origin}, line {line}, column {letter}"

    def name(self, row: Row, column: int) -> str:
        """The name in a cell; empty if the cell is."""
        if row.cells[column] in _FAULTS:
            raise self._fault(row, column, "a name")
        return as_id(row.cells[column])

    def number(self, row: Row, column: int) -> float:
        """The number in a cell, written with a decimal point or a decimal comma."""
        cell = row.cells[column]
        if not is_number(cell):
            raise self._fault(row, column, "a number")
        match = _MAYBE_THOUSANDS.fullmatch(cell)
        typed_as_text = self.separator is None and cell.endswith("0")  # No float is printed so.
        if match and (typed_as_text or match[1] not in self._decimal_marks):
            raise refusal(
                self.place(row, column),
                f"in {quote(cell)}, {quote(match[1])} could mark decimals or thousands: "
                "write the number with no thousands separator, and not three decimals",
            )
        value = float(cell.replace(",", ".").rstrip(" %"))
        if not math.isfinite(value):
            raise self._fault(row, column, "a number")
        return value / 100 if cell.endswith("%") else value

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some cell shows to be decimal. A point is, unless the file is European."""
        sure = [
            cell
            for cell in {cell for row in self.rows for cell in row.cells}
            if is_number(cell) and not _MAYBE_THOUSANDS.fullmatch(cell)
        ]
        marks = {mark for mark in ".," if any(mark in cell for cell in sure)}
        return marks if self.separator == ";" or "," in marks else {"."}

    def _fault(self, row: Row, column: int, expected: str) -> InputError:
        cell = row.cells[column]
        cause = f"{quote(cell)} is not {expected}" if cell else f"is blank, but needs {expected}"
        if cell == UNCALCULATED:
            cause = "its formula has no saved value: open the workbook and save it again"
        elif cell in _FAULTS:
            cause = f"holds the spreadsheet error {cell}, not {expected}"
        return refusal(self.place(row, column), cause)


def check_cell_count(origin: str, count: int) -> None:
    if count > MAX_CELLS:
        raise refusal(origin, f"is too large: the limit is {MAX_CELLS:,} cells, blank ones too")


def column_letters(column: int) -> str:
    """A column as a spreadsheet names it: A for 0, AA for 26."""
    letters = ""
    while column >= 0:
        column, letter = divmod(column, 26)
        letters, column = chr(ord("A") + letter) + letters, column - 1
    return letters


def as_id(cell: str) -> str:
    """A cell as a name: an id that was saved as ``1.0`` or ``1e+00`` is ``1``."""
    if cell.isalnum() or not cell[:1].isdigit() or not _FLOAT_ID.fullmatch(cell):
        return cell
    value = Decimal(cell.replace(",", "."))
    return str(int(value)) if value == int(value) else cell


def means_nobody(name: str) -> bool:
    """Whether this is a way to write "nobody", provided that no one has it as a name."""
    return name.casefold() in _NOBODY


def is_blank(cell: str) -> bool:
    """Whether a cell holds neither a name nor a number."""
    return cell != "0" and means_nobody(cell)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_whole(name: str) -> bool:
    """Whether a name is a number short enough to count with."""
    return name.isascii() and name.isdigit() and len(name) <= 18


def _tidied(cell: str) -> str:
    if not cell or (cell.isascii() and cell.isalnum()):
        return cell
    cell = tidy(cell.strip().strip("\0\u200b\ufeff"))
    is_figure = cell.replace("\uff0e", "").isdecimal()
    return unicodedata.normalize("NFKC", cell) if is_figure else cell
