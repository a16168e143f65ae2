"""What tables with a row per person share: the names, and any weights or capacities beside them."""

import re
import unicodedata
from collections.abc import Iterable

from unpop.errors import Problems, quote
from unpop.formats.draft import Amounts, Side
from unpop.formats.files.grid import Row, Table
from unpop.formats.options import Remarks
from unpop.formats.tables import headings
from unpop.model.names import examples

_AMOUNT_HEADINGS = {
    "weights": ("weight", "weights"),
    "capacities": ("capacity", "capacities", "seats", "quota", "places"),
}
_AMOUNT_PHRASES = {
    "weights": r"(vote|voting|voter) weight",
    "capacities": r"(max|maximum|total|available|(number|no) of|num) "
    r"(capacity|seat|place|slot|spot)"
    r"|(seat|place|slot|spot) available|upper quota|(hospital|school|project|room) capacity"
    r"|(max|maximum) ((number|no) of )?(student|resident|applicant|pupil)",
}


def rows_by_name(table: Table, column: int, rows: list[Row] | None = None) -> dict[str, Row]:
    """Each person's one row."""
    found: dict[str, Row] = {}
    problems = Problems()
    for row in table.rows if rows is None else rows:
        name = table.name(row, column)
        if not name:
            problems.add(table.place(row, column), "this row has no name")
        elif name in found:
            cause = f"{quote(name)} has two rows, this and {found[name].number}: keep one"
            problems.add(table.place(row, column), cause)
        else:
            found[name] = row
    problems.raise_if_any()
    return found


def warn_of_lookalikes(origin: str, names: Iterable[str], what: str, remarks: Remarks) -> None:
    """Warn of names that differ only in case, accents, spaces or punctuation."""
    first: dict[str, str] = {}
    alike = [
        f"{quote(other)} and {quote(name)}"
        for name in names
        if (other := first.setdefault(_bare(name), name)) != name
    ]
    if alike:
        remarks.warn(
            origin, f"read similar names as different {what}: {examples(alike, len(alike))}"
        )


def _bare(name: str) -> str:
    """Punctuation between digits stays: 1.12 and 11.2 are not alike."""
    letters = unicodedata.normalize("NFKD", name).casefold()
    return re.sub(r"(?<!\d)[\W_]|[\W_](?!\d)", "", letters) or name


def amount_columns(table: Table) -> dict[str, int]:
    """The columns headed as weights or capacities, by the document's key for each."""
    worded = {
        key: column
        for key, phrase in _AMOUNT_PHRASES.items()
        for column in table.columns
        if re.fullmatch(phrase, " ".join(headings.words(table.heading(column))))
    }
    return worded | {
        key: column
        for key, vocabulary in _AMOUNT_HEADINGS.items()
        for column in table.columns
        if table.heading(column).casefold() in vocabulary
    }


def name_parts(table: Table) -> list[int]:
    """The columns of first and last names, if the table has both and none of whole names."""
    columns = {"".join(headings.words(table.heading(c))): c for c in table.columns}
    parts = [
        next((columns[word] for word in spellings if word in columns), None)
        for spellings in (
            ("firstname", "givenname", "forename"),
            ("lastname", "familyname", "surname"),
        )
    ]
    if None in parts or columns.keys() & {"name", "fullname"}:
        return []
    return [column for column in parts if column is not None]


def read_amounts(table: Table, rows: dict[str, Row], column: int) -> Amounts:
    """A column of numbers. Whether each is whole and in range is for the model to say."""
    amounts = Amounts()
    for name, row in rows.items():
        cell = row.cells[column]
        value = table.number(row, column)
        amounts.values[name] = int(cell) if cell.isdecimal() else _whole_if_nearly(value)
        amounts.places[name] = table.place(row, column)
    return amounts


def add_amounts(side: Side, table: Table, rows: dict[str, Row]) -> None:
    for key, column in amount_columns(table).items():
        setattr(side, key, read_amounts(table, rows, column))


def _whole_if_nearly(value: float) -> float:
    """3.0000000000000004 is 3."""
    return round(value) if round(value) and abs(value - round(value)) < 1e-9 else value or 0
