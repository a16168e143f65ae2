"""A sheet as any kind of workbook holds it, and the table that it becomes."""

import datetime
from typing import Any, NamedTuple

from unpop.errors import quote
from unpop.formats.files.grid import Table, check_cell_count
from unpop.formats.files.spreadsheet_text import cell_text

Merge = tuple[tuple[int, int], tuple[int, int]]
"""The row and column, from 0, of a merged cell's first corner and of its last."""


class Sheet(NamedTuple):
    title: str
    rows: list[list[Any]]
    """From cell A1, with the empty string for a blank."""
    merges: list[Merge]

    def table(self, origin: str) -> Table:
        """A cell that is merged downwards stands in each of its rows that holds anything else."""
        rows = {
            at: list(map(_text, row))
            for at, row in enumerate(self.rows)
            if row.count("") < len(row)
        }
        spans = [
            (top, column, range(top + 1, min(bottom + 1, len(self.rows))))
            for (top, column), (bottom, _) in self.merges
            if column < len(rows.get(top, ()))
        ]
        check_cell_count(origin, sum(len(below) for _, _, below in spans))
        for top, column, below in spans:
            for row in filter(None, map(rows.get, below)):
                row += [""] * (column + 1 - len(row))
                row[column] = rows[top][column]
        numbered = [(at + 1, row) for at, row in rows.items()]
        return Table.of(f"{origin}, sheet {quote(self.title)}", numbered, None)


def _text(value: object) -> str:
    if type(value) is datetime.date:  # A workbook has one type for both, so midnight is no other.
        value = datetime.datetime.combine(value, datetime.time())
    return cell_text(value)
