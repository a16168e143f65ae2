"""From lists as written to acceptable pairs: drop self, repeated and one-way entries."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unpop.errors import quote
from unpop.model.arrays import (
    NOBODY,
    Amounts,
    Flags,
    Indexes,
    offsets_of,
    owners_of,
    pair_keys,
    stable_order,
)
from unpop.model.names import counted, examples


class Lists(NamedTuple):
    """Everyone's entries, flat and best first. Person i owns ``offsets[i]:offsets[i + 1]``."""

    offsets: Amounts
    partners: Indexes
    ranks: Indexes


class Dropped(NamedTuple):
    """How many entries were left out, by cause."""

    own_name: int
    repeated: int
    one_way: int


class Acceptable(NamedTuple):
    lists: Lists
    twins: Indexes
    dropped: Dropped
    warnings: list[str]


def with_indifferent_houses(lists: Lists) -> Lists:
    """Give each house a list: one tie of everyone who lists it."""
    applicants = owners_of(lists.offsets)
    to_house = lists.partners != applicants  # Else an entry naming its owner would count twice.
    owners = np.concatenate([applicants, lists.partners[to_house]])
    order = stable_order(owners)
    return Lists(
        offsets_of(np.bincount(owners, minlength=len(lists.offsets) - 1)),
        np.concatenate([lists.partners, applicants[to_house]])[order],
        np.concatenate([lists.ranks, np.zeros(to_house.sum(), np.int32)])[order],
    )


def keep_acceptable(
    lists: Lists, names: Sequence[str], wrote_list: Flags, one_way: bool = False
) -> Acceptable:
    """Keep the entries that are returned. Only drops from ``wrote_list`` people are reported.

    With ``one_way`` the others are kept too, and the twins mean nothing.
    """
    owners, partners = owners_of(lists.offsets), lists.partners
    twins, repeated = _twins(owners, partners)
    own_name = owners == partners
    keep = (~repeated if one_way else twins >= 0) & ~own_name
    if keep.all():
        return Acceptable(lists, twins, Dropped(0, 0, 0), [])

    causes = {
        "own name": own_name,
        "repeated": repeated & ~own_name,
        "one-way": ~(keep | repeated | own_name),
    }
    found = {cause: np.flatnonzero(mask & wrote_list[owners]) for cause, mask in causes.items()}
    warnings = [
        _warning(cause, names, owners[entries], partners[entries])
        for cause, entries in found.items()
        if len(entries)
    ]
    dropped = Dropped(*map(len, found.values()))
    return Acceptable(*_only(lists, twins, keep), dropped, warnings)


def _twins(owners: Indexes, partners: Indexes) -> tuple[Indexes, Flags]:
    """Each entry's reverse entry (-1 if it has none or is a repeat), and which are repeats."""
    # Entries come sorted by owner, so one stable sort orders them by (partner, owner) and a second
    # by (owner, partner). Where the two sequences of pairs agree, the entries are twins.
    incoming = stable_order(partners)
    outgoing = incoming[stable_order(owners[incoming])]
    outgoing_pairs = pair_keys(owners, partners[outgoing])
    incoming_pairs = pair_keys(partners[incoming], owners[incoming])
    twins = np.full(len(owners), -1, np.int32)
    repeated = np.zeros(len(owners), np.bool_)
    repeated[outgoing[1:][outgoing_pairs[1:] == outgoing_pairs[:-1]]] = True
    if np.array_equal(outgoing_pairs, incoming_pairs) and not repeated.any():
        twins[outgoing] = incoming
        return twins, repeated
    place = np.searchsorted(incoming_pairs, outgoing_pairs)
    np.minimum(place, len(place) - 1, out=place)
    twins[outgoing] = np.where(incoming_pairs[place] == outgoing_pairs, incoming[place], -1)
    twins[repeated] = -1
    return twins, repeated


def entries_of(lists: Lists, pairs: Indexes) -> Indexes:
    """For each pair, in sorted order with no repeats, its entry in its first's list, or -1."""
    found = np.full(len(pairs), NOBODY, np.int32)
    if len(pairs):
        # A bit per partner, modulo 32, rules out most entries before any is searched for.
        marks, one = np.zeros(len(lists.offsets) - 1, np.int32), np.int32(1)
        np.bitwise_or.at(marks, pairs[:, 0], one << (pairs[:, 1] & 31))
        marked = np.repeat(marks, np.diff(lists.offsets)) & (one << (lists.partners & 31))
        entries = np.flatnonzero(marked != 0)
        keys = pair_keys(owners_of(lists.offsets)[entries], lists.partners[entries])
        wanted = pair_keys(*pairs.T)
        place = np.minimum(np.searchsorted(wanted, keys), len(pairs) - 1)
        hit = wanted[place] == keys
        found[place[hit]] = entries[hit]
    return found


def without_pairs(lists: Lists, twins: Indexes, pairs: Indexes) -> tuple[Lists, Indexes]:
    """The lists and their twins, less both entries of each pair."""
    entries = entries_of(lists, pairs)
    entries = entries[entries != NOBODY]
    keep = np.ones(len(twins), np.bool_)
    keep[entries] = keep[twins[entries]] = False
    return _only(lists, twins, keep)


def _only(lists: Lists, twins: Indexes, keep: Flags) -> tuple[Lists, Indexes]:
    kept_before = np.zeros(len(keep) + 1, np.int32)
    np.cumsum(keep, out=kept_before[1:])
    offsets = kept_before[lists.offsets].astype(np.int64)
    return Lists(offsets, lists.partners[keep], lists.ranks[keep]), kept_before[twins[keep]]


def _warning(cause: str, names: Sequence[str], owners: Indexes, partners: Indexes) -> str:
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
