"""Whether a table's lists run down its columns, and so it must be turned before it is planned."""

from unpop.formats.files.grid import Table, is_blank, is_number, is_whole
from unpop.formats.options import Options
from unpop.formats.tables import cells, headings, vocabulary
from unpop.formats.tables.evidence import most, sample_of
from unpop.formats.tables.plan import Role
from unpop.formats.tables.stated import column_flags, doubt, transpose_flag


def facing_forward(table: Table, part: str, options: Options, is_stated: bool) -> Table:
    """The table with a person to a row. ``is_stated`` says that flags have named its columns."""
    body = table.untitled()
    if part in options.transpose:
        return body.turned()
    if is_stated or options.format in ("ratings", "matrix") or len(body.rows) > 1000:
        return table
    if len(body.columns) < 2 or len(body.rows) < 2:
        return table
    if _counts_choices_down(body):
        return body.turned()
    if _repeats_across(body):
        ways = {
            transpose_flag(part): "if there is a column per person",
            column_flags(body, part, {body.columns[0]: Role.NAME}): "if there is a row per person",
        }
        cause = "names repeat along the rows and never down a column, as if the lists ran down"
        raise doubt(table.origin, cause, ways)
    return table


def _counts_choices_down(table: Table) -> bool:
    """Whether the first column reads 1st, 2nd and so on, beside names and under other names."""
    first, (top, *rest) = table.columns[0], table.rows
    if any(cells.place_in(cell) or headings.is_number_heading(cell) for cell in top.filled[1:]):
        return False
    is_counted = headings.says_only(top.cells[first], vocabulary.CHOICE | vocabulary.RANK)
    places, answers = [], []
    for row in rest:
        cell = row.cells[first]
        if place := int(cell) if is_counted and is_whole(cell) else cells.place_in(cell):
            places.append(place)
            answers += row.filled[1:]
    is_run = places == list(range(1, len(places) + 1)) and 2 * len(places) >= len(rest)
    is_long = any(
        headings.says_only(cell, vocabulary.LABELS - vocabulary.UPPER) for cell in top.filled[1:]
    )
    is_plain = not most(map(is_number, answers)) or is_counted
    return is_run and is_plain and not is_long


def _repeats_across(table: Table) -> bool:
    """A list names nobody twice, while many lists have the same first choice."""
    top, *rest = sample_of(table.rows)
    if any(
        headings.says(cell, vocabulary.LABELS - vocabulary.UPPER) or cells.place_in(cell)
        for cell in top.filled
    ):
        return False
    rows = [[cell for cell in row.filled if not cells.says_nobody(cell)] for row in rest]
    columns = [
        [cell for row in (top, *rest) if not is_blank(cell := row.cells[column])]
        for column in table.columns
    ]
    across = sum(len(set(row)) < len(row) for row in rows)
    is_text = not any(is_number(cell) for row in rows for cell in row)
    is_whole_top = len(set(top.filled)) == len(table.columns)
    return (
        2 * across >= len(rows)
        and is_text
        and is_whole_top
        and all(len(set(column)) == len(column) for column in columns)
    )
