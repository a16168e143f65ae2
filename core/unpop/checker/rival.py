"""The lower bound: a rival is a matching other than M, and these are its votes."""

from collections import Counter

import numpy as np

from unpop.checker.format import fields, person, require, rows
from unpop.model.matching import Matching


def count_votes(matching: Matching, rival: object, where: str) -> tuple[int, int]:
    """The votes for and against a rival, seated as the certificate says."""
    instance = matching.instance
    two_sided = instance.kind != "roommates"
    add, remove = fields(rival, where, "add", "remove")
    require(rows(add, where) + rows(remove, where), where, "changes nothing")
    matched = set(matching.entries.tolist())
    load = Counter(np.concatenate(matching.to_indexes()).tolist())

    def entry_of(pair: list[object], place: str) -> tuple[int, int, int]:
        a, b = (person(pair[end], place, instance.directories[end]) for end in (0, 1))
        require(not instance.on_right[a], place, "the left side comes first")
        a, b = (a, b) if two_sided else (min(a, b), max(a, b))
        start = int(instance.offsets[a])
        found = np.flatnonzero(instance.partners[start : instance.offsets[a + 1]] == b)
        require(len(found), place, "is not an acceptable pair")
        return a, b, start + int(found[0])

    # The rank that each freed seat held, by (owner, occupant). Only a host names the occupant.
    freed: dict[tuple[int, int | None], int] = {}
    for at, pair in enumerate(remove):
        place = f"{where}.remove[{at}]"
        a, b, entry = entry_of(rows(pair, place, 2), place)
        require(
            entry in matched and (a, None) not in freed, place, "is not matched, or is repeated"
        )
        freed[a, None] = int(instance.ranks[entry])
        freed[b, a if two_sided else None] = int(instance.back_ranks[entry])

    gain = loss = 0
    for at, pair in enumerate(add):
        place = f"{where}.add[{at}]"
        a, b, entry = entry_of(rows(pair, place, 2 + two_sided), place)
        require(entry not in matched, place, "is matched already")
        displaced = None
        if two_sided and pair[2] is not None:
            displaced = person(pair[2], place, instance.directories[0])
            require((b, displaced) in freed, place, "takes a seat that is not free")
        for seat, rank in (
            ((a, None), instance.ranks[entry]),
            ((b, displaced), instance.back_ranks[entry]),
        ):
            owner, before = seat[0], freed.pop(seat, None)
            if before is None:
                load[owner] += 1
                require(load[owner] <= instance.capacities[owner], place, "is over capacity")
            if before is None or rank < before:
                gain += int(instance.weights[owner])
            elif rank > before:
                loss += int(instance.weights[owner])
    return gain, loss + sum(int(instance.weights[owner]) for owner, _ in freed)
