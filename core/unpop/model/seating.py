"""The seats that change between two matchings. Every count of their vote is made from these."""

from collections.abc import Iterator

import numpy as np

from unpop.model.arrays import NOBODY, UNRANKED, Indexes, offsets_of
from unpop.model.chain import Chain
from unpop.model.leeway import leeway_of
from unpop.model.matching import Matching
from unpop.model.moves import chain_of_seats
from unpop.model.standing import free_seats, held_entries


def changes(matching: Matching, rival: Matching) -> Chain:
    """A move for each seat that changes, person by person. Houses have none.

    Whoever has several seats gives them out for the rival's highest margin, as in an audit.
    """
    instance = matching.instance
    old, new = held_entries(matching), held_entries(rival)
    differs = old ^ new
    if instance.kind == "houses":
        differs &= instance.on_right[instance.partners]
    leaving, coming = np.flatnonzero(differs & old), np.flatnonzero(differs & new)
    lost, gained = (
        np.bincount(instance.owners[entries], minlength=len(instance.names))
        for entries in (leaving, coming)
    )
    # Each empty seat that is filled leaves one more held seat empty, and minimums limit those.
    empty = np.minimum(np.minimum(free_seats(matching), leeway_of(rival).surplus), gained)
    counts = np.maximum(lost + empty, gained)
    offsets = offsets_of(counts)
    before, after = seats = np.full((2, offsets[-1]), NOBODY, np.int32)
    for row, entries in ((before, leaving), (after, coming)):
        owners = instance.owners[entries]
        row[offsets[owners] + np.arange(len(owners)) - np.searchsorted(owners, owners)] = entries
    for person in np.flatnonzero((counts > 1) & (lost > 0) & (gained > 0)).tolist():
        own: Indexes = seats[:, offsets[person] : offsets[person + 1]]
        ranks = np.where(own == NOBODY, UNRANKED, instance.ranks[own]).tolist()
        places, takers = zip(*_best_seating(*ranks), strict=True)
        own[1, list(places)] = own[1, list(takers)]
    changing = (seats != NOBODY).any(axis=0)
    return chain_of_seats(instance, before[changing], after[changing])


def _best_seating(old: list[int], new: list[int]) -> Iterator[tuple[int, int]]:
    """The pairing of two sorted lists of ranks with the highest net gain, as places in them.

    This is Tian Ji's horse race: take a win at either end if there is one, and otherwise spend
    the worst newcomer on the best seat.
    """
    best_old = best_new = 0
    worst_old = worst_new = len(old) - 1
    while best_old <= worst_old:
        if new[best_new] < old[best_old]:
            yield best_old, best_new
            best_new, best_old = best_new + 1, best_old + 1
        elif new[worst_new] < old[worst_old]:
            yield worst_old, worst_new
            worst_new, worst_old = worst_new - 1, worst_old - 1
        else:
            yield best_old, worst_new
            worst_new, best_old = worst_new - 1, best_old + 1
