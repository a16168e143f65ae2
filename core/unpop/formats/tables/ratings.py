"""Tables with a row per choice: who chooses, whom, and with what rank or score."""

from unpop.errors import Problems, quote, refusal
from unpop.formats.draft import Side
from unpop.formats.files.grid import Table, as_id, is_blank
from unpop.formats.options import Options, Remarks
from unpop.formats.tables import headings
from unpop.formats.tables.layout import column_named, listing
from unpop.formats.tables.numeric import (
    Values,
    check_first_side_chooses,
    names_settle_rows,
    number_in,
    numbers_of,
    to_lists,
    unsure_rows,
)
from unpop.formats.tables.people import amount_columns
from unpop.model.names import counted, respelling_warnings


def read_ratings(table: Table, options: Options, left: Side | None, remarks: Remarks) -> Side:
    """``left`` is the first side, when this table is the second's."""
    chooser, chosen, number = _columns(table, options)
    if left is not None and _is_reversed(table, chooser, chosen, left, options):
        check_first_side_chooses(left, options)
        chooser, chosen = chosen, chooser
    numbers = numbers_of(table.origin, table.heading(number), options, remarks)
    spelling = _usual_spellings(table, chooser, chosen, remarks)

    values: Values = {}
    typed: dict[str, str] = {}
    lines: dict[tuple[str, str], int] = {}
    problems = Problems()
    incomplete = 0
    for row in table.rows:
        person, name = table.name(row, chooser), table.name(row, chosen)
        if not person:
            problems.add(table.place(row, chooser), "this row has no name")
            continue
        person = spelling.get(person, person)
        given = values.setdefault(person, {})
        if not name or is_blank(row.cells[number]):
            incomplete += 1
        elif lines.setdefault((person, name), row.number) != row.number and not is_blank(name):
            cause = f"{quote(person)} rates {quote(name)} twice, here and in row "
            problems.add(table.place(row), f"{cause}{lines[person, name]}: keep one")
        else:
            given[name] = number_in(table, row, number)
            if name not in typed:
                typed[name] = table.place(row, chosen)
    problems.raise_if_any()

    used = (chooser, chosen, number)
    remarks.ignore("column", [table.describe(c) for c in table.columns if c not in used])
    for key, column in amount_columns(table).items():
        if column not in used:
            cause = f"{quote(table.heading(column))} was not read: give those with --{key}"
            remarks.warn(table.origin, cause)
    if incomplete:
        remarks.ignored.append(f"{counted(incomplete, 'row')} with no choice or no number")
    lists = to_lists(table.origin, values, numbers, options, remarks, every_pair=False)
    return Side(table.origin, lists, table.heading(chooser), typed=typed)


def _columns(table: Table, options: Options) -> tuple[int, int, int]:
    """The chooser's column, the chosen's and the number's."""
    named = (options.name_column, next(iter(options.choice_columns), None), options.number_column)
    chooser, chosen, number = (None if n is None else column_named(table, n) for n in named)
    free = [
        column
        for column in table.columns
        if column not in (chooser, chosen, number)
        and not headings.says(table.heading(column), headings.TIME)
    ]

    def take(*vocabularies: frozenset[str]) -> int | None:
        for vocabulary in vocabularies:
            found = [c for c in free if headings.says(table.heading(c), vocabulary)]
            if len(found) == 1:
                free.remove(found[0])
                return found[0]
        return None

    if number is None:
        number = take(headings.RANK | headings.SCORE, headings.NUMBER)
    if number is None and len(free) == 1 + (chooser is None) + (chosen is None):
        number = _unheaded_number(table, free)
        free.remove(number)
    if chooser is None and chosen is None and len(free) == 2:
        chooser, chosen = free
        if _chosen_comes_first(
            table.heading(chooser), table.heading(chosen), number, free, options
        ):
            chooser, chosen = chosen, chooser
    if chooser is None:
        chooser = take(headings.LEFT, headings.PERSON) if len(free) != 1 else free.pop()
    if chosen is None:
        chosen = take(headings.RIGHT, headings.CHOSEN) if len(free) != 1 else free.pop()
    if chooser is None or chosen is None or number is None or len({chooser, chosen, number}) < 3:
        raise refusal(
            table.origin,
            "the header does not settle who chooses, whom, and with what rank or score: give "
            "--name-column, --choice-column and --number-column; " + listing(table, table.columns),
        )
    return chooser, chosen, number


def _unheaded_number(table: Table, free: list[int]) -> int:
    """The last column, unless it is headed as names and another is headed as choices."""
    counts = [
        column
        for column in free
        if headings.says(table.heading(column), headings.CHOICE) and table.is_numeric(column)
    ]
    return counts[-1] if counts and headings.subject(table.heading(free[-1])) else free[-1]


def _chosen_comes_first(
    first: str, second: str, number: int | None, columns: list[int], options: Options
) -> bool:
    """The chooser comes first, unless the headings, or the place of the number, say otherwise."""
    backwards = number is not None and number < columns[0]
    chosen = headings.CHOSEN
    if backwards or options.kind == "houses":  # Else a project or a hospital may be choosing.
        chosen |= headings.PLACES
    return headings.says(first, chosen) and not headings.says(second, chosen)


def _is_reversed(table: Table, chooser: int, chosen: int, left: Side, options: Options) -> bool:
    """Whether the second side's table has the first side in what was taken for its own column."""
    if options.right_rows is not None:
        return (options.right_rows == "left") == (chooser < chosen)
    one, other = ({as_id(cell) for cell in table.values(c)} for c in (chooser, chosen))
    if (settled := names_settle_rows(one, other, left)) is not None:
        return settled
    heading = table.heading(chooser)
    labels = headings.subject(left.heading), ""
    sides = [headings.side_meant(table.heading(column), labels) for column in (chooser, chosen)]
    if any(sides) and sides[0] != sides[1]:
        return sides[0] == "left" or sides[1] == "right"
    if heading and heading == left.heading and not headings.says(heading, headings.PERSON):
        raise unsure_rows(table.origin)
    return False


def _usual_spellings(table: Table, chooser: int, chosen: int, remarks: Remarks) -> dict[str, str]:
    """One person's rows may differ in case. Not so two who are both listed, or rate one name."""
    rated: dict[str, set[str]] = {}
    for row in table.rows:
        rated.setdefault(as_id(row.cells[chooser]), set()).add(row.cells[chosen])
    listed = set().union(*rated.values())
    usual: dict[str, str] = {}
    respelled = {}
    for name in sorted(rated, key=lambda name: (name not in listed, -len(rated[name]))):
        other = usual.setdefault(name.casefold(), name)
        if other != name and name not in listed and not rated[name] & rated[other]:
            respelled[name] = other
    remarks.warnings += respelling_warnings(respelled)
    return respelled
