"""One way to read a table of preferences, and how strong the evidence for it is."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from unpop.formats.tables.plan import Plan, Role


class Support(IntEnum):
    POSSIBLE = 1
    """Nothing speaks against it."""
    SHAPE = 2
    """The cells look like it."""
    PATTERN = 3
    """The headings count up, or share a question."""
    WORDING = 4
    """The headings say so."""
    STATED = 5
    """Flags say so."""


@dataclass(frozen=True)
class Proposal:
    layout: str
    support: Support
    roles: dict[int, Role]
    """Of the columns that hold the preferences."""
    plan: Callable[[], Plan]
    """Gives every other column its role, or raises the doubt about one."""
    is_agreed: bool = False
    """What it takes for the names chosen, the other files have too."""

    @property
    def strength(self) -> tuple[bool, bool, Support]:
        return self.support is Support.STATED, self.is_agreed, self.support
