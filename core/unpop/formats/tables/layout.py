"""Making sense of a table of preferences: where its header is, and which layout it has."""

import re
from collections import Counter
from dataclasses import replace
from itertools import chain

from unpop.errors import InputError, quote, refusal
from unpop.formats.files.grid import Row, Table, as_id, column_letters, is_number, is_whole
from unpop.formats.options import LAYOUTS, Options, Remarks
from unpop.formats.tables import headings
from unpop.model.names import close_spelling, examples, tidy

HEADER_WITHIN = 30
"""How many rows from the top a header is looked for."""


def headed(table: Table, options: Options, remarks: Remarks) -> Table:
    """The table with its header set apart, and without titles, totals or unwanted rows."""
    if not table.rows:
        raise refusal(table.origin, "is empty")
    uses: Counter[str] = Counter()  # How many rows hold each name.
    for cell, count in Counter(chain.from_iterable(set(row.cells) for row in table.rows)).items():
        uses[as_id(cell)] += count
    at = _header_index(table, options, uses)
    if at is None:
        at = next((i for i, row in enumerate(table.rows) if not _is_title(row, uses)), 0)
        body = replace(table, rows=table.rows[at:])
    else:
        body = table.below(at)
    skipped = table.rows[:at]
    rows = [row for row in body.rows if not _is_furniture(row, body.header)]
    if len(rows) > 1 and is_total(rows[-1]) and uses[rows[-1].filled[0]] == 1:
        skipped.append(rows.pop())
    remarks.ignore("row", [" ".join(row.filled) for row in skipped])
    for heading, value in options.where:
        column = column_named(body, heading)
        rows = [row for row in rows if as_id(row.cells[column]) == as_id(tidy(value))]
        if not rows:
            raise refusal(table.origin, f"no row has {quote(value)} under {quote(heading)}")
    if not rows:
        raise refusal(table.origin, "has a header, but no rows under it")
    return replace(body, rows=rows)


def layout_of(table: Table, options: Options) -> str:
    """One of ``LAYOUTS``. Where two fit equally well, the refusal names the flag."""
    if options.format in LAYOUTS:
        return options.format
    if options.number_column:
        return "ratings"
    headed = [column for column in table.columns if table.heading(column)]
    has_number_column = any(_is_number_heading(table.heading(column)) for column in headed)
    if options.choice_columns:
        names = table.values(leading_column(table, options))
        one_to_a_row = has_number_column and not options.choice_columns[1:]
        return "ratings" if one_to_a_row and len(set(names)) < len(names) else "choices"
    if len(table.columns) < 2:
        raise refusal(
            table.origin,
            "has only one column: separate cells with commas, semicolons or tabs, "
            "or name another format with --format",
        )
    if table.header is None:
        return _layout_without_header(table, options)
    if any(headings.choice_number(cell) is not None for cell in table.header.cells):
        return "choices"

    if len(headed) == 2 and headings.says_only(table.heading(headed[1]), headings.CHOICE):
        return "choices"  # "name,choices", and each list runs on to the right.
    numbered = numbered_columns(table)
    if has_number_column and headed[2:]:
        if all(_is_number_heading(table.heading(column)) for column in headed[1:]):
            return "matrix"  # "name,north score,south score"
        return "choices" if numbered[1:] and not _is_pair(table, numbered, headed) else "ratings"
    if len(headed) == 3 and _counts_choices(table, *headed[:2]):
        return "ratings"

    rest = [c for c in table.columns[1:] if not headings.says(table.heading(c), headings.TIME)]
    numeric = [column for column in rest if _holds_numbers(table, column)]
    if len(table.columns) == 3 and numeric[-1:] == rest[1:]:
        # The columns of a matrix of roommates are headed by the names of its rows.
        strangers = table.words.isdisjoint(map(as_id, table.header.cells))
        unlike_matrix = options.kind == "roommates" and strangers and not numbered[1:]
        if unlike_matrix or _has_row_per_choice(table):
            return "ratings"
    filled = [column for column in numbered or rest if table.values(column)]
    of_numbers = len(set(filled).intersection(numeric))
    if filled and (2 * of_numbers < len(filled) if numbered else not of_numbers):
        return "choices"
    is_grid = numbered and re.search(r"\[\D", table.heading(numbered[0]))  # "Rank [Project 1]"
    if numbered and not is_grid and not options.numbers and _could_be_ids(table, numbered):
        raise refusal(
            table.place(table.header),
            "the cells could be ranks or scores, or the ids of 1st, 2nd and later choices: "
            "give --numbers ranks, --numbers scores or --format choices",
        )
    return "matrix"


def numbered_columns(table: Table) -> list[int]:
    """The longest run of headings that count up from 0 or 1, such as ``Q3_1, Q3_2``, in order."""
    runs: dict[str, dict[int, int]] = {}
    for column in table.columns:
        heading = as_id(table.heading(column))
        if match := re.fullmatch(r"(.{0,200}?)([0-9]{1,6})(\D{0,200})", heading):
            runs.setdefault(f"{match[1]}#{match[3]}".casefold(), {})[int(match[2])] = column
    counting = [r for r in runs.values() if min(r) <= 1 and max(r) - min(r) + 1 == len(r)]
    run = max(counting, key=len, default={})
    return [run[number] for number in sorted(run)]


def column_named(table: Table, name: str) -> int:
    """The column with this heading or, failing that, with this letter."""
    wanted = tidy(name).casefold()
    found = [c for c in table.columns if as_id(table.heading(c)).casefold() == wanted]
    found = found or [c for c in table.columns if column_letters(c).casefold() == wanted]
    if len(found) == 1:
        return found[0]
    cause = f"has no column {quote(name)}{close_spelling(name, map(table.heading, table.columns))}"
    if found:
        cause = f"has {len(found)} columns headed {quote(name)}, so give the letter of one"
    raise refusal(table.origin, f"{cause}; {listing(table, table.columns)}")


def leading_column(table: Table, options: Options) -> int:
    """The names' column where no heading points to one."""
    return column_named(table, options.name_column) if options.name_column else table.columns[0]


def listing(table: Table, columns: list[int]) -> str:
    shown = ", ".join(quote(table.describe(column)) for column in columns[:12])
    return f"the columns are {shown}{', ...' if columns[12:] else ''}"


def is_total(row: Row) -> bool:
    filled = row.filled
    totals = [cell for cell in filled if not is_number(cell)]
    return len(totals) == 1 and headings.says_only(totals[0], headings.TOTAL | {"grand"})


def name_column(table: Table, free: list[int], options: Options, mentioned: set[str]) -> int:
    """Which of the ``free`` columns says whose row it is. ``mentioned`` names recur elsewhere."""
    if options.name_column is not None:
        return column_named(table, options.name_column)
    free = [
        column
        for column in free
        if any(row.cells[column] for row in table.rows)
        and not headings.says(table.heading(column), headings.TIME)
    ]
    grades = {column: grade for column in free if (grade := _name_grade(table.heading(column)))}

    def is_mentioned(column: int) -> bool:
        return 2 * sum(as_id(row.cells[column]) in mentioned for row in table.rows) > len(
            table.rows
        )

    best = list(filter(is_mentioned, grades)) or list(grades)
    best = [column for column in best if grades[column] == max(map(grades.__getitem__, best))]
    best = best or list(filter(is_mentioned, free)) or free
    if len(best) == 1:
        return best[0]
    shown = examples((quote(table.describe(column)) for column in best), len(best))
    cause = f"the names could be under any of {shown}" if best else "no column holds the names"
    raise refusal(table.origin, f"{cause}: choose one with --name-column")


def _name_grade(heading: str) -> int:
    """How surely a heading is over people's names; 0 if it is not."""
    found = set(headings.words(heading))
    if "name" in found and not headings.says(heading, headings.RIGHT):
        return 2 if found & {"first", "last", "given", "family", "user"} else 4
    if headings.says(heading, headings.LEFT | headings.RIGHT | headings.PERSON - {"id", "from"}):
        return 3 if len(found) <= 3 else 1
    return 2 if found & {"id", "code"} else int(bool(found & {"email", "mail", "username"}))


def _header_index(table: Table, options: Options, uses: Counter[str]) -> int | None:
    if options.header_row is not None:
        numbers = [row.number for row in table.rows]
        if options.header_row and options.header_row not in numbers:
            raise refusal(table.origin, f"--header-row {options.header_row} is an empty row")
        return numbers.index(options.header_row) if options.header_row else None

    top = table.rows[:HEADER_WITHIN]
    named = {tidy(name).casefold() for name in options.named_columns}
    for at, row in enumerate(top):
        if named and named <= {cell.casefold() for cell in row.cells}:
            return at
    # The row most surely a header: one above it may name groups of columns, or be a title.
    last = next(
        (at for at, row in enumerate(top) if row.filled[2:] and _recurs(row, uses)), len(top)
    )
    signs = [_header_signs(row, uses) for row in top[: last + 1]]
    if max(signs):
        return signs.index(max(signs))
    start = next((at for at in range(len(top)) if not _is_preamble(table, at, uses)), 0)
    row = top[start]
    if _is_plain_header(table.below(start), options, uses):
        return start
    if _recurs(row, uses) or options.format == "choices":
        return None
    if len(table.columns) < 2 or all(map(is_number, row.filled[1:])):
        return None
    raise _unsure_header(table, row)


def _header_signs(row: Row, uses: Counter[str]) -> int:
    """How many cells read as headings, if the row has choice columns or a column of ranks."""
    filled = row.filled
    choices = [cell for cell in filled if headings.choice_number(cell) is not None]
    others = sum(headings.says_only(cell, headings.ANY) for cell in filled)
    if choices and filled[1:] and (others or all(uses[cell] == 1 for cell in choices)):
        return 2 * len(choices) + others  # Without others, they may be a grid's answers.
    numbers = [cell for cell in filled if _is_number_heading(cell) and uses[cell] == 1]
    return others if filled[2:] and numbers else 0


def _recurs(row: Row, uses: Counter[str]) -> bool:
    """Whether another row has one of this row's cells, as data does and a header seldom does."""
    return any(uses[as_id(cell)] > 1 for cell in row.filled)


def _is_plain_header(body: Table, options: Options, uses: Counter[str]) -> bool:
    assert body.header is not None
    cells = [body.header.cells[column] for column in body.columns]
    ends = cells[0], cells[-1]
    if not cells[0] or any("\\" in cell for cell in ends):
        return True
    vocabulary = headings.ANY | {"your", "full", "number", "no", "address"}
    if any(headings.says_only(cell, vocabulary) and uses[cell] == 1 for cell in cells):
        return True
    if any(map(is_number, cells[1:])):  # Numbered columns, under a corner that is no one's name.
        under_corner = body.values(body.columns[0])
        numbered_rows = bool(under_corner) and all(map(is_number, under_corner))
        labelled = numbered_rows or (options.numbers and all(map(is_number, cells[1:])))
        over_names = {body.is_numeric(c) for c in body.columns[1:] if body.values(c)} == {False}
        return bool(labelled or over_names) and not is_number(cells[0])
    numeric = sum(_holds_numbers(body, c) for c in body.columns[1:] if body.values(c))
    return 2 * numeric >= len(cells) - 1 > 0


def _is_preamble(table: Table, at: int, uses: Counter[str]) -> bool:
    """A title, a detail of the export, or a row of names for groups of columns."""
    row, below = table.rows[at], table.rows[at + 1 : at + HEADER_WITHIN]
    if not below or (len(table.columns) == 2 and not row.cells[table.columns[0]]):
        return False  # The second is the header of a matrix with one column.
    if _is_title(row, uses):
        return True
    if any(uses[as_id(cell)] > 1 for cell in row.filled if not is_number(cell)):
        return False
    widest = max(len(other.filled) for other in below)
    has_gaps = "" in row.cells[row.cells.index(row.filled[0]) : row.cells.index(row.filled[-1])]
    is_worded = all(headings.says_only(cell, headings.ANY) for cell in row.filled)
    is_short = len(row.filled) <= 2 < widest - 1 and not is_worded
    over_header = any(
        headings.says_only(cell, headings.PERSON | headings.LEFT) for cell in below[0].filled
    )
    return len(row.filled) < widest and (has_gaps or is_short or over_header)


def _is_title(row: Row, uses: Counter[str]) -> bool:
    first, *rest = row.filled
    return first.startswith("# ") or first.endswith(":") or (not rest and uses[as_id(first)] == 1)


def _is_furniture(row: Row, header: Row | None) -> bool:
    """A ruled line, the header again, or the row of column ids that Qualtrics adds."""
    if header is not None and row.cells == header.cells:
        return True
    return all(not cell.strip("-=:") or cell.startswith('{"ImportId"') for cell in row.cells)


def _is_number_heading(heading: str) -> bool:
    if headings.is_choice_number(heading):
        return True
    found = headings.words(heading)
    return 0 < len(found) <= 2 and found[-1] in headings.NUMBER and not found[0].isdigit()


def _is_pair(table: Table, numbered: list[int], headed: list[int]) -> bool:
    """Whether the numbered headings are the two people of ``person1,person2,score``."""
    if len(numbered) != 2:
        return False
    are_people = headings.says(table.heading(numbered[0]), headings.PERSON | headings.LEFT)
    return len(headed) == 3 or (are_people and numbered[-1] < headed[-1])


def _counts_choices(table: Table, first: int, second: int) -> bool:
    """Whether ``student,choice,project`` has a row per choice, with its number in the middle."""
    if not headings.says_only(table.heading(second), headings.CHOICE):
        return False
    names = table.values(first)
    return len(set(names)) < len(names) and table.is_numeric(second)


def _holds_numbers(table: Table, column: int) -> bool:
    values = table.values(column)[:200]
    numbers = sum(is_number(cell) or headings.choice_number(cell) is not None for cell in values)
    return 2 * numbers >= len(values)


def _has_row_per_choice(table: Table) -> bool:
    """Whether a table of three columns has names in its second, or people in several rows."""
    first, second, _ = table.columns
    if headings.says_only(table.heading(second), headings.CHOSEN | headings.RIGHT):
        return True
    names = table.values(first)
    return not _holds_numbers(table, second) or len(set(names)) <= 0.75 * len(names)


def _could_be_ids(table: Table, columns: list[int]) -> bool:
    return all(is_whole(as_id(cell)) for column in columns for cell in table.values(column))


def _layout_without_header(table: Table, options: Options) -> str:
    *_, last = columns = table.columns
    if len(columns) == 3 and table.values(last) and table.is_numeric(last):
        if not table.is_numeric(columns[1]):
            return "ratings"
        if _has_row_per_choice(table) or options.numbers:
            raise _unsure_layout(table)
    if options.numbers and all(map(table.is_numeric, columns[1:])):
        raise _unsure_layout(table)
    return "choices"


def _unsure_layout(table: Table) -> InputError:
    return refusal(
        table.origin,
        "has no header to say what its numbers are: give --format choices (a row per person), "
        "--format ratings (a row per choice) or --format matrix",
    )


def _unsure_header(table: Table, row: Row) -> InputError:
    return refusal(
        table.place(row),
        f"cannot tell whether {quote(', '.join(row.filled))} is a header or someone's choices: "
        f"give --header-row {row.number}, or --header-row 0 if there is no header",
    )
