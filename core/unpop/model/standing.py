"""Where each person stands in a matching: what they hold, their room, and who would block it."""

import numpy as np

from unpop.model.arrays import UNRANKED, Amounts, Flags, Indexes
from unpop.model.matching import Matching


def held_entries(matching: Matching) -> Flags:
    """For each entry, whether its pair is matched."""
    held = np.zeros(len(matching.instance.partners), np.bool_)
    held[matching.entries] = held[matching.instance.twins[matching.entries]] = True
    return held


def free_seats(matching: Matching) -> Amounts:
    """For each person, how many more partners they could take."""
    instance = matching.instance
    load = np.bincount(np.concatenate(matching.to_indexes()), minlength=len(instance.names))
    return instance.seats - load


def worst_ranks(matching: Matching) -> Indexes:
    """Each person's rank of their worst seat: ``UNRANKED`` if one is empty, -1 with no seats."""
    instance, held = matching.instance, held_entries(matching)
    worst = np.where(free_seats(matching) > 0, UNRANKED, -1).astype(np.int32)
    np.maximum.at(worst, instance.owners[held], instance.ranks[held])
    return worst


def blocking_pairs(matching: Matching) -> Indexes:
    """The unmatched pairs in which each strictly prefers the other to their worst seat.

    A house counts as willing only when it has room. Each pair is given as ``Matching.entries``
    gives it: by its entry in the list of its left person.
    """
    instance, worst = matching.instance, worst_ranks(matching)
    owners, partners = instance.owners, instance.partners
    blocks = (instance.ranks < worst[owners]) & (instance.back_ranks < worst[partners])
    once = owners < partners if instance.kind == "roommates" else instance.on_right[partners]
    return np.flatnonzero(blocks & once & ~held_entries(matching)).astype(np.int32)
