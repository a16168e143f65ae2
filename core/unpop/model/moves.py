"""From the seats that change, as a solver knows them, to moves and rivals.

A seat is given as its old and its new entry in its owner's list, -1 for none.
"""

import numpy as np

from unpop.model.arrays import NOBODY, UNRANKED, Integers
from unpop.model.chain import (
    AFTER,
    BEFORE,
    LEFT,
    NO_RANK,
    NO_SIDE,
    NO_TEXT,
    RIGHT,
    UNLISTED,
    Chain,
    Move,
)
from unpop.model.instance import Instance
from unpop.model.matching import Matching
from unpop.model.reasons import with_reasons
from unpop.model.rival import Rival, rival_along


def describe_moves(instance: Instance, before: Integers, after: Integers) -> list[Move]:
    """A move per seat."""
    return chain_of_seats(instance, before, after).moves() if len(before) else []


def describe_rival(
    matching: Matching, before: Integers, after: Integers, votes_for: int, votes_against: int
) -> Rival:
    """The rival that changes these seats, which are in order round its cycle, path after path."""

    def chain() -> Chain:
        return with_reasons(chain_of_seats(matching.instance, before, after), matching)

    return rival_along(chain, votes_for, votes_against)


def chain_of_seats(instance: Instance, before: Integers, after: Integers) -> Chain:
    entries = np.array([before, after])
    held = entries != NOBODY
    people = instance.partners[instance.twins[np.maximum(before, after)]]
    on_right = instance.on_right[people]
    ranked = held & ~on_right if instance.kind == "houses" else held
    ranks = np.where(ranked, instance.ranks[entries], UNRANKED)
    unlisted = ranks == np.array(instance.unlisted_ranks).take(on_right)
    return Chain(
        texts=np.array([*instance.names, None], object),
        people=people,
        sides=np.where(on_right, RIGHT, NO_SIDE if instance.kind == "roommates" else LEFT),
        partners=np.where(held, instance.partners[entries], NO_TEXT),
        ranks=np.where(ranked, np.where(unlisted, UNLISTED, ranks + 1), NO_RANK),
        votes=np.sign(ranks[BEFORE] - ranks[AFTER]),
        weights=instance.weights[people],
        reasons=np.full(len(people), NO_TEXT, np.int32),
    )
