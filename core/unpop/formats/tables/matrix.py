"""Tables with a row per person, a column per name, and a rank or score in each cell."""

import re

from unpop.errors import quote, refusal
from unpop.formats.draft import Side
from unpop.formats.files.grid import Row, Table, as_id, is_blank, is_number
from unpop.formats.options import Options, Remarks
from unpop.formats.tables import headings
from unpop.formats.tables.layout import name_column
from unpop.formats.tables.numeric import (
    Values,
    check_first_side_chooses,
    names_settle_rows,
    number_in,
    numbers_of,
    to_lists,
    unsure_rows,
)
from unpop.formats.tables.people import (
    add_amounts,
    amount_columns,
    rows_by_name,
    warn_of_lookalikes,
)

_CROSSES = ("x", "X")
"""Mean nobody on the diagonal. Elsewhere one could as well be a tick, and is refused."""
_ABOUT_THE_ROW = headings.TIME | headings.TOTAL | headings.PERSON | headings.LEFT
_DETAILS = frozenset({"age", "year", "of", "study", "gpa", "phone", "number", "cohort", "gender"})


def read_matrix(
    table: Table, options: Options, mentioned: set[str], left: Side | None, remarks: Remarks
) -> Side:
    """``left`` is the first side, when this table is the second's."""
    if table.header is None:
        corner, rows, columns = _unlabelled(table, options)
    else:
        names = _name_column(table, options, mentioned)
        corner, rows = table.heading(names), rows_by_name(table, names)
        columns = _labelled_columns(table, table.header, names, mentioned, remarks)
    warn_of_lookalikes(table.origin, rows, "people", remarks)

    values: Values = {
        person: {
            name: number_in(table, row, column)
            for name, column in columns.items()
            if not is_blank(row.cells[column])
            and not (name == person and row.cells[column] in _CROSSES)
        }
        for person, row in rows.items()
    }
    side = Side(table.origin, {}, corner, list(columns))
    if left is not None and _rows_are_left(side, list(rows), left, options):
        check_first_side_chooses(left, options)
        values = {
            name: {person: given[name] for person, given in values.items() if name in given}
            for name in columns
        }
        side = Side(table.origin, {}, offered=list(rows))
    else:
        add_amounts(side, table, rows)
    numbers = numbers_of(table.origin, _wording(table, corner, columns), options, remarks)
    side.lists = to_lists(table.origin, values, numbers, options, remarks, every_pair=True)
    return side


def _unlabelled(table: Table, options: Options) -> tuple[str, dict[str, Row], dict[str, int]]:
    """A bare grid, perhaps with names down the side. What has no name is numbered from 1."""
    columns = table.columns
    rows = {str(number): row for number, row in enumerate(table.rows, 1)}
    if options.name_column is not None or not table.is_numeric(columns[0]):
        names = name_column(table, columns[:1], options, set())
        rows, columns = rows_by_name(table, names), [c for c in columns if c != names]
    if options.kind == "roommates" and len(rows) == len(columns):
        return "", rows, dict(zip(rows, columns, strict=True))
    return "", rows, {str(number): column for number, column in enumerate(columns, 1)}


def _name_column(table: Table, options: Options, mentioned: set[str]) -> int:
    worded = [c for c in table.columns if not headings.says(table.heading(c), headings.TIME)]
    candidates = [
        column
        for column in worded
        if "\\" in table.heading(column)
        or headings.says_only(
            table.heading(column), headings.PERSON | headings.LEFT | headings.RIGHT
        )
        or _is_text(table, column)
    ]
    first = worded[:1]
    if first and candidates[:1] != first and all(_is_text(table, c) for c in candidates):
        # Numbered people beside a column of remarks: the names are those that are headed as such.
        named = [c for c in candidates if headings.says(table.heading(c), headings.ANY)]
        candidates = named or (first if table.heading(first[0]) in ("", "#") else candidates)
    # A column of fractions is more of the numbers: the names are missing.
    whole = [
        c for c in first if not any(re.fullmatch(r"0[.,]\d+", as_id(v)) for v in table.values(c))
    ]
    return name_column(table, candidates or whole, options, mentioned)


def _labelled_columns(
    table: Table, header: Row, names: int, mentioned: set[str], remarks: Remarks
) -> dict[str, int]:
    """The name at the head of each column of numbers."""
    taken = {names, *amount_columns(table).values()}
    columns: dict[str, int] = {}
    skipped = []
    for column in table.columns:
        if column in taken:
            continue
        heading = table.name(header, column)
        is_remark = _is_text(table, column) or _is_about_the_row(heading, mentioned)
        if is_remark and heading not in table.values(names):
            skipped.append(table.describe(column))
            continue
        in_brackets = re.fullmatch(r".+\[(.+)\]", heading[:1000])  # A grid question of a survey.
        name = in_brackets[1].strip() if in_brackets else heading
        if not name:
            raise refusal(table.place(header, column), "this column has numbers, but no name")
        if columns.setdefault(name, column) != column:
            raise refusal(table.place(header, column), f"{quote(name)} has two columns: keep one")
    if not columns:
        raise refusal(table.origin, "has no column of ranks or scores")
    remarks.ignore("column", skipped)
    return columns


def _is_about_the_row(heading: str, mentioned: set[str]) -> bool:
    """Whether a column of numbers, such as ``Age``, describes the chooser."""
    if headings.says_only(heading, _ABOUT_THE_ROW):
        return True
    return headings.says_only(heading, _ABOUT_THE_ROW | _DETAILS) and heading not in mentioned


def _is_text(table: Table, column: int) -> bool:
    cells = [cell for cell in table.values(column) if cell not in _CROSSES]
    numbers = (is_number(cell) or headings.choice_number(cell) is not None for cell in cells)
    return bool(cells) and not any(numbers)


def _wording(table: Table, corner: str, columns: dict[str, int]) -> str:
    """Any words that say what the numbers are. Answers such as "1st choice" are ranks."""
    cells = (cell for column in columns.values() for cell in table.values(column))
    if not is_number(first := next(cells, "0")) and headings.choice_number(first) is not None:
        return "rank"
    # A grid question says it, unless it has a scale of its own, such as "Rank these (5 is best)".
    question, bracket, _ = table.heading(min(columns.values(), default=0)).partition("[")
    is_plain = bracket and not re.search(r"\d", question) and headings.numbers_meant(question)
    return question.strip() if is_plain else corner


def _rows_are_left(side: Side, rows: list[str], left: Side, options: Options) -> bool:
    if options.right_rows is not None:
        return options.right_rows == "left"
    if (settled := names_settle_rows(rows, side.offered, left)) is not None:
        return settled
    in_rows, in_columns = (set(names) == set(left.lists) for names in (rows, side.offered))
    if in_rows != in_columns:
        return in_rows
    if meant := headings.side_meant(side.heading, (headings.subject(left.heading), "")):
        return meant == "left"
    raise unsure_rows(side.origin)
