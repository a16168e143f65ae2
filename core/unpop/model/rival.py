"""A rival: lists of names for a caller, made when first read from the columns of its chain."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from unpop.collector import collector_paused
from unpop.model.chain import Chain, Move, Pair
from unpop.model.deferred import Deferring, defer


@dataclass(frozen=True, repr=False)
class Rival(Deferring):
    """Another matching, given as its difference from the audited one."""

    add: list[Pair]
    remove: list[Pair]
    better_off: list[str]
    """A hospital is named once per seat."""
    worse_off: list[str]
    votes_for: int
    votes_against: int
    moves: list[Move]
    """Everyone affected, in order along the alternating path or cycle. Where rules link several
    paths, one follows another."""

    @classmethod
    def from_moves(cls, moves: list[Move]) -> "Rival":
        """The rival that these moves describe."""
        chain = Chain.from_moves(moves)
        return cls(**_lists(moves), votes_for=chain.tally(1), votes_against=chain.tally(-1))

    def __repr__(self) -> str:
        return f"<Rival: {self.votes_for:,} to {self.votes_against:,}>"

    def to_dict(self) -> dict[str, Any]:
        return self.__getstate__() | {
            "add": [list(pair) for pair in self.add],
            "remove": [list(pair) for pair in self.remove],
            "moves": [move.to_dict() for move in self.moves],
        }


def rival_along(chain: Callable[[], Chain], votes_for: int, votes_against: int) -> Rival:
    """The rival of a chain. A caller who wants only the votes pays for no column or name."""
    rival, columns = object.__new__(Rival), cache(chain)
    vars(rival).update(votes_for=votes_for, votes_against=votes_against, _chain=columns)

    def named(_: object) -> dict[str, Any]:
        with collector_paused():
            return _lists(columns().moves()) | {"_chain": None}

    return defer(rival, ("add", "remove", "better_off", "worse_off", "moves"), named)


def unnamed_chain(rival: Rival) -> Chain | None:
    """The chain, unless the rival has its lists. Those may be edited, so they then stand alone."""
    chain: Callable[[], Chain] | None = vars(rival).get("_chain")
    return None if chain is None else chain()


def chain_of(rival: Rival) -> Chain:
    """Any rival's moves as columns."""
    chain = unnamed_chain(rival)
    return Chain.from_moves(rival.moves) if chain is None else chain


def _lists(moves: list[Move]) -> dict[str, Any]:
    def pairs(partners: list[str | None]) -> list[Pair]:
        """Each once, from its first end, as :meth:`Chain.leads` tells that."""
        return [
            (move.name, partner)
            for move, partner in zip(moves, partners, strict=True)
            if partner is not None and (move.side == "left" if move.side else move.name < partner)
        ]

    return {
        "add": pairs([move.after for move in moves]),
        "remove": pairs([move.before for move in moves]),
        "better_off": [move.name for move in moves if move.vote == 1],
        "worse_off": [move.name for move in moves if move.vote == -1],
        "moves": moves,
    }
