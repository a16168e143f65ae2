"""Inferring the two sides of a marriage market from its acceptable pairs."""

from collections.abc import Sequence

import numpy as np

from unpop.errors import Problems, quote
from unpop.model.acceptable import Lists
from unpop.model.arrays import Amounts, Flags, Indexes, owners_of


def infer_sides(lists: Lists, names: Sequence[str], capacities: Amounts, hints: Flags) -> Flags:
    """Who is on the right side.

    In each connected group the right side is the one with a capacity above 1; failing that, the
    one with someone in ``hints``; failing that, the side opposite the group's first person.
    """
    owners = owners_of(lists.offsets)
    once = owners < lists.partners
    a, b = owners[once], lists.partners[once]
    first, opposite = _two_colour(len(names), a, b)

    problems = Problems()
    problems.add_each(
        np.flatnonzero(opposite[a] == opposite[b]),
        lambda pair: (
            "preferences",
            f"the market cannot be split in two sides: {quote(names[a[pair]])} and "
            f"{quote(names[b[pair]])} list each other, but other pairs put them on the same side "
            "(if anyone may pair with anyone, the kind is 'roommates')",
        ),
    )
    problems.raise_if_any()

    flipped = np.zeros(len(names), np.bool_)
    for marked in (hints, capacities > 1):
        flipped[first[marked & ~opposite]] = True
        flipped[first[marked & opposite]] = False
    on_right: Flags = opposite ^ flipped[first]
    return on_right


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
