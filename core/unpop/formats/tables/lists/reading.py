"""Following a plan to one side's lists."""

from unpop.errors import MAX_VIOLATIONS, Problems, quote, refusal
from unpop.formats.draft import Amounts, Limits, Side
from unpop.formats.files.grid import Row, is_blank, is_whole
from unpop.formats.options import Options, Remarks
from unpop.formats.ranking import Values, to_lists
from unpop.formats.tables import cells
from unpop.formats.tables.limits.reading import limits_in
from unpop.formats.tables.lists.matrix import CROSSES
from unpop.formats.tables.lists.numeric import Scale
from unpop.formats.tables.lists.one_cell import names_in
from unpop.formats.tables.people import amount_in, rows_by_name, warn_of_lookalikes
from unpop.formats.tables.plan import Plan, Role
from unpop.formats.tables.stated import column_flags, row_flag
from unpop.model.names import counted, respelling_warnings


def read_lists(plan: Plan, options: Options, remarks: Remarks) -> Side:
    side = Side(plan.table.origin, {}, plan.table.heading(plan.names[0]) if plan.names else "")
    side.chosen_heading = _chosen_heading(plan)
    if plan.layout == "ratings":
        _read_ratings(plan, side, options, remarks)
        return side
    rows = rows_by_name(plan)
    side.limits = limits_in(plan, rows)
    warn_of_lookalikes(side.origin, rows, "people", remarks)
    (_read_matrix if plan.layout == "matrix" else _read_choices)(plan, rows, side, options, remarks)
    return side


def _chosen_heading(plan: Plan) -> str:
    """A choice's heading, a grid's question, or the far half of ``Student \\ Project``."""
    table = plan.table
    if not plan.options:
        return "".join(map(table.heading, plan.having(Role.CHOICE, Role.LIST)[:1]))
    column, name = min(plan.options.items())
    corner = "".join(map(table.heading, plan.names[:1])).partition("\\")[2]
    return corner or table.heading(column).removesuffix("]").removesuffix(name)


def _read_choices(
    plan: Plan, rows: dict[str, Row], side: Side, options: Options, remarks: Remarks
) -> None:
    table, columns = plan.table, plan.having(Role.CHOICE, Role.LIST)
    typed: dict[str, str] = {}
    side.typed = typed
    if plan.numbers:
        side.lists = _with_numbers_beside(plan, rows, typed, options, remarks)
        return
    meanings: dict[str, list[str]] = {}
    for person, row in rows.items():
        side.lists[person] = listed = []
        for column in columns:
            if (meaning := meanings.get(cell := row.written[column])) is None:
                name = table.name(row, column)
                is_list = plan.columns[column] is Role.LIST and not is_blank(name)
                meaning = names_in(cell, plan.split) if is_list else [name] if name else []
                meanings[cell] = meaning
                for name in meaning:
                    if name not in typed:
                        typed[name] = table.place(row, column)
            listed += meaning
    if table.header is None and options.format is None and all(map(is_whole, typed)):
        cause = "has no header, so each row was read as a name and then the ids of its choices"
        remarks.warn(table.origin, f"{cause}; --format or --header-row says otherwise")
    if options.numbers and not options.format and typed and all(map(is_whole, typed)):
        cause = "its numbers were read as the ids of 1st, 2nd and later choices"
        remarks.warn(table.origin, f"{cause}; if they are {options.numbers}, give --format matrix")


def _with_numbers_beside(
    plan: Plan, rows: dict[str, Row], typed: dict[str, str], options: Options, remarks: Remarks
) -> dict[str, list[str | list[str]]]:
    table, choices, numbers = plan.table, plan.having(Role.CHOICE), plan.having(Role.NUMBER)
    if len(choices) != len(numbers):
        cause = f"has {counted(len(choices), 'choice')} and {counted(len(numbers), 'number')}"
        raise refusal(table.origin, f"{cause} to a row, but each choice needs its own")
    scale, values = Scale(plan, options), Values()
    for person, row in rows.items():
        values[person] = {}
        for choice, column in zip(choices, numbers, strict=True):
            name = table.name(row, choice)
            if name and (number := scale.value(row, column)) is not None:
                values[person].setdefault(name, number)
                typed.setdefault(name, table.place(row, choice))
    return to_lists(
        plan.table.origin, values, plan.numbers or "ranks", options, remarks, every_pair=False
    )


def _read_matrix(
    plan: Plan, rows: dict[str, Row], side: Side, options: Options, remarks: Remarks
) -> None:
    scale, columns = Scale(plan, options), list(plan.options.items())
    values: Values = {}
    for person, row in rows.items():
        given, found = row.cells, scale.found
        values[person] = own = {}
        for column, name in columns:
            if (number := found.get(cell := given[column])) is None:
                if not cell or (name == person and cell in CROSSES):
                    continue
                if (number := scale.value(row, column)) is None:
                    continue
            own[name] = number
    side.offered, side.offered_limits = list(plan.options.values()), _limits_along_rows(plan)
    if plan.is_reversed:
        values = {
            name: {person: own[name] for person, own in values.items() if name in own}
            for name in side.offered
        }
        side.heading, side.chosen_heading, side.offered = "", side.heading, list(rows)
        side.limits, side.offered_limits = side.offered_limits, side.limits
    side.lists = to_lists(
        plan.table.origin, values, plan.numbers or "ranks", options, remarks, every_pair=True
    )


def _limits_along_rows(plan: Plan) -> Limits:
    table, limits = plan.table, Limits()
    for row in table.rows:
        if (role := plan.rows.get(row.number)) not in (Role.CAPACITY, Role.MINIMUM):
            continue
        key = "capacities" if role is Role.CAPACITY else "minimums"
        if getattr(limits, key) is not None:
            way = row_flag(table, plan.part, row, Role.IGNORE)
            raise refusal(table.place(row), f"a row above has the {key} too: give {way}")
        amounts = Amounts()
        for column, name in plan.options.items():
            if role is Role.CAPACITY or not is_blank(row.cells[column]):
                amounts.values[name] = amount_in(table, row, column)
                amounts.places[name] = table.place(row, column)
        setattr(limits, key, amounts)
    return limits


def _read_ratings(plan: Plan, side: Side, options: Options, remarks: Remarks) -> None:
    table, chosen = plan.table, plan.having(Role.CHOICE)[0]
    number = next(iter(plan.having(Role.NUMBER)), None)
    entries = [(name, table.name(row, chosen), row) for name, row in plan.named_rows()]
    chooser = plan.names[0]
    if plan.is_reversed:
        entries = [(name, person, row) for person, name, row in entries]
        chooser, chosen = chosen, chooser
        side.heading, side.chosen_heading = table.heading(chooser), table.heading(chosen)
    spelling, scale = _usual_spellings(entries, remarks), Scale(plan, options)
    values: Values = {}
    typed: dict[str, str] = {}
    problems = Problems()
    incomplete = repeats = 0
    for person, name, row in entries:
        if not person:
            way = row_flag(table, plan.part, row, Role.IGNORE)
            problems.add(table.place(row, chooser), f"this row has no name: add one, or give {way}")
            continue
        given = values.setdefault(person := spelling.get(person, person), {})
        value = None if not name else len(given) + 1 if number is None else scale.value(row, number)
        if value is None:
            incomplete += 1
        elif name in given and not cells.says_nobody(name):
            first = next(r for p, n, r in entries if (spelling.get(p, p), n) == (person, name))
            cause = (
                f"{quote(person)} rates {quote(name)} twice, here and in {table.row_name(first)}"
            )
            way = row_flag(table, plan.part, first, Role.IGNORE)
            problems.add(table.place(row), f"{cause}: keep one, or give {way}")
            if (repeats := repeats + 1) == MAX_VIOLATIONS:
                break
        else:
            given[name] = value
            if name not in typed:
                typed[name] = table.place(row, chosen)
    problems.raise_if_any()
    if incomplete:
        remarks.ignored.append(f"{counted(incomplete, 'row')} with no choice or no number")
    _add_repeated_limits(plan, side, entries)
    side.lists, side.typed = (
        to_lists(
            plan.table.origin, values, plan.numbers or "ranks", options, remarks, every_pair=False
        ),
        typed,
    )


def _add_repeated_limits(plan: Plan, side: Side, entries: list[tuple[str, str, Row]]) -> None:
    """The right side's, from each name's first row. Any other row must agree, or be blank."""
    if not (columns := plan.having(Role.CAPACITY, Role.MINIMUM)):
        return
    rows: dict[str, Row] = {}
    for person, name, row in entries:
        if owner := person if plan.part == "right" else name:
            first = rows.setdefault(owner, row)
            for at in (at for at in columns if row.cells[at] not in ("", first.cells[at])):
                cause = f"{quote(owner)} has another limit in {plan.table.row_name(first)}"
                way = column_flags(plan.table, plan.part, {at: Role.IGNORE})
                raise refusal(plan.table.place(row, at), f"{cause}: make them agree, or give {way}")
    if plan.part == "right":
        side.limits = limits_in(plan, rows)
    else:
        side.offered_limits = limits = limits_in(plan, rows)
        if limits.capacities:
            limits.capacities.heading = side.chosen_heading


def _usual_spellings(entries: list[tuple[str, str, Row]], remarks: Remarks) -> dict[str, str]:
    """One person's rows may differ in case. Not so two who are both listed, or rate one name."""
    rated: dict[str, set[str]] = {}
    for person, name, _ in entries:
        rated.setdefault(person, set()).add(name)
    listed = set().union(*rated.values())
    usual: dict[str, str] = {}
    respelled = {}
    for name in sorted(rated, key=lambda name: (name not in listed, -len(rated[name]))):
        other = usual.setdefault(name.casefold(), name)
        if other != name and name not in listed and not rated[name] & rated[other]:
            respelled[name] = other
    remarks.warnings += respelling_warnings(respelled)
    return respelled
