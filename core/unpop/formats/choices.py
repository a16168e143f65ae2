"""Tables with a row per person and a column per choice, as a survey exports them."""

import re
from collections import Counter
from collections.abc import Callable, Collection

from unpop.errors import quote, refusal
from unpop.formats import headings
from unpop.formats.draft import Side
from unpop.formats.layout import (
    column_named,
    leading_column,
    listing,
    name_column,
    numbered_columns,
)
from unpop.formats.options import Options, Remarks
from unpop.formats.people import add_amounts, amount_columns, rows_by_name, warn_of_lookalikes
from unpop.formats.ranking import as_tiers, flattened, groups_of
from unpop.formats.table import Table, as_id, is_whole, means_nobody
from unpop.model.names import respelling_warnings


def read_choices(table: Table, options: Options, mentioned: set[str], remarks: Remarks) -> Side:
    choices = _choice_columns(table, options)
    taken = {*choices, *amount_columns(table).values()}
    free = [column for column in table.columns if column not in taken]
    if options.kind != "houses" and free[1:]:
        mentioned = mentioned | {as_id(cell) for c in choices for cell in table.values(c)}
    names = name_column(table, free, options, mentioned)
    rows = rows_by_name(table, names)

    side = Side(table.origin, {}, table.heading(names))
    side.typed = {}
    for person, row in rows.items():
        side.lists[person] = listed = []
        for column in choices:
            if name := table.name(row, column):
                listed.append(name)
                if name not in side.typed:
                    side.typed[name] = table.place(row, column)
    add_amounts(side, table, rows)
    if table.header is None and options.format is None and all(map(is_whole, side.typed)):
        cause = "has no header, so each row was read as a name and then the ids of its choices"
        remarks.warn(table.origin, f"{cause}; --format or --header-row says otherwise")
    warn_of_lookalikes(table.origin, rows, "people", remarks)
    unused = [column for column in free if column != names]
    remarks.ignore("column", [table.describe(column) for column in unused])
    if table.header is not None and not options.choice_columns:
        _warn_of_weak_headings(table, choices[0], unused, remarks)
    return side


def _warn_of_weak_headings(table: Table, first: int, unused: list[int], remarks: Remarks) -> None:
    """``Address 1, Address 2`` count up as choices do. Say so, if other columns could be them."""
    heading = table.heading(first)
    if headings.choice_number(heading) is not None or is_whole(as_id(heading)):
        return
    if any(
        not table.is_numeric(c) and not headings.says(table.heading(c), headings.ANY)
        for c in unused
    ):
        cause = f"took the choices to start at {quote(heading)}"
        remarks.warn(table.origin, f"{cause}; if they do not, list them with --choice-column")


def settle_typed_names(
    side: Side, declared: Collection[str], options: Options, remarks: Remarks
) -> None:
    """Once it is known who can be listed: drop the nobodies, and split the ties.

    Houses with no capacities are not ``declared`` anywhere, so only the lists vouch for them.
    """
    if side.typed is None:
        return
    known = {name.casefold() for name in declared or side.typed}
    meanings: dict[str, list[str]] = {}
    for name, place in side.typed.items():
        if name in declared:
            continue
        if means_nobody(name):
            if name != "0" or not _zero_is_a_name(side, declared, options, remarks):
                meanings[name] = []
        elif tie := _tie(name, place, known, bool(declared)):
            meanings[name] = tie
    if meanings:
        _rewrite(side, lambda name: meanings.get(name, [name]))
    if not declared:
        _unify_case(side, remarks)
        houses = dict.fromkeys(name for tiers in side.lists.values() for name in flattened(tiers))
        warn_of_lookalikes(side.origin, houses, "houses", remarks)


def names_in(cell: str) -> list[str]:
    """The names that a cell holds if it is a tie."""
    return [as_id(part.strip()) for part in re.split(r"[|=,;]", cell) if part.strip()]


def _choice_columns(table: Table, options: Options) -> list[int]:
    """The choice columns, best first."""
    if options.choice_columns:
        return [column_named(table, name) for name in options.choice_columns]
    if table.header is None:
        names = leading_column(table, options)
        return [column for column in table.columns if column > names]

    numbered: dict[int, int] = {}
    for column in table.columns:
        if (number := headings.choice_number(table.heading(column))) is None:
            continue
        if numbered.setdefault(number, column) != column:
            raise refusal(
                table.place(table.header, column),
                f"{quote(table.heading(column))} and {quote(table.heading(numbered[number]))} are "
                f"both choice {number}: list the choices, best first, with --choice-column",
            )
    if numbered and (min(numbered) > 1 or max(numbered) - min(numbered) >= len(numbered)):
        missing = next(number for number in range(1, len(numbered) + 2) if number not in numbered)
        raise refusal(
            table.place(table.header),
            f"no column is headed as choice {missing}: list the choices, best first, with "
            f"--choice-column; {listing(table, table.columns)}",
        )
    columns = [numbered[number] for number in sorted(numbered)] or numbered_columns(table)
    columns = columns or _unnumbered_choices(table, options)
    # A list that is longer than the header runs on under no heading.
    for column in range(max(columns) + 1, table.columns[-1] + 1):
        if table.heading(column) or columns != sorted(columns):
            break
        columns.append(column)
    return columns


def _unnumbered_choices(table: Table, options: Options) -> list[int]:
    """Columns such as ``Choice, Choice`` or ``Preferences,,``; with --format, all but the names."""
    columns = [c for c in table.columns if headings.says(table.heading(c), headings.CHOICE)]
    if len({table.heading(column) for column in columns}) == 1:
        return columns
    if options.format == "choices" and table.columns[1:]:
        names = leading_column(table, options)
        if columns := [
            c for c in table.columns if c > names and c not in amount_columns(table).values()
        ]:
            return columns
    raise refusal(
        table.origin,
        "no heading says which columns are choices: list them, best first, with --choice-column, "
        "or give --format choices if all after the names are; " + listing(table, table.columns),
    )


def _zero_is_a_name(
    side: Side, declared: Collection[str], options: Options, remarks: Remarks
) -> bool:
    assert side.typed is not None
    if options.count_from is not None:
        return options.count_from == 0 and not declared
    if declared or not all(is_whole(name) or means_nobody(name) for name in side.typed):
        return False
    for names in map(flattened, side.lists.values()):
        if "0" in names and not all(map(means_nobody, names[names.index("0") :])):
            raise refusal(
                side.typed["0"],
                "0 could be an id or mean nobody: give --count-from 0 if ids start at 0, "
                "or --count-from 1 if it means nobody",
            )
    remarks.warn(side.typed["0"], "read 0 as nobody; if ids start at 0, give --count-from 0")
    return False


def _tie(cell: str, place: str, known: set[str], declared: bool) -> list[str]:
    """The names in a cell such as ``ann | bo`` or ``ann = bo``, if it is not itself a name."""
    parts = names_in(cell)
    if len(parts) < 2 or (declared and cell.casefold() in known):
        return []
    found = [part.casefold() in known for part in parts]
    if re.search("[,;]", cell):
        if all(found) or (not declared and ";" in cell):
            raise refusal(
                place,
                f"{quote(cell)} could be a tie or an order: write a tie with | between the "
                "names, and give an order one name to a cell",
            )
        return []
    return parts if any(found) or not declared else []


def _unify_case(side: Side, remarks: Remarks) -> None:
    """Read a house typed in several ways as its commonest spelling, unless a list has both."""
    lists = [set(flattened(tiers)) for tiers in side.lists.values()]
    uses = Counter(name for tiers in side.lists.values() for name in flattened(tiers))
    usual: dict[str, str] = {}
    respelled = {
        name: other
        for name, _ in uses.most_common()
        if (other := usual.setdefault(name.casefold(), name)) != name
    }
    for names in lists if respelled else []:
        for name in names:
            if respelled.get(name) in names:
                del respelled[name]
    if respelled:
        _rewrite(side, lambda name: [respelled.get(name, name)])
        remarks.warnings += respelling_warnings(respelled)


def _rewrite(side: Side, meaning: Callable[[str], list[str]]) -> None:
    for person, tiers in side.lists.items():
        groups = ([new for name in group for new in meaning(name)] for group in groups_of(tiers))
        side.lists[person] = as_tiers(groups)
