"""Array types, named by purpose, and the small operations on flat lists that many modules share.

A type's annotation repeats its dtype, for the signatures of kernels.
"""

from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Indexes: TypeAlias = Annotated[NDArray[np.int32], np.int32]
"""People, entries or ranks. An instance holds fewer than 2**30 of each."""
Amounts: TypeAlias = Annotated[NDArray[np.int64], np.int64]
"""Weights, capacities, offsets, and sums or products of them."""
Flags: TypeAlias = Annotated[NDArray[np.bool_], np.bool_]
Bytes: TypeAlias = Annotated[NDArray[np.uint8], np.uint8]
Integers: TypeAlias = NDArray[np.integer[Any]]

MAX_INDEX = 2**30
NOBODY = -1
UNRANKED = MAX_INDEX
"""The rank of being single: worse than any listed partner."""


class Lists(NamedTuple):
    """Everyone's entries, flat and best first. Person i owns ``offsets[i]:offsets[i + 1]``."""

    offsets: Amounts
    partners: Indexes
    ranks: Indexes


def owners_of(offsets: Amounts) -> Indexes:
    """For each entry, the person whose list holds it."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def owners_at(offsets: Amounts, entries: Integers) -> Integers:
    """``owners_of(offsets)[entries]``, for when they are few."""
    return np.searchsorted(offsets, entries, side="right") - 1


def offsets_of(lengths: Integers) -> Amounts:
    """Where each list starts, then where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    lengths.cumsum(out=offsets[1:])
    return offsets


def positions_in(offsets: Amounts) -> Indexes:
    """For each entry, its position in its own list."""
    positions = np.arange(offsets[-1], dtype=np.int32)
    positions -= offsets[:-1].astype(np.int32).repeat(offsets[1:] - offsets[:-1])
    return positions


def against_previous(compare: np.ufunc, offsets: Amounts, ranks: Integers) -> Flags:
    """Each entry's rank compared with the one before it in its list, if any. Then one False."""
    holds = np.zeros(len(ranks) + 1, np.bool_)
    compare(ranks[1:], ranks[:-1], out=holds[1:-1])
    holds[offsets] = False
    return holds


def tied_to_previous(lists: Lists) -> Flags:
    """For each entry, whether the one before it in its list has the same rank. Then one False."""
    return against_previous(np.equal, lists.offsets, lists.ranks)


def pair_keys(first: Integers, second: Integers) -> Amounts:
    """One number per pair of indexes, which sorts as the pairs do."""
    keys = first.astype(np.int64)
    keys <<= 32
    keys |= second
    return keys


def stable_order(keys: Integers) -> Indexes:
    """A stable argsort of keys in [0, 2**31). Sorting packed pairs is several times faster."""
    packed = keys.astype(np.int64)
    packed <<= 32
    packed |= np.arange(len(keys), dtype=np.int32)
    packed.sort()
    return packed.astype(np.int32)
