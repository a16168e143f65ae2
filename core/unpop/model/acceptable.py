"""From lists as written to acceptable pairs: drop self, repeated and one-way entries."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unpop.errors import quote
from unpop.kernels import AHEAD, kernel, prefetch
from unpop.model.arrays import NOBODY, Flags, Indexes, Integers, Lists, owners_at
from unpop.model.names import counted, examples
from unpop.model.twins import REPEATED, Twins, find_twins, with_all_returned


class Dropped(NamedTuple):
    """How many entries were left out, by cause."""

    own_name: int
    repeated: int
    one_way: int


class Acceptable(NamedTuple):
    lists: Lists
    twins: Twins
    dropped: Dropped
    warnings: list[str]


def keep_acceptable(lists: Lists, names: Sequence[str], houses: Flags, one_way: bool) -> Acceptable:
    """Keep the entries that are returned. A house returns them all.

    With ``one_way`` the others are kept too, and the twins mean nothing.
    """
    twins = None
    if np.count_nonzero(houses) and not one_way:
        lists, twins = with_all_returned(lists)
    twins = twins or find_twins(lists)
    if twins.entries.min(initial=0) >= 0:
        return Acceptable(lists, twins, Dropped(0, 0, 0), [])

    keep = twins.entries >= 0
    lone = np.flatnonzero(~keep)
    owners, partners = owners_at(lists.offsets, lone), lists.partners[lone]
    own_name, repeated = owners == partners, twins.entries[lone] == REPEATED
    unreturned = ~(own_name | repeated)
    if one_way:
        keep[lone[unreturned]] = True
    causes = {
        "own name": own_name,
        "repeated": repeated & ~own_name,
        "one-way": ~keep[lone] & unreturned,
    }
    found = {cause: np.flatnonzero(mask & ~houses[owners]) for cause, mask in causes.items()}
    warnings = [
        _warning(cause, names, owners[entries], partners[entries])
        for cause, entries in found.items()
        if len(entries)
    ]
    dropped = Dropped(*map(len, found.values()))
    return Acceptable(*_only(lists, twins, keep), dropped, warnings)


def entries_of(lists: Lists, first: Integers, second: Integers) -> Indexes:
    """For each pair of people, its entry in the first's list, or -1. Lists hold no repeats."""
    per_person = np.full((2, len(lists.offsets) - 1), NOBODY, np.int32)
    links, found = np.empty(len(first), np.int32), np.full(len(first), NOBODY, np.int32)
    a, b = np.ascontiguousarray(first, np.int32), np.ascontiguousarray(second, np.int32)
    _find_entries(lists, a, b, per_person[0], links, per_person[1], found)
    return found


@kernel
def _find_entries(
    lists: Lists,
    first: Indexes,
    second: Indexes,
    heads: Indexes,
    links: Indexes,
    marks: Indexes,
    found: Indexes,
) -> None:
    """Chain the pairs by their first person, so that each list is read at most once."""
    for pair in range(len(first)):
        links[pair], heads[first[pair]] = heads[first[pair]], pair
    partners = lists.partners
    for owner in range(len(heads)):
        soon = heads[min(owner + AHEAD, len(heads) - 1)]
        prefetch(links, soon)
        prefetch(second, soon)
        prefetch(found, soon)
        pair, start, end = heads[owner], lists.offsets[owner], lists.offsets[owner + 1]
        if pair == NOBODY:
            continue
        if links[pair] == NOBODY:
            for entry in range(start, end):
                if partners[entry] == second[pair]:
                    found[pair] = entry
                    break
            continue
        for entry in range(start, end):
            marks[partners[entry]] = entry
        while pair != NOBODY:
            if marks[second[pair]] >= start:
                found[pair] = marks[second[pair]]
            pair = links[pair]


def without_pairs(lists: Lists, twins: Twins, pairs: Indexes) -> tuple[Lists, Twins]:
    """The lists and their twins, less both entries of each pair."""
    entries = entries_of(lists, *pairs.T)
    entries = entries[entries != NOBODY]
    keep = np.ones(len(lists.partners), np.bool_)
    keep[entries] = keep[twins.entries[entries]] = False
    return _only(lists, twins, keep)


def _only(lists: Lists, twins: Twins, keep: Flags) -> tuple[Lists, Twins]:
    kept_before = np.zeros(len(keep) + 1, np.int32)
    np.cumsum(keep, out=kept_before[1:])
    offsets = kept_before[lists.offsets].astype(np.int64)
    kept = Twins(kept_before[twins.entries[keep]], twins.ranks[keep])
    return Lists(offsets, lists.partners[keep], lists.ranks[keep]), kept


def _warning(cause: str, names: Sequence[str], owners: Integers, partners: Indexes) -> str:
    what, example = {
        "own name": ("naming the list's owner", "{0} lists themself"),
        "repeated": ("repeated in a list (the first mention stands)", "{0} repeats {1}"),
        "one-way": ("one-way (a pair needs each to list the other)", "{0} lists {1}"),
    }[cause]
    shown = (
        example.format(quote(names[owner]), quote(names[partner]))
        for owner, partner in zip(owners, partners, strict=True)
    )
    count = len(owners)
    return f"dropped {counted(count, 'entry', 'entries')} as {what}: {examples(shown, count)}"
