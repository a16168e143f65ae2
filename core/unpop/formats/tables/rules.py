"""Tables of rules: a name and a limit to a row, a pair to a row, or groups and their members."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from unpop.errors import quote, refusal
from unpop.formats.draft import Amounts, PairRow
from unpop.formats.files.grid import Row, Table, as_id, is_blank, is_number, is_whole
from unpop.formats.options import Remarks
from unpop.formats.tables import headings
from unpop.formats.tables.layout import HEADER_WITHIN, listing
from unpop.formats.tables.people import read_amounts, rows_by_name

_GROUP = frozenset(
    {"group", "supervisor", "lecturer", "advisor", "adviser", "tutor", "department", "region"}
)
_MEMBER = headings.RIGHT | {"member"}
_LIMITS = {"minimum": headings.LOWER, "capacity": headings.CAPACITY}
_PREFLIB_HEADER = ["Supervisor", "Capacity", "Projects"]


@dataclass
class Names:
    """The names that a rule's cells could hold."""

    known: set[str]
    aliases: dict[str, str] = field(default_factory=dict)

    @cached_property
    def _folded(self) -> set[str]:
        return {name.casefold() for name in (*self.known, *self.aliases)}

    def __contains__(self, cell: str) -> bool:
        return as_id(cell).casefold() in self._folded

    def meant(self, name: str) -> str:
        return self.aliases.get(name, name)

    def count(self, table: Table, column: int) -> int:
        return len({cell for cell in table.values(column) if cell in self})


def read_limits(table: Table, what: str, names: Names, remarks: Remarks) -> Amounts:
    """A ``minimum`` or a ``capacity`` by name. A blank cell leaves the default."""
    table = _headed(table, names, remarks)
    if not table.rows:
        return Amounts()
    limits = {column: _limit_in(table.heading(column)) for column in table.columns}
    numbers = [column for column, limit in limits.items() if limit == what]
    others = [column for column, limit in limits.items() if limit is None]
    if not numbers and len(others) == len(limits) == 2:
        others, numbers = others[:1], others[1:]
    if len(numbers) != 1 or not others:
        raise refusal(
            table.origin,
            f"needs a column of names and one of numbers headed {quote(what)}; "
            + listing(table, table.columns),
        )
    owners = _column_of_names(table, others, names)
    _ignore_all_but(table, [owners, *numbers], remarks)
    rows = rows_by_name(table, owners, [r for r in table.rows if not is_blank(r.cells[numbers[0]])])
    meant = {names.meant(name): row for name, row in rows.items()}
    if len(meant) < len(rows):
        raise refusal(table.origin, "an alternative has a row by its name and one by its number")
    return read_amounts(table, meant, numbers[0])


def read_rule_pairs(
    table: Table, sides: tuple[Names, Names], labels: tuple[str, str], remarks: Remarks
) -> list[PairRow]:
    """Forced or forbidden pairs, the left side first. A cell may hold several partners."""
    anyone = Names(sides[0].known | sides[1].known, sides[1].aliases)
    table = _headed(table, anyone, remarks)
    if not table.rows:
        return []
    columns = table.columns
    if len(columns) > 2:
        columns = [c for c in columns if any(_names_in(v, anyone) for v in table.values(c))]
    if len(columns) != 2:
        cause = "needs two columns of names, a pair to a row; "
        raise refusal(table.origin, cause + listing(table, table.columns))
    _ignore_all_but(table, columns, remarks)
    meant = [headings.side_meant(table.heading(column), labels) for column in columns]
    if meant[0] != meant[1] and (meant[0] == "right" or meant[1] == "left"):
        columns = columns[::-1]

    def ends(row: Row, end: int) -> list[str]:
        if not (cell := table.name(row, columns[end])):
            raise refusal(table.place(row, columns[end]), "is blank, but a pair needs two names")
        return [sides[end].meant(name) for name in _names_in(cell, anyone) or [cell]]

    return [
        PairRow((one, other), table.place(row))
        for row in table.rows
        for one in ends(row, 0)
        for other in ends(row, 1)
    ]


def read_groups(table: Table, names: Names, capacities: Table | None, remarks: Remarks) -> Amounts:
    """The document's groups, from a row per group or a row per member.

    A table of limits alone takes its members from a column of groups in ``capacities``.
    """
    table = _headed(table, names, remarks)
    owner, members, limits = _group_columns(table)
    _ignore_all_but(table, [owner, *members, *limits.values()], remarks)
    if table.header and table.header.filled == _PREFLIB_HEADER:
        names = _by_number_in_name(table, names, remarks)
    titles = {table.name(row, owner) for row in table.rows}
    possible = Names(names.known | titles, names.aliases)
    groups = Amounts()
    for row in table.rows:
        if not (title := table.name(row, owner)):
            raise refusal(table.place(row, owner), "this row has no group")
        group = groups.values.setdefault(title, {"members": []})
        groups.places.setdefault(title, table.place(row))
        for cell in filter(None, (table.name(row, column) for column in members)):
            group["members"] += map(names.meant, _names_in(cell, possible) or _split(cell))
        for key, column in limits.items():
            if not is_blank(row.cells[column]):
                (limit,) = read_amounts(table, {title: row}, column).values.values()
                if group.setdefault(key, limit) != limit:
                    cause = f"{quote(title)} has the {key} {limit} here, and {group[key]} above"
                    raise refusal(table.place(row, column), cause)
    if not members:
        _add_members(groups, table, capacities, names)
    return _apart_from(names, groups, table.heading(owner))


def _headed(table: Table, names: Names, remarks: Remarks) -> Table:
    """A header comes after any titles, and holds no number and nobody's name."""
    table = table.split_on_spaces()
    for at, row in enumerate(table.rows[:HEADER_WITHIN]):
        if any(is_number(cell) or cell in names for cell in row.filled):
            break
        if len(row.filled) > 1:
            words = headings.ANY | headings.LOWER | _GROUP
            if not any(headings.says(cell, words) for cell in row.filled):
                break
            remarks.ignore("row", [" ".join(title.filled) for title in table.rows[:at]])
            return table.below(at)
    return table


def _limit_in(heading: str) -> str | None:
    return next((key for key, words in _LIMITS.items() if headings.says(heading, words)), None)


def _column_of_names(table: Table, columns: list[int], names: Names) -> int:
    headed = [column for column in columns if table.heading(column)]  # Not a row index.
    return max(headed or columns, key=lambda column: names.count(table, column))


def _ignore_all_but(table: Table, used: list[int], remarks: Remarks) -> None:
    remarks.ignore("column", [table.describe(c) for c in table.columns if c not in used])


def _split(cell: str) -> list[str]:
    parts = [as_id(part.strip()) for part in re.split("[;,|]", cell) if part.strip()]
    words = [word for part in parts for word in part.split()]
    return words if all(map(is_whole, words)) else parts


def _names_in(cell: str, names: Names) -> list[str]:
    """The one name in a cell, or its several; none unless all are known."""
    readings: Iterable[list[str]] = ([cell], _split(cell), cell.split())
    return next((parts for parts in readings if all(part in names for part in parts)), [])


def _group_columns(table: Table) -> tuple[int, list[int], dict[str, int]]:
    """The column of groups, those of members, and that of each limit."""
    plain = [c for c in table.columns if _limit_in(table.heading(c)) is None]
    headed = [column for column in plain if table.heading(column)]
    owners = [c for c in headed if headings.says(table.heading(c), _GROUP)]
    owners = [c for c in owners if not headings.says(table.heading(c), _MEMBER)] or headed[:1]
    limits: dict[str, int] = {}
    for key in _LIMITS:
        columns = [c for c in table.columns if _limit_in(table.heading(c)) == key]
        own = [column for column in columns if headings.says(table.heading(column), _GROUP)]
        if not own and owners[:1] == headed[:1]:
            own = [c for c in columns if not _is_a_members(table.heading(c))]
        elif columns and not own:
            raise refusal(
                table.origin,
                f"{quote(table.heading(columns[0]))} could be each member's limit or the "
                f"group's: head it 'group {key}' if it is the group's",
            )
        if own[1:]:
            raise refusal(table.origin, f"has two columns for a group's {key}: keep one")
        if own:
            limits[key] = own[0]
    if len(owners) != 1 or not limits:
        raise refusal(
            table.origin,
            "needs a header with 'group', 'members', and 'capacity' or 'minimum'; "
            + listing(table, table.columns),
        )
    others = [column for column in headed if column != owners[0]]
    members = [c for c in others if headings.says(table.heading(c), _MEMBER)]
    if not members and owners != headed[:1]:
        members = headed[:1]
    if members and members[-1] == max(c for c in table.columns if table.heading(c)):
        members += [column for column in plain if column > members[-1]]  # The list runs on.
    return owners[0], members, limits


def _is_a_members(heading: str) -> bool:
    """``Project capacity`` is; ``Max projects`` is the group's."""
    return not _MEMBER.isdisjoint(headings.words(heading)[:1])


def _by_number_in_name(table: Table, names: Names, remarks: Remarks) -> Names:
    """PrefLib's supervisor files write 0 for the alternative 1, which is called ``Project 0``."""
    numbers = {name.removeprefix("Project "): number for name, number in names.aliases.items()}
    if not numbers or not all(map(is_whole, numbers)):
        return names
    if moved := next((item for item in numbers.items() if item[0] != item[1]), None):
        cause = f"read each number as part of a name: {moved[0]} is 'Project {moved[0]}'"
        remarks.warn(table.origin, f"{cause}, which is alternative {moved[1]}")
    for row in table.rows:
        for number in _split(row.filled[-1]) if row.filled[2:] else ():
            if number not in numbers:
                raise refusal(table.place(row), f"there is no {quote(f'Project {number}')}")
    return replace(names, aliases=numbers)


def _add_members(groups: Amounts, table: Table, capacities: Table | None, names: Names) -> None:
    found = list(_memberships(capacities, names)) if capacities else []
    if not found:
        raise refusal(
            table.origin,
            "does not say who is in each group: add a column 'members' here, "
            "or a column 'group' or 'supervisor' to the table of --capacities",
        )
    titles = {title.casefold(): title for title in groups.values}
    for member, title, place in found:
        if title.casefold() not in titles:
            raise refusal(place, f"the group {quote(title)} has no row in the table of groups")
        groups.values[titles[title.casefold()]]["members"].append(member)


def _memberships(table: Table, names: Names) -> Iterator[tuple[str, str, str]]:
    """Each name in a table of capacities, with its group and the cell that says so."""
    table = _headed(table, names, Remarks())
    plain = [c for c in table.columns if _limit_in(table.heading(c)) is None]
    owners = [column for column in plain if headings.says(table.heading(column), _GROUP)]
    if len(owners) == 1 and (others := [column for column in plain if column not in owners]):
        members = _column_of_names(table, others, names)
        for row in table.rows:
            if not is_blank(title := table.name(row, owners[0])):
                yield names.meant(table.name(row, members)), title, table.place(row, owners[0])


def _apart_from(names: Names, groups: Amounts, heading: str) -> Amounts:
    """Where groups and their members are both numbered, group 1 becomes ``supervisor 1``."""
    if not all(map(is_whole, groups.values)) or names.known.isdisjoint(groups.values):
        return groups
    word = next((word for word in headings.words(heading) if word in _GROUP), "group")

    def renamed(table: dict[str, Any]) -> dict[str, Any]:
        return {f"{word} {title}": value for title, value in table.items()}

    return Amounts(renamed(groups.values), renamed(groups.places))
