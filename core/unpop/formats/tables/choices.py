"""Tables with a row per person and a column per choice, as a survey exports them."""

import re
from collections import Counter
from collections.abc import Callable, Collection

from unpop.errors import quote, refusal
from unpop.formats.draft import Side
from unpop.formats.files.grid import Table, as_id, is_blank, is_whole, means_nobody
from unpop.formats.options import Options, Remarks
from unpop.formats.ranking import as_tiers, flattened, groups_of
from unpop.formats.tables import headings
from unpop.formats.tables.layout import (
    column_named,
    leading_column,
    listing,
    name_column,
    numbered_columns,
)
from unpop.formats.tables.people import (
    add_amounts,
    amount_columns,
    name_parts,
    rows_by_name,
    warn_of_lookalikes,
)
from unpop.model.names import respelling_warnings


def read_choices(table: Table, options: Options, mentioned: set[str], remarks: Remarks) -> Side:
    choices = _choice_columns(table, options)
    taken = {*choices, *amount_columns(table).values()}
    free = [column for column in table.columns if column not in taken]
    cells = {row.cells[column] for row in table.rows for column in choices}
    chosen = {as_id(cell) for cell in cells if not is_blank(cell)}
    parts = [] if options.name_column else name_parts(table)
    if parts:
        whole = [" ".join(row.cells[part] for part in parts).strip() for row in table.rows]
        table = table.with_column("Name", whole)
    joined = table.columns[-1:] if parts else []
    recurring = mentioned if options.kind == "houses" else mentioned | chosen
    names = name_column(table, free + joined, options, recurring)
    rows = rows_by_name(table, names)

    side = Side(table.origin, {}, table.heading(names))
    typed: dict[str, str] = {}
    side.typed = typed
    separator = _list_separator(table, choices, chosen, mentioned | rows.keys(), remarks)
    meanings: dict[str, list[str]] = {}
    for person, row in rows.items():
        side.lists[person] = listed = []
        for column in choices:
            if (meaning := meanings.get(cell := row.cells[column])) is None:
                meanings[cell] = meaning = _split(table.name(row, column), separator)
                for name in meaning:
                    typed.setdefault(name, table.place(row, column))
            listed += meaning
    add_amounts(side, table, rows)
    if table.header is None and options.format is None and all(map(is_whole, side.typed)):
        cause = "has no header, so each row was read as a name and then the ids of its choices"
        remarks.warn(table.origin, f"{cause}; --format or --header-row says otherwise")
    warn_of_lookalikes(table.origin, rows, "people", remarks)
    unused = [c for c in free if c != names and not (names in joined and c in parts)]
    remarks.ignore("column", [table.describe(column) for column in unused])
    if table.header is not None and not options.choice_columns:
        _warn_of_weak_headings(table, choices[0], unused, remarks)
        _warn_of_missed_choice(table, max(choices) + 1, unused, remarks)
    if options.numbers and not options.format and typed and all(map(is_whole, typed)):
        cause = "its numbers were read as the ids of 1st, 2nd and later choices"
        remarks.warn(table.origin, f"{cause}; if they are {options.numbers}, give --format matrix")
    return side


def _list_separator(
    table: Table, choices: list[int], cells: set[str], known: set[str], remarks: Remarks
) -> str | None:
    """What parts the names, if each whole list stands in one cell."""
    filled = [column for column in choices if any(row.cells[column] for row in table.rows)]
    if len(filled) != 1 or headings.choice_number(table.heading(filled[0])) is not None:
        return None
    for separator in ">;, ":
        lists = [cell for cell in cells if separator in cell]
        if not lists:
            continue
        names = {name for cell in lists for name in _split(cell, separator)}
        are_ids = all(name in known or re.search(r"\d", name) for name in names)
        if not known.isdisjoint(lists) or (separator == " " and not are_ids):
            return None
        if broken := sorted(filter(_has_open_bracket, names)):
            raise refusal(
                table.origin,
                f"under {quote(table.describe(filled[0]))}, {quote(broken[0])} opens a bracket: "
                "write each list with no brackets, and a tie with | between the names",
            )
        cause = f"read each cell such as {quote(min(lists))} as a list, best first"
        remarks.warn(table.origin, cause)
        return separator
    return None


def _has_open_bracket(name: str) -> bool:
    return sum(map(name.count, "([{")) > sum(map(name.count, ")]}"))


def _split(cell: str, separator: str | None) -> list[str]:
    parts = cell.split(separator) if separator else [cell]
    return [as_id(name) for name in map(str.strip, parts) if name]


def _warn_of_missed_choice(table: Table, column: int, unused: list[int], remarks: Remarks) -> None:
    """``Last choice`` or a misspelt ``3rd chioce``, just after the choices, may be one more."""
    heading = table.heading(column) if column in unused else ""
    if re.match(r"(?i)\d+(st|nd|rd|th) \w+$|\w+ (choice|preference)$", heading):
        cause = f"did not read {quote(heading)} as a choice"
        remarks.warn(table.origin, f"{cause}; if it is one, list them all with --choice-column")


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
            if not declared and name.isalpha() and _precedes_a_name(name, side):
                cause = f"read {quote(name)} as nobody; if it is a house, give it a capacity"
                remarks.warn(place, cause)
        elif tie := _tie(name, place, known, bool(declared)):
            meanings[name] = tie
    if meanings:
        _rewrite(side, lambda name: meanings.get(name, [name]))
    if not declared:
        _unify_case(side, remarks)
        houses = dict.fromkeys(name for tiers in side.lists.values() for name in flattened(tiers))
        warn_of_lookalikes(side.origin, houses, "houses", remarks)


def _precedes_a_name(word: str, side: Side) -> bool:
    """Padding comes at the end of a list. Further up, the same word could be a name."""
    lists = map(flattened, side.lists.values())
    return any(
        word in names and not all(map(means_nobody, names[names.index(word) :])) for names in lists
    )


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
