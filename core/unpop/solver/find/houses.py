"""A largest popular matching of applicants to houses, with ties and capacities.

After Abraham, Irving, Kavitha and Mehlhorn, and Manlove and Sng. Take a maximum matching of first
choices, and call a house *even* if some such matching leaves it room. An applicant's *fallbacks*
are the even houses that they rank highest. With equal weights, a matching is popular exactly when

1. every other house is full of applicants who rank it first, and
2. everyone has a first choice or a fallback, or else lists no even house at all.

An applicant with an even first choice must hold an even one, which completes the first-choice
matching's maximality. Augmenting never empties a seat, so it keeps condition 1.
"""

from typing import NamedTuple

import numpy as np

from unpop.model.arrays import NOBODY, UNRANKED, Amounts, Flags, Indexes
from unpop.model.instance import Instance
from unpop.model.matching import Matching
from unpop.model.stop import Stop, Stopped
from unpop.solver.bundle import bundle
from unpop.solver.compiler import Records, kernel, lean_step
from unpop.solver.find.entries import matching_of, usable_entries


@bundle
class _Flow(NamedTuple):
    """A path leaves an applicant by an unmatched pair, and a house by a matched one."""

    offsets: Amounts
    partners: Indexes
    twins: Indexes
    passable: Flags
    """Per entry: whether a path may take it now. Taking it opens its twin."""
    wanting: Flags
    """Applicants at whom a path may start."""
    room: Amounts
    """How many paths may end here: at a house's empty seat, or by unseating an applicant."""
    distances: Amounts
    """Steps to somewhere with room, or -1."""


def largest_popular_houses(instance: Instance, stop: Stop) -> tuple[Matching, bool]:
    """A matching, and whether it is a largest popular one. If not, none is popular."""
    people, applicants = len(instance.names), ~instance.on_right
    owners, partners = instance.owners, instance.partners
    listed = usable_entries(instance) & applicants[owners]
    firsts = _highest_ranked(instance, listed)
    flow = _Flow(
        instance.offsets,
        partners,
        instance.twins,
        firsts.copy(),
        applicants.copy(),
        np.where(applicants, 0, instance.seats),
        np.empty(people, np.int64),
    )

    def augment() -> None:
        _hopcroft_karp(flow, np.empty(people, np.int64), np.empty(people, np.int64), stop.flag)
        if stop.is_set():
            raise Stopped

    augment()
    even = flow.distances != NOBODY
    # Distances alone would miss an applicant who sits in their only even first choice.
    content = np.bincount(owners[firsts & even[partners]], minlength=people) > 0
    flow.passable[listed & content[owners] & ~even[partners]] = False
    fallbacks = _highest_ranked(instance, listed & even[partners])
    flow.passable[fallbacks & ~content[owners]] = True

    # Seat those who must be seated, if need be in place of those who may go without.
    optional = applicants & (np.bincount(owners[fallbacks], minlength=people) == 0)
    flow.room[optional & ~flow.wanting] = 1
    flow.wanting[optional] = False
    augment()
    popular = not flow.wanting.any()

    flow.wanting[optional] = flow.room[optional] == 0
    flow.room[optional] = 0
    augment()
    return matching_of(instance, np.flatnonzero(flow.passable & ~applicants[owners])), popular


def _highest_ranked(instance: Instance, entries: Flags) -> Flags:
    """Of these entries, the ones that their owners like best."""
    best = np.full(len(instance.names), UNRANKED, np.int32)
    np.minimum.at(best, instance.owners[entries], instance.ranks[entries])
    highest: Flags = entries & (instance.ranks == best[instance.owners])
    return highest


@kernel
def _hopcroft_karp(flow: _Flow, stack: Amounts, cursors: Amounts, stop: Records) -> None:
    """Augment in phases until no path is left. ``distances`` is then up to date."""
    progress = True
    while progress and not stop[0]:
        progress = False
        _measure_distances(flow, stack)
        for person in range(len(cursors)):
            cursors[person] = flow.offsets[person]
        for person in range(len(cursors)):
            if flow.wanting[person] and flow.distances[person] != NOBODY:
                progress |= _augment(flow, person, stack, cursors)


@lean_step
def _measure_distances(flow: _Flow, queue: Amounts) -> None:
    head = tail = 0
    for person in range(len(queue)):
        flow.distances[person] = NOBODY
        if flow.room[person]:
            flow.distances[person], queue[tail] = 0, person
            tail += 1
    while head < tail:
        person = queue[head]
        head += 1
        for entry in range(flow.offsets[person], flow.offsets[person + 1]):
            other = flow.partners[entry]
            if flow.distances[other] == NOBODY and flow.passable[flow.twins[entry]]:
                flow.distances[other], queue[tail] = flow.distances[person] + 1, other
                tail += 1


@lean_step
def _augment(flow: _Flow, applicant: int, path: Amounts, cursors: Amounts) -> bool:
    """Follow falling distances from an applicant to room, and flip that path."""
    path[0], depth = applicant, 0
    while not flow.room[path[depth]]:
        person = path[depth]
        entry = cursors[person]
        if entry == flow.offsets[person + 1] or not flow.distances[person]:
            if not depth:
                return False
            depth -= 1
            cursors[path[depth]] += 1
        elif (
            flow.passable[entry]
            and flow.distances[flow.partners[entry]] == flow.distances[person] - 1
        ):
            depth += 1
            path[depth] = flow.partners[entry]
        else:
            cursors[person] += 1
    flow.room[path[depth]] -= 1
    flow.wanting[applicant] = False
    for place in range(depth):
        entry = cursors[path[place]]
        flow.passable[entry], flow.passable[flow.twins[entry]] = False, True
    return True
