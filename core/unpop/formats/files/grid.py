"""A grid of cells from a CSV file or a sheet, and what a cell can mean."""

import math
import re
from collections.abc import Container, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import chain
from typing import NamedTuple, Self

import numpy as np

from unpop.errors import InputError, quote, refusal
from unpop.formats.files.rows import Row, Rows
from unpop.formats.files.texts import BLANK, Texts, as_id, coded
from unpop.model.arrays import Indexes, Integers, offsets_of

MAX_CELLS = 20_000_000
UNCALCULATED = "#FORMULA!"
"""Stands in a cell whose formula was saved without its value."""

_NOBODY = {"", "0", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "none", "null"}
_NOBODY |= {"nobody", "unmatched", "unassigned", "unallocated", "unplaced", "n.a."}
_NOBODY |= {"not matched", "not assigned", "not allocated", "no preference", "no choice", "no one"}
_FAULTS = {"#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", UNCALCULATED}
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)? ?%?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


class Cells(NamedTuple):
    """Rows of any length but 0, end to end."""

    strings: list[str]
    """By code: distinct, and the empty one first."""
    codes: Indexes
    numbers: Integers
    """Each row's line."""
    lengths: Integers


@dataclass(frozen=True)
class Table:
    """The rows that hold something, and the header once it has been found."""

    origin: str
    rows: Rows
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
        rows = [row for row in rows if row[1]]
        strings, codes = coded(chain.from_iterable(cells for _, cells in rows))
        numbers = np.array([number for number, _ in rows], np.int64)
        lengths = np.array([len(cells) for _, cells in rows], np.int64)
        return cls.of_codes(origin, Cells(strings, codes, numbers, lengths), separator)

    @classmethod
    def of_codes(cls, origin: str, cells: Cells, separator: str | None) -> Self:
        texts, (_, codes, numbers, lengths) = Texts(cells.strings), cells
        tidied = codes if texts.tidied is None else texts.tidied[codes]
        if not tidied.all():
            kept = np.maximum.reduceat(tidied, offsets_of(lengths)[:-1]) != BLANK
            if not kept.all():
                codes, numbers, lengths = codes[kept.repeat(lengths)], numbers[kept], lengths[kept]
        shape = len(lengths), int(lengths.max(initial=0))
        check_cell_count(origin, shape[0] * shape[1])
        if len(codes) == shape[0] * shape[1]:
            written = codes.reshape(shape)
        else:
            written = np.full(shape, BLANK, np.int32)
            written[np.arange(shape[1]) < lengths[:, None]] = codes
        return cls(origin, Rows.of(texts, numbers, written), separator)

    @cached_property
    def columns(self) -> list[int]:
        """The columns that hold something."""
        cells = self.rows.cells
        is_filled = np.array(cells[:100].any(axis=0))
        if self.header:
            is_filled |= np.array(list(map(bool, self.header.cells)))
        is_filled[~is_filled] = cells[:, ~is_filled].any(axis=0)
        columns: list[int] = np.flatnonzero(is_filled).tolist()
        return columns

    @cached_property
    def words(self) -> set[str]:
        """Every name that a cell under the header could stand for."""
        texts = self.rows.texts
        words = set(texts.distinct(texts.as_ids(self.rows.cells)))
        words.discard("")
        return words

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
        texts, codes = self.rows.texts, self.rows.cells[:, column]
        return texts.spelt(codes[~texts.satisfy(codes, is_blank)])

    def is_numeric(self, column: int) -> bool:
        """Whether most of a column is numbers, so that one bad cell is reported as such."""
        values = self.values(column)
        return 2 * sum(map(is_number, values)) >= len(values)

    def below(self, at: int) -> Self:
        """The table whose header is ``rows[at]``."""
        rows = self.rows
        return replace(self, header=rows[at], rows=rows[at + 1 :], above=list(rows[:at]))

    def from_row(self, at: int) -> Self:
        """The table with no header, whose data starts at ``rows[at]``."""
        return replace(self, rows=self.rows[at:], above=list(self.rows[:at]))

    def untitled(self) -> Self:
        """The table from its first row of several cells. Turned, a title would be a column."""
        start = next((at for at, row in enumerate(self.rows) if row.filled[1:]), 0)
        return replace(self, rows=self.rows[start:]) if start else self

    def turned(self) -> Self:
        """The table whose rows are this one's columns."""
        own, columns = self.rows, np.array(self.columns, np.int64)
        rows = Rows.of(own.texts, columns + 1, own.written.T[columns])
        return replace(self, rows=rows, above=[], lines=tuple(own.numbers.tolist()))

    def filled_down(self, columns: Iterable[int], marks: Container[str] = ("",)) -> Self:
        """The table in which each of these marks, in these columns, is the cell above it."""
        own, written = self.rows, self.rows.written.copy()
        for column in columns:
            codes = own.cells[:, column]
            is_mark = own.texts.satisfy(codes, marks.__contains__)
            source = np.arange(len(own))
            for at in (np.flatnonzero(is_mark[1:]) + 1).tolist():
                if codes[source[at - 1]] != BLANK:
                    source[at] = source[at - 1]
            written[:, column] = written[source, column]
        return replace(self, rows=Rows.of(own.texts, own.numbers, written))

    def split_on_spaces(self) -> Self:
        """A text file with no separator, read again with spaces for one."""
        if self.separator is None or self.rows.width > 1:
            return self
        return self.of(self.origin, [(r.number, r.cells[0].split()) for r in self.rows], " ")

    def place(self, row: Row, column: int | None = None) -> str:
        return self.place_at(row.number, column)

    def place_at(self, number: int, column: int | None = None) -> str:
        line, letter = number, None if column is None else column_letters(column)
        if self.lines:
            if column is None:
                return f"{self.origin}, column {column_letters(number - 1)}"
            line, letter = self.lines[column], column_letters(number - 1)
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

    def names(self, rows: Rows, columns: list[int]) -> Indexes:
        """The code of :meth:`name` for each of these rows and columns."""
        texts, codes = rows.texts, rows.cells.take(columns, axis=1)
        if faults := [code for code in texts.codes_of(_FAULTS) if code > BLANK]:
            for at, column in np.argwhere(np.isin(codes, faults))[:1].tolist():
                raise self._fault(rows[at], columns[column], "a name")
        return texts.as_ids(codes)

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
            for cell in self.rows.texts.distinct(self.rows.cells)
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


@lru_cache(maxsize=256)
def column_letters(column: int) -> str:
    """A column as a spreadsheet names it: A for 0, AA for 26."""
    letters = ""
    while column >= 0:
        column, letter = divmod(column, 26)
        letters, column = chr(ord("A") + letter) + letters, column - 1
    return letters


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
