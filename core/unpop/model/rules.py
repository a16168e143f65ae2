"""The rules that a matching and its rivals must keep. docs/rules.md says what each one means."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from unpop.errors import Problems, quote, refusal
from unpop.model.arrays import NOBODY, Amounts, Indexes, Integers
from unpop.model.names import close_spelling, examples

RULE_KEYS = (
    "unlisted",
    "rivals",
    "forced",
    "forbidden",
    "minimums",
    "left_capacities",
    "left_minimums",
    "groups",
)
UNLIMITED = 2**63 - 1
"""Stands for any higher capacity too: no market could fill it."""

_SWITCHES = {"unlisted": "last", "rivals": "as-many"}


class Group(NamedTuple):
    """A group as it was given, its members known by index."""

    name: str
    people: Sequence[int]
    groups: Sequence[int]
    capacity: int
    minimum: int


@dataclass(frozen=True, eq=False)
class Groups:
    """A forest over the right side. Each group stands after the group that holds it."""

    names: tuple[str, ...]
    parents: Indexes
    """Per group, the group that holds it, or -1."""
    capacities: Amounts
    minimums: Amounts
    of_person: Indexes
    """Per person, the group that holds them, or -1."""

    def __len__(self) -> int:
        return len(self.names)

    def totals(self, amounts: Integers) -> Amounts:
        """Per group, the sum of an amount per person over everyone in it, at any depth."""
        sums = np.zeros(len(self) + 1, np.int64)  # The last is for those in no group.
        np.add.at(sums, self.of_person, amounts)
        nested = np.flatnonzero(self.parents != NOBODY)[::-1]
        for group, parent in zip(nested.tolist(), self.parents[nested].tolist(), strict=True):
            sums[parent] += sums[group]
        return sums[:-1]


def no_pairs() -> Indexes:
    return np.zeros((0, 2), np.int32)


@dataclass(frozen=True, eq=False)
class Rules:
    """An instance's rules. The left side's capacities stand with everyone's, in the instance."""

    unlisted: bool = False
    as_many: bool = False
    forced: Indexes = field(default_factory=no_pairs)
    """A row of two people per pair: the left side first, or for roommates the lower index."""
    forbidden: Indexes = field(default_factory=no_pairs)
    minimums: Amounts | None = None
    """Per person, of either side. None if all are 0."""
    groups: Groups | None = None


NO_RULES = Rules()


def is_on(key: str, value: object) -> bool:
    """Read ``unlisted`` or ``rivals``, each of which has one value or none."""
    word = _SWITCHES[key]
    if value is not None and not (isinstance(value, str) and value == word):
        hint = close_spelling(value, [word]) if isinstance(value, str) else ""
        raise refusal(key, f"{quote(value)} is not {word!r}, its only value{hint}")
    return value is not None


def forest_of(given: Sequence[Group], names: Sequence[str]) -> Groups | None:
    """Nest the groups, refusing any that overlap, hold themselves, or contradict themselves."""
    if not given:
        return None
    problems = Problems()
    of_person, parents = [NOBODY] * len(names), [NOBODY] * len(given)
    titles = [group.name for group in given]
    for at, group in enumerate(given):
        place = f"groups[{quote(group.name)}]"
        if group.minimum > group.capacity:
            cause = f"a minimum of {group.minimum:,}, above its capacity of {group.capacity:,}"
            problems.add(place, f"the group {quote(group.name)} has {cause}")
        for members, homes, called in (
            (group.people, of_person, names),
            (group.groups, parents, titles),
        ):
            for member in members:
                if homes[member] not in (NOBODY, at):
                    problems.add(
                        place,
                        f"{quote(called[member])} is in both {quote(titles[homes[member]])} and "
                        f"{quote(group.name)}: groups may nest, but not overlap",
                    )
                homes[member] = at
    problems.raise_if_any()

    order = [at for at, parent in enumerate(parents) if parent == NOBODY]
    for at in order:
        order.extend(dict.fromkeys(given[at].groups))
    if len(order) < len(given):
        ring = _ring_above(min(set(range(len(given))) - set(order)), parents)
        shown = examples((quote(titles[at]) for at in ring), len(ring))
        raise refusal(f"groups[{quote(titles[ring[0]])}]", f"the groups are circular: {shown}")
    number = np.full(len(given) + 1, NOBODY, np.int32)
    number[order] = np.arange(len(given))
    return Groups(
        tuple(titles[at] for at in order),
        number[parents][order],
        np.array([given[at].capacity for at in order], np.int64),
        np.array([given[at].minimum for at in order], np.int64),
        number[np.array(of_person, np.int32)],
    )


def _ring_above(group: int, parents: list[int]) -> list[int]:
    seen: dict[int, int] = {}
    while group not in seen:
        seen[group] = len(seen)
        group = parents[group]
    return list(seen)[seen[group] :]
