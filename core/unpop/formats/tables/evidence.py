"""What can be seen of a table before any role is given: its columns, and the other files' names."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from unpop.errors import InputError, quote
from unpop.formats.files.grid import Table, is_blank, is_number
from unpop.formats.files.rows import Row
from unpop.formats.options import Options, Remarks
from unpop.formats.tables import cells, headings, vocabulary
from unpop.formats.tables.plan import Role
from unpop.formats.tables.stated import column_flags, doubt

HEADER_WITHIN = 30
"""How many rows from the top a header is looked for."""
_SAMPLE_ROWS, _SAMPLE_CELLS = 1000, 20_000


def most(votes: Iterable[object]) -> bool:
    """Whether more than half are true."""
    counted = list(map(bool, votes))
    return 2 * sum(counted) > len(counted)


def sample_of(rows: Sequence[Row]) -> list[Row]:
    """The rows that evidence is drawn from, so that planning a large table takes no longer."""
    if not rows:
        return []
    return list(rows[: max(50, min(_SAMPLE_ROWS, _SAMPLE_CELLS // len(rows[0].cells)))])


class Together:
    """The union of some sets, which copies none of them."""

    def __init__(self, *parts: Container[str]) -> None:
        self._parts = parts

    def __contains__(self, key: object) -> bool:
        return any(key in part for part in self._parts)


@dataclass(frozen=True)
class Known:
    """The names that the market's other files use, as :func:`cells.key` has them."""

    offered: frozenset[str] = frozenset()
    """Those in the files that speak of the other side: its lists, capacities or rules."""
    mentioned: Container[str] = frozenset()
    """Those in any file."""
    placed: frozenset[str] = frozenset()
    """Those in the matching, under what may be its header."""

    @property
    def is_complete(self) -> bool:
        """Capacities that spell out a single seat name every option. Others may skip those."""
        return "1" in self.offered

    def offers(self, name: str) -> bool:
        """A number is in every file, so it vouches for nothing."""
        return cells.key(name) in self.offered and not is_number(name)

    def mentions(self, name: str) -> bool:
        return cells.key(name) in self.mentioned and not is_number(name)


@dataclass(frozen=True, eq=False)
class Column:
    at: int
    heading: str
    cells: list[str]
    """One for each row of the sample."""
    values: list[str]
    """Those that are not blank; from further down, if the sample has none."""
    holds_ranks: bool = False
    """Then a negative number, such as a survey's -99, is a blank."""

    @cached_property
    def keys(self) -> set[str]:
        return set(map(cells.key, set(self.values)))

    @cached_property
    def numbers(self) -> list[float | None]:
        found = (cells.number_in(cell) if cell else None for cell in self.cells)
        return [None if self.holds_ranks and n and n < 0 else n for n in found]

    @cached_property
    def is_numeric(self) -> bool:
        """Half will do, so that one bad cell is reported as such."""
        return 2 * sum(map(is_number, self.values)) >= len(self.values) > 0

    @cached_property
    def is_graded(self) -> bool:
        """Whether it holds numbers, or answers that carry one."""
        graded = (cells.number_in(cell) is not None for cell in self.values[:100])
        return self.is_numeric or 2 * sum(graded) >= len(self.values[:100]) > 0

    @cached_property
    def is_time(self) -> bool:
        is_worded = headings.says_only(self.heading, vocabulary.TIME) and not self.is_numeric
        return is_worded or most(map(cells.is_time, self.values[:20]))

    @cached_property
    def is_email(self) -> bool:
        return most(map(cells.is_email, self.values[:20]))

    @property
    def is_unique(self) -> bool:
        return len(self.keys) == len(self.values) > 0

    def says(self, words: frozenset[str]) -> bool:
        return headings.says(self.heading, words)


@dataclass
class Evidence:
    """A table under its header, with all that bears on its plan."""

    table: Table
    part: str
    options: Options
    known: Known
    remarks: Remarks
    stated: dict[int, Role]
    """The roles that flags, or an export's signature, give to columns."""
    rows: dict[int, Role] = field(default_factory=dict)
    """The rows whose role is settled already."""

    @cached_property
    def sample(self) -> list[Row]:
        others = [number for number, role in self.rows.items() if role is not Role.DATA]
        return sample_of(self.table.rows[: _SAMPLE_ROWS + len(others)].without(others))

    @cached_property
    def columns(self) -> dict[int, Column]:
        return {at: self._column(at) for at in self.table.columns}

    @property
    def free(self) -> list[Column]:
        return [column for at, column in self.columns.items() if at not in self.stated]

    def having(self, *roles: Role) -> list[Column]:
        return [self.columns[at] for at, role in self.stated.items() if role in roles]

    def flags(self, roles: Mapping[int, Role]) -> str:
        return column_flags(self.table, self.part, roles)

    def name(self, column: Column) -> str:
        return quote(self.table.describe(column.at))

    def place(self, column: Column | None = None) -> str:
        row = self.table.header or self.table.rows[0]
        return self.table.place(row, column.at if column else None)

    def either(self, column: Column, cause: str, role: Role, meaning: str) -> InputError:
        """The doubt about a column that has this role, or none."""
        ways = {
            self.flags({column.at: role}): f"if it {meaning}",
            self.flags({column.at: Role.IGNORE}): "to leave it out",
        }
        return doubt(self.place(column), f"{self.name(column)} {cause}", ways)

    def one_of(self, columns: list[Column], role: Role, cause: str) -> InputError:
        """The doubt about which of these columns has a role."""
        ways = {self.flags({column.at: role}): "" for column in columns[:4]}
        return doubt(self.place(), cause, ways)

    def _column(self, at: int) -> Column:
        sampled = [row.cells[at] for row in self.sample]
        values = [cell for cell in sampled if not is_blank(cell)]
        if not values and len(self.table.rows) > len(self.sample) + len(self.rows):
            rows = self.table.rows
            rest = rows.texts.spelt(rows.cells[rows.filling(at) & ~rows.numbered(self.rows), at])
            values = list(islice((cell for cell in rest if not is_blank(cell)), 20))
        return Column(at, self.table.heading(at), sampled, values, self.options.numbers == "ranks")
