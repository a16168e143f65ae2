"""A market as a general matching code needs it: a person per seat, and each pair with its votes."""

from typing import NamedTuple

import numpy as np

SINGLE = -1
MAX_PAIRS = 12_000_000


class TooLarge(Exception):
    """Cloning the seats would make more pairs than a peer could hold."""


class Ballot(NamedTuple):
    weights: np.ndarray
    partners: np.ndarray
    """Each person's partner in the matching, or SINGLE."""
    pairs: np.ndarray
    """A row per acceptable pair: its two people, then each one's vote for it (1, 0 or -1)."""

    def to_bytes(self):
        parts = [[len(self.weights), len(self.pairs)], self.weights, self.partners, self.pairs]
        return np.concatenate(parts, axis=None, dtype=np.int64).tobytes()


def ballot_of(market):
    """Clone the seats. Whoever is matched gets no pair with the other seats of their hospital."""
    instance, held = market.instance, market.matching.entries
    seats = instance.seats
    first_seat = np.cumsum(seats) - seats
    owners, partners = instance.owners, instance.partners

    is_other = owners < partners if instance.kind == "roommates" else ~instance.on_right[owners]
    is_other[held] = False
    others = np.flatnonzero(is_other)
    copies = seats[owners[others]] * seats[partners[others]]
    if copies.sum() > MAX_PAIRS:
        raise TooLarge
    held = held[np.argsort(partners[held])]
    loads = np.bincount(partners[held])

    entries = np.concatenate([held, others.repeat(copies)])
    a = first_seat[owners[entries]]
    b = first_seat[partners[entries]] + _counting_up_to(np.concatenate([loads, copies]))
    ends = np.stack([a, b])
    ranks = np.stack([instance.ranks[entries], instance.back_ranks[entries]])

    couples = ends[:, : len(held)]
    mates = np.full(seats.sum(), SINGLE)
    mates[couples] = couples[::-1]
    held_ranks = np.full(seats.sum(), np.iinfo(np.int32).max)
    held_ranks[couples] = ranks[:, : len(held)]
    votes = np.sign(held_ranks[ends] - ranks)
    return Ballot(instance.weights.repeat(seats), mates, np.concatenate([ends, votes]).T)


def _counting_up_to(lengths):
    """`range(length)` for each length, end to end."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
