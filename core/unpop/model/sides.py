"""Inferring the two sides of a marriage market from its acceptable pairs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unpop.errors import Problems, quote, refusal
from unpop.model.acceptable import Lists
from unpop.model.arrays import Amounts, Flags, Indexes, owners_of
from unpop.model.names import examples


class Hints(NamedTuple):
    """What the input says of who is on which side."""

    has_capacity: Flags
    stated_left: Flags
    """Those whom a rule puts there."""
    stated_right: Flags


def infer_sides(
    lists: Lists, names: Sequence[str], capacities: Amounts, hints: Hints, must_tell: bool
) -> tuple[Flags, list[str]]:
    """Who is on the right side, and any warning.

    In each connected group the right side is the one that a rule says; failing that, the one with
    a capacity above 1; failing that, the one with any capacity; failing that, the side opposite
    the group's first person. With ``must_tell`` the groups may pair across, so that their sides
    cannot be chosen at will, and the lists may hold one-way entries.
    """
    owners = owners_of(lists.offsets)
    once = (owners < lists.partners) | must_tell
    a, b = owners[once], lists.partners[once]
    first, opposite = _two_colour(len(names), a, b)

    linked = "are linked by a list" if must_tell else "list each other"
    problems = Problems()
    problems.add_each(
        np.flatnonzero(opposite[a] == opposite[b]),
        lambda pair: (
            "preferences",
            f"the market cannot be split in two sides: {quote(names[a[pair]])} and "
            f"{quote(names[b[pair]])} {linked}, but other pairs put them on the same side "
            "(if anyone may pair with anyone, the kind is 'roommates')",
        ),
    )
    problems.raise_if_any()

    flipped, told = np.zeros(len(names), np.bool_), np.zeros(len(names), np.bool_)
    for marked, on_left in (
        (hints.has_capacity, False),
        ((capacities > 1) & ~hints.stated_left, False),
        (hints.stated_left, True),
        (hints.stated_right, False),
    ):
        flipped[first[marked & ~opposite]] = not on_left
        flipped[first[marked & opposite]] = on_left
        told[first[marked]] = True
    on_right: Flags = opposite ^ flipped[first]
    problems.add_each(
        np.flatnonzero(hints.stated_left & on_right | hints.stated_right & ~on_right),
        lambda person: (
            "preferences",
            f"the rules put {quote(names[person])} on the {'left' if on_right[person] else 'right'}"
            ", but the lists and the other rules put them on the other side",
        ),
    )

    def misplaced(person: int) -> tuple[str, str]:
        cause = (
            "only one side may have 'capacities', so for many-to-many give the other side's as "
            "'left_capacities'"
        )
        for other in np.flatnonzero(hints.stated_right & (first == first[person]))[:1]:
            cause = (
                f"but 'minimums' or 'groups' puts {quote(names[other])} on the right, and so "
                f"{quote(names[person])} on the left, whose limits are 'left_minimums' and "
                "'left_capacities'"
            )
        name = quote(names[person])
        return f"capacities[{name}]", f"{name} has capacity {capacities[person]}: {cause}"

    problems.add_each(np.flatnonzero((capacities > 1) & ~on_right & ~hints.stated_left), misplaced)
    problems.raise_if_any()
    return on_right, _check_told(names, first, told) if must_tell else []


def _check_told(names: Sequence[str], first: Indexes, told: Flags) -> list[str]:
    """Refuse sides that cannot be told. Beside places with capacities, a loner is an applicant."""
    sizes = np.bincount(first, minlength=len(names))
    untold = np.flatnonzero((sizes > 0) & ~told)
    if not len(untold) or np.count_nonzero(sizes) == 1:
        return []
    shown = examples((quote(names[person]) for person in untold.tolist()), len(untold))
    if not told.any() or (sizes[untold] > 1).any():
        raise refusal(
            "unlisted",
            f"nothing says which side these are on, and so whom they accept: {shown}. "
            "Give the two sides' lists apart, as 'left' and 'right'",
        )
    return [f"read names with no list, no capacity and no mention as on the left: {shown}"]


def _two_colour(count: int, a: Indexes, b: Indexes) -> tuple[Indexes, Flags]:
    """Each person's lowest connected index, and whether a path to it has odd length.

    Hooking and pointer jumping: a few whole-array rounds, however long the paths are. A label is
    twice the parent, plus 1 if the person is opposite that parent.
    """
    label = np.arange(count, dtype=np.int32) * 2
    while len(a):
        label_a, label_b = label[a], label[b]
        apart = (label_a ^ label_b) > 1
        a, b, label_a, label_b = a[apart], b[apart], label_a[apart], label_b[apart]
        low, high = np.minimum(label_a, label_b), np.maximum(label_a, label_b)
        np.minimum.at(label, high >> 1, low ^ (~high & 1))
        while not np.array_equal(jumped := label[label >> 1] ^ (label & 1), label):
            label = jumped
    return label >> 1, (label & 1).astype(np.bool_)
