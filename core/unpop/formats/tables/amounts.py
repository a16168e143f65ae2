"""Tables of weights or capacities: a name and a number to a row, under any header or none."""

from dataclasses import replace
from typing import Literal, TypeAlias

from unpop.errors import quote, refusal
from unpop.formats.draft import Amounts
from unpop.formats.files.grid import Row, Table, as_id, is_blank, is_number, is_whole
from unpop.formats.options import SHARED_CAPACITY, Remarks
from unpop.formats.tables import headings
from unpop.formats.tables.layout import HEADER_WITHIN, is_total, listing
from unpop.formats.tables.people import read_amounts, rows_by_name
from unpop.model.names import close_spelling

What: TypeAlias = Literal["weight", "capacity"]

_WORDS = {"weight": headings.WEIGHT, "capacity": headings.CAPACITY}
_SUPERVISOR = frozenset({"supervisor", "lecturer"})


def read_capacities(table: Table, known: set[str], remarks: Remarks) -> Amounts:
    """``known`` are the names that the lists use."""
    table, names, numbers = _prepared(table, "capacity", known, remarks)
    for column in table.columns:
        if column != names and headings.says(table.heading(column), headings.LOWER):
            for row in table.rows:
                if not is_blank(row.cells[column]) and table.number(row, column) > 0:
                    raise refusal(table.place(row, column), "lower quotas are not supported")
    amounts = read_amounts(table, rows_by_name(table, names), numbers)
    amounts.heading = table.heading(names)
    _check_names(table, amounts, known)
    return amounts


def read_weights(
    table: Table, sides: list[set[str]], labels: tuple[str, str], remarks: Remarks
) -> dict[str, Amounts]:
    """The weights under their path in the document. ``sides`` are the names of those who vote."""
    table, names, numbers = _prepared(table, "weight", set().union(*sides), remarks)
    if len(sides) < 2 or sides[0].isdisjoint(sides[1]):
        return {"weights": read_amounts(table, rows_by_name(table, names), numbers)}

    column = _side_column(table, names, labels)
    everyone = headings.side_meant(table.heading(names), labels)
    rows: dict[str, list[Row]] = {}
    for row in table.rows:
        name = table.name(row, names)
        side = everyone if column is None else headings.side_meant(row.cells[column], labels)
        if side is None and (column is not None or (name in sides[0] and name in sides[1])):
            raise refusal(
                table.place(row),
                f"{quote(name)} could be on either side: add a column 'side' that says left or "
                "right, or head the names 'left' or 'right'",
            )
        rows.setdefault(side or ("right" if name in sides[1] else "left"), []).append(row)
    return {
        f"weights.{side}": read_amounts(table, rows_by_name(table, names, own), numbers)
        for side, own in rows.items()
    }


def _prepared(
    table: Table, what: What, known: set[str], remarks: Remarks
) -> tuple[Table, int, int]:
    """The table under its header, its column of names and its column of numbers."""
    folded = {name.casefold() for name in known}
    table = _headed(table.split_on_spaces(), what, folded, remarks)
    if not table.rows:
        raise refusal(table.origin, f"has no rows of a name and a {what}")

    def hits(column: int) -> int:
        return len({as_id(row.cells[column]).casefold() for row in table.rows} & folded)

    columns = [c for c in table.columns if not headings.says(table.heading(c), headings.LOWER)]
    numeric = [column for column in columns if table.values(column) and table.is_numeric(column)]
    numbers = [column for column in numeric if headings.says(table.heading(column), _WORDS[what])]
    numbers = numbers or [c for c in columns if headings.says_only(table.heading(c), _WORDS[what])]
    if len(numbers) > 1:
        numbers = [c for c in numbers if what in headings.words(table.heading(c))] or numbers
        numbers = [c for c in numbers if "size" not in headings.words(table.heading(c))] or numbers
    others = [column for column in columns if column not in numbers]
    if not numbers and len(columns) == 2:
        flipped = numeric == columns[:1] and hits(columns[1])
        others, numbers = (columns[1:], columns[:1]) if flipped else (columns[:1], columns[1:])
    headed_others = [column for column in others if table.heading(column)]  # Not a row index.
    names = max(headed_others or others, key=hits, default=None)
    numbers = numbers or [column for column in numeric if column != names]
    if names is None or len(numbers) != 1:
        raise refusal(
            table.origin,
            f"needs a column of names and one of numbers headed {quote(what)}; "
            + listing(table, table.columns),
        )
    unused = (table.describe(c) for c in table.columns if c not in (names, numbers[0]))
    remarks.ignore("column", [heading for heading in unused if heading.casefold() != "side"])
    return table, names, numbers[0]


def _headed(table: Table, what: What, known: set[str], remarks: Remarks) -> Table:
    def has_name(row: Row) -> bool:
        return any(as_id(cell).casefold() in known for cell in row.cells if not is_number(cell))

    def is_header(row: Row) -> bool:
        worded = any(headings.says(cell, _WORDS[what]) for cell in row.cells)
        return worded and len(row.filled) > 1 and not any(map(is_number, row.cells))

    def is_data(row: Row) -> bool:
        filled = row.filled
        numbered = len(filled) > 1 and any(map(is_number, filled)) and not filled[0].endswith(":")
        return numbered or has_name(row)

    top = table.rows[:HEADER_WITHIN]
    start = next((at for at, row in enumerate(top) if is_data(row)), len(top))
    worded = [at for at, row in enumerate(top) if is_header(row)]
    worded = [at for at in worded if not any(map(has_name, top[:at]))]
    at = worded[-1] if worded else start - 1
    if at >= 0 and len(top[at].filled) > 1:
        skipped, table = top[:at], table.below(at)
    else:
        skipped, table = top[:start], replace(table, rows=table.rows[start:])
    if table.rows and is_total(table.rows[-1]) and not has_name(table.rows[-1]):
        skipped, table = [*skipped, table.rows[-1]], replace(table, rows=table.rows[:-1])
    remarks.ignore("row", [" ".join(row.filled) for row in skipped])
    return table


def _side_column(table: Table, names: int, labels: tuple[str, str]) -> int | None:
    for column in table.columns:
        first = table.rows[0].cells[column]
        headed = table.heading(column).casefold() == "side"
        if column != names and (headed or headings.side_meant(first, labels)):
            return column
    return None


def _check_names(table: Table, amounts: Amounts, known: set[str]) -> None:
    """Capacities for the wrong things would leave every house with one seat, and no error."""
    names = list(amounts.values)
    folded = {name.casefold() for name in known}
    strangers = [name for name in names if name.casefold() not in folded]
    supervised = any(headings.says(table.heading(c), _SUPERVISOR) for c in table.columns)
    if supervised and any(all(map(is_whole, name.split())) and " " in name for name in strangers):
        raise refusal(table.origin, SHARED_CAPACITY)
    found = len(names) - len(strangers)
    if known and 2 * found < min(len(names), len(known)):
        raise refusal(
            amounts.places[strangers[0]],
            f"{quote(strangers[0])} is not in the market{close_spelling(strangers[0], known)}, "
            f"and only {found:,} of the {len(names):,} names here are: "
            + (SHARED_CAPACITY if supervised else "are these the right capacities?"),
        )
    if "0" in names and "0" not in known and all(map(is_whole, [*names, *known])):
        top = max(map(int, names))
        if str(top + 1) in known:
            raise refusal(
                amounts.places["0"],
                f"ids here run from 0 to {top}, the market's from 1 to {top + 1}: renumber them",
            )
