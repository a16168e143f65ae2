"""What is true of one matching beside its factor, and of the vote between two."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

from unpop.model.captions import NO_CAPTIONS, Captions
from unpop.model.chain import LEFT, NO_SIDE, RIGHT, Chain, Pair
from unpop.model.deferred import Deferring

MOST_BLOCKING = 10_000
"""A poor matching of a large market has millions of blocking pairs."""
SIDES = {"everyone": NO_SIDE, "left": LEFT, "right": RIGHT}
"""The keys of whatever is counted by side. Roommates are ``everyone``."""


class RankProfile(NamedTuple):
    """How one side fared. Whoever has a capacity is counted by the seats that could be filled."""

    choices: list[int]
    """How many have their 1st, 2nd, ... choice, in lists as written. Ends with the worst given."""
    single: int


@dataclass(frozen=True, repr=False)
class Standing(Deferring):
    """Who has a place, which seats are empty, and how everyone fared.

    Each field is computed when it is first read.
    """

    size: int
    """The number of pairs."""
    largest_size: int
    """The most pairs in any matching that keeps the rules."""
    people: dict[str, int]
    """How many names there are on the ``"left"`` and the ``"right"``, or as ``"everyone"``."""
    unmatched: list[str]
    """The roommates, or the left side's names, who have no partner."""
    empty_seats: dict[str, int]
    """For each right-side name that is below its capacity, by how much."""
    rank_profile: dict[str, RankProfile]
    """For each side that has preferences."""
    unlisted: dict[str, int] | None
    """Under the rule ``unlisted``, for the same sides, how many have a partner off their list."""
    blocking_pairs: int
    blocking: list[Pair]
    """The first 10,000 of them."""

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_captions": captions_of(self)}

    @property
    def placed(self) -> int:
        """How many roommates, or names on the left side, have a partner."""
        return self.people.get("everyone", self.people.get("left", 0)) - len(self.unmatched)

    def to_dict(self) -> dict[str, Any]:
        """The keys that it adds to an answer's JSON."""
        figures = {key: getattr(self, key) for key in STANDING_KEYS}
        return figures | {
            "rank_profile": profiles_to_dict(self.rank_profile, self.unlisted),
            "blocking": [list(pair) for pair in self.blocking],
        }

    def __repr__(self) -> str:
        return f"<Standing: {self.placed:,} placed, {len(self.unmatched):,} unmatched>"


STANDING_KEYS = ("placed", *(each.name for each in fields(Standing) if each.name != "unlisted"))


def profiles_to_dict(
    profiles: dict[str, RankProfile], unlisted: dict[str, int] | None
) -> dict[str, dict[str, Any]]:
    return {
        side: profile._asdict() | ({"unlisted": unlisted[side]} if unlisted else {})
        for side, profile in profiles.items()
    }


def captions_of(standing: Standing | None) -> Captions:
    """Those of the market, unless the standing has come from a service without it."""
    captions: Captions = vars(standing).get("_captions", NO_CAPTIONS) if standing else NO_CAPTIONS
    return captions


@dataclass(frozen=True)
class Vote:
    """The vote on a change from one matching to another."""

    votes_for: int
    votes_against: int
    better_off: dict[str, int]
    """How many on each side vote for it, whatever their weight: people, or the seats of those who
    have several. A side with none is left out."""
    worse_off: dict[str, int]

    @classmethod
    def of(cls, chain: Chain) -> Self:
        def heads(vote: int) -> dict[str, int]:
            sides = chain.sides[chain.votes == vote]
            return {side: n for side, code in SIDES.items() if (n := int((sides == code).sum()))}

        return cls(chain.tally(1), chain.tally(-1), heads(1), heads(-1))

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))
