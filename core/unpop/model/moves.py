"""Describing a change of partners by name."""

import numpy as np

from unpop.model.arrays import NOBODY, UNRANKED, Integers
from unpop.model.instance import Instance
from unpop.model.result import Move, Side


def describe_moves(instance: Instance, before: Integers, after: Integers) -> list[Move]:
    """A move per seat, from its old and new entry in its owner's list (-1 for single)."""
    if not len(before):
        return []
    names = instance.names
    people = instance.partners[instance.twins[np.maximum(before, after)]]
    on_right = instance.on_right[people]
    ranked = ~on_right if instance.kind == "houses" else np.ones_like(on_right)

    def ends(entries: Integers) -> tuple[list[str | None], Integers, list[int | None]]:
        held = entries != NOBODY
        partners = np.where(held, instance.partners[entries], NOBODY).tolist()
        ranks = np.where(held & ranked, instance.ranks[entries], UNRANKED)
        return (
            [None if partner == NOBODY else names[partner] for partner in partners],
            ranks,
            [None if rank == UNRANKED else rank + 1 for rank in ranks.tolist()],
        )

    old, old_ranks, old_places = ends(before)
    new, new_ranks, new_places = ends(after)
    sides: tuple[Side | None, ...] = (None,) if instance.kind == "roommates" else ("left", "right")
    return list(
        map(
            Move,
            [names[person] for person in people.tolist()],
            [sides[right] for right in on_right.tolist()],
            old,
            new,
            old_places,
            new_places,
            np.sign(old_ranks - new_ranks).tolist(),
            instance.weights[people].tolist(),
        )
    )
