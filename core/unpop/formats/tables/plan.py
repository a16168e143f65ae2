"""A plan says what each column and row of a table is. Whatever follows it guesses nothing."""

from dataclasses import dataclass, field
from enum import StrEnum
from itertools import islice

from unpop.errors import quote
from unpop.formats.files.grid import Row, Table
from unpop.formats.options import Numbers, Remarks


class Role(StrEnum):
    """What a column or a row is. The values are those of ``--column`` and ``--row``."""

    NAME = "name"
    LABEL = "label"
    """A name that is written once, for its own row and the blank ones below."""
    CHOICE = "choice"
    LIST = "list"
    OPTION = "option"
    NUMBER = "number"
    PARTNER = "partner"
    ROOM = "room"
    CAPACITY = "capacity"
    MINIMUM = "minimum"
    WEIGHT = "weight"
    GROUP = "group"
    GROUP_CAPACITY = "group-capacity"
    GROUP_MINIMUM = "group-minimum"
    MEMBER = "member"
    TIME = "time"
    SIDE = "side"
    HEADER = "header"
    DATA = "data"
    IGNORE = "ignore"


_LAYOUTS = {
    None: "not settled",
    "groups": "groups, their members and their limits",
    "choices": "a row per person, with their choices",
    "ratings": "a row per choice",
    "matrix": "a matrix",
    "pairs": "a name and its partners to a row",
    "rooms": "a name and a room to a row",
    "grid": "a grid with a mark for each pair",
    "amounts": "a name and its numbers to a row",
}
_REVERSED: dict[str | None, str] = {
    "matrix": "each column chooses among the rows",
    "ratings": "the choice chooses the name",
}


@dataclass
class Plan:
    table: Table
    """With its header set apart."""
    part: str
    """``left``, ``right``, ``matching``, ``capacities`` and so on."""
    layout: str | None
    columns: dict[int, Role] = field(default_factory=dict)
    """In order: names join, and choices run best first. A column that is absent is ignored."""
    rows: dict[int, Role] = field(default_factory=dict)
    """By their numbers. A row that is absent is data."""
    options: dict[int, str] = field(default_factory=dict)
    """The name that each ``OPTION`` column stands for."""
    split: str | None = None
    """What parts the names in a ``LIST`` cell."""
    numbers: Numbers | None = None
    answers: dict[str, int] = field(default_factory=dict)
    """The rank that each worded answer stands for, by :func:`cells.key`."""
    is_reversed: bool = False
    """The columns of a matrix choose among its rows, or a pair starts with its right end."""

    def having(self, *roles: Role) -> list[int]:
        return [column for column, role in self.columns.items() if role in roles]

    @property
    def names(self) -> list[int]:
        return self.having(Role.NAME, Role.LABEL)

    @property
    def data(self) -> list[Row]:
        if not (roles := self.rows):
            return self.table.rows
        return [row for row in self.table.rows if roles.get(row.number, Role.DATA) is Role.DATA]

    def name_in(self, row: Row) -> str:
        return " ".join(filter(None, (self.table.name(row, column) for column in self.names)))

    def named_rows(self) -> list[tuple[str, Row]]:
        """Each row of data with its name; with its count from 1, if no column holds names."""
        table, names = self.table, self.names
        if not names:
            return [(str(number), row) for number, row in enumerate(self.data, 1)]
        if len(names) == 1:
            found = [(table.name(row, names[0]), row) for row in self.data]
        else:
            found = [(self.name_in(row), row) for row in self.data]
        for at in range(1, len(found)) if self.having(Role.LABEL) else ():
            if not found[at][0]:
                found[at] = found[at - 1][0], found[at][1]
        return found

    def report(self, remarks: Remarks) -> None:
        """Keep the plan for ``--plan``, and put what it leaves out in the summary."""
        table = self.table
        remarks.plans.append(str(self))
        rows = [row for row in table.rows if self.rows.get(row.number) is Role.IGNORE]
        remarks.ignore("row", [" ".join(row.filled) for row in [*table.above, *rows]])
        unused = [c for c in table.columns if self.columns.get(c, Role.IGNORE) is Role.IGNORE]
        remarks.ignore("column", list(map(table.describe, unused)))

    def __str__(self) -> str:
        table, data = self.table, self.data[:200]
        facts = [_LAYOUTS[self.layout], *filter(None, [self.numbers])]
        if self.is_reversed:
            facts.append(_REVERSED.get(self.layout, "the right side comes first"))
        if table.lines:
            facts.append("turned")
        facts.append(f"header in {table.row_name(table.header)}" if table.header else "no header")
        lines = []
        for column in table.columns:
            values = dict.fromkeys(row.cells[column] for row in data if row.cells[column])
            heading = quote(table.heading(column)) if table.heading(column) else ""
            shown = ", ".join(map(quote, islice(values, 3)))
            lines.append((table.column_name(column), heading, self._role(column), shown))
        others = [(row, Role.IGNORE) for row in table.above]
        others += [(row, self.rows[row.number]) for row in table.rows if row.number in self.rows]
        lines += [
            (table.row_name(row), "", role.value, quote(", ".join(row.filled)))
            for row, role in others
        ]
        widths = [max((len(line[at]) for line in lines), default=0) for at in range(3)] + [0]
        body = (f"  {'  '.join(map(str.ljust, line, widths))}".rstrip() for line in lines)
        return "\n".join([f"{table.origin}: {'; '.join(facts)}", *body])

    def _role(self, column: int) -> str:
        if self.layout is None and column not in self.columns:
            return "?"
        role = self.columns.get(column, Role.IGNORE)
        if role is Role.CHOICE and self.layout == "choices":
            return f"choice {self.having(role).index(column) + 1}"
        if column in self.options and self.options[column] != self.table.heading(column):
            return f"option {quote(self.options[column])}"
        return f"list, split at {quote(self.split)}" if role is Role.LIST else role.value
