"""A market from a table of preferences for each side."""

from dataclasses import replace
from typing import NoReturn

from unpop.errors import refusal
from unpop.formats.draft import Side
from unpop.formats.files.grid import Table
from unpop.formats.options import Options, Remarks
from unpop.formats.tables import headings
from unpop.formats.tables.choices import read_choices
from unpop.formats.tables.layout import headed, layout_of
from unpop.formats.tables.matrix import read_matrix
from unpop.formats.tables.ratings import read_ratings
from unpop.model.names import tidy


def read_table(
    table: Table, options: Options, mentioned: set[str], left: Side | None, remarks: Remarks
) -> Side:
    """One side's lists. ``left`` is the first side, when this table is the second's."""
    if left is not None:
        options = _for_second_table(table, options)
    table = headed(table, options, remarks)
    layout = layout_of(table, options)
    if layout == "choices":
        return read_choices(table, options, mentioned, remarks)
    if layout == "ratings":
        return read_ratings(table, options, left, remarks)
    return read_matrix(table, options, mentioned, left, remarks)


def refuse_without_kind(origin: str, list_each_other: bool) -> NoReturn:
    """One table never settles the kind: it may be all there is, or half of a market."""
    ways = "--kind houses if only these people have preferences, "
    ways += "or --right FILE if the other side has lists too"
    if list_each_other:
        ways = (
            "--kind roommates if anyone may pair with anyone, "
            f"--kind marriage if both sides are here, {ways}"
        )
    raise refusal(origin, f"lists alone do not say which kind of market this is: give {ways}")


def labels_of(sides: list[Side]) -> tuple[str, str]:
    first, second = [*(headings.subject(side.heading) for side in sides), ""][:2]
    return first, second


def _for_second_table(table: Table, options: Options) -> Options:
    """Flags that name columns apply to the second table only where it has those columns too."""
    cells = {cell.casefold() for row in table.rows[:30] for cell in row.cells}

    def has(*names: str) -> bool:
        return all(tidy(name).casefold() in cells for name in names)

    options = replace(
        options,
        numbers=options.right_numbers or options.numbers,
        where=tuple(test for test in options.where if has(test[0])),
    )
    if has(*options.named_columns):
        return options
    return replace(options, name_column=None, choice_columns=(), number_column=None)
