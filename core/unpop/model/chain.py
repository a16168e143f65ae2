"""Moves: one at a time for a reader, and many at once as columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from unpop.model.arrays import Amounts, Flags, Indexes, Integers

Pair: TypeAlias = tuple[str, str]
"""Two names, the left side (applicant, resident) first."""
Side: TypeAlias = Literal["left", "right"]
Row: TypeAlias = tuple[str, int, str | None, str | None, int, int, int, int, str | None]
"""A move's name, side, old and new partner, their ranks, vote, weight and reason, as a
:class:`Chain` codes them."""

SIDE_CODES: tuple[Side | None, ...] = (None, "left", "right")
NO_SIDE, LEFT, RIGHT = range(3)
BEFORE, AFTER = range(2)
NO_RANK, UNLISTED = 0, -1
NO_TEXT = -1


@dataclass(frozen=True)
class Move:
    """One person, or one seat of a hospital or house, changing partner."""

    name: str
    side: Side | None
    """None for roommates."""
    before: str | None
    """None for single, or an empty seat."""
    after: str | None
    rank_before: int | None
    """1 for a first choice, in the list as written. None if single or unlisted, and for a house."""
    rank_after: int | None
    vote: int
    """1 if better off, -1 if worse off, 0 if indifferent or a house."""
    weight: int
    unlisted_before: bool = False
    """Whether the old partner is off the list, and acceptable only by the rule ``unlisted``."""
    unlisted_after: bool = False
    reason: str | None = None
    """If a rule ties this move to another, a sentence that says how."""

    def to_dict(self) -> dict[str, Any]:
        """The fields, less those that only rules fill where they have nothing to say."""
        optional = ("unlisted_before", "unlisted_after", "reason")
        return {key: value for key, value in vars(self).items() if value or key not in optional}


@dataclass(frozen=True, eq=False)
class Chain:
    """Moves as columns, with no Python object per move.

    Making a million :class:`Move` objects takes many times longer than finding the rival, so the
    wire and the report read this. Of a column with two rows, they are ``BEFORE`` and ``AFTER``.
    """

    texts: NDArray[np.object_]
    """What ``people``, ``partners`` and ``reasons`` index. The last, at ``NO_TEXT``, is None."""
    people: Indexes
    sides: Integers
    """Indexes into ``SIDE_CODES``."""
    partners: Indexes
    """Two rows."""
    ranks: Indexes
    """Two rows: from 1, or ``NO_RANK`` or ``UNLISTED``."""
    votes: Integers
    weights: Amounts
    reasons: Indexes

    @classmethod
    def from_rows(cls, rows: Iterable[Row]) -> Self:
        names, sides, old, new, old_ranks, new_ranks, votes, weights, reasons = (
            list(zip(*rows, strict=True)) or [()] * 9
        )
        index: dict[str, int] = {}

        def coded(texts: Sequence[str | None]) -> Indexes:
            codes = [NO_TEXT if t is None else index.setdefault(t, len(index)) for t in texts]
            return np.array(codes, np.int32)

        people, partners, why = coded(names), np.stack([coded(old), coded(new)]), coded(reasons)
        return cls(
            np.array([*index, None], object),
            people,
            np.array(sides, np.int8),
            partners,
            np.array([old_ranks, new_ranks], np.int32),
            np.array(votes, np.int8),
            np.array(weights, np.int64),
            why,
        )

    @classmethod
    def from_moves(cls, moves: Iterable[Move]) -> Self:
        return cls.from_rows(
            (
                move.name,
                SIDE_CODES.index(move.side),
                move.before,
                move.after,
                UNLISTED if move.unlisted_before else move.rank_before or NO_RANK,
                UNLISTED if move.unlisted_after else move.rank_after or NO_RANK,
                move.vote,
                move.weight,
                move.reason,
            )
            for move in moves
        )

    def __len__(self) -> int:
        return len(self.people)

    def __getitem__(self, which: slice | Flags) -> "Chain":
        columns = {key: value[..., which] for key, value in vars(self).items() if key != "texts"}
        return Chain(self.texts, **columns)

    @property
    def is_house(self) -> Flags:
        """Houses alone rank nobody."""
        return np.asarray((self.ranks == NO_RANK).all(axis=0))

    def path_ends(self) -> Integers:
        """A row per path of a rival: the places of its first and last move. A cycle has none.

        An end is a seat that was empty or is left so. Part of a chain may lack a last end.
        """
        ends = np.flatnonzero((self.partners == NO_TEXT).any(axis=0))
        return np.append(ends, [len(self) - 1] * (len(ends) % 2)).astype(np.intp).reshape(-1, 2)

    def leads(self, when: int) -> Flags:
        """Which moves are the first end of their old or new pair: the left, or the lesser name."""
        paired = self.partners[when] != NO_TEXT
        leads: Flags = paired & (self.sides == LEFT)
        mates = np.flatnonzero(paired & (self.sides == NO_SIDE))
        leads[mates] = self.texts[self.people[mates]] < self.texts[self.partners[when, mates]]
        return leads

    def tally(self, vote: int) -> int:
        return int(self.weights[self.votes == vote].sum())

    def moves(self) -> list[Move]:
        places = self.ranks.astype(object)
        places[self.ranks <= NO_RANK] = None
        return list(
            map(
                Move,
                self._spelt(self.people),
                np.array(SIDE_CODES, object)[self.sides].tolist(),
                *self._spelt(self.partners),
                *places.tolist(),
                self.votes.tolist(),
                self.weights.tolist(),
                *(self.ranks == UNLISTED).tolist(),
                self._spelt(self.reasons),
            )
        )

    def _spelt(self, codes: Indexes) -> list[Any]:
        return list(self.texts[codes].tolist())
