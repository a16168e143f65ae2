"""The answer to "why did I not get my first choice?"."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal, TypeAlias

from unpop.model.captions import NO_CAPTIONS, Captions
from unpop.model.chain import Side
from unpop.model.columns import Kind
from unpop.model.names import counted
from unpop.model.result import Displayed
from unpop.model.rival import Rival

Choice: TypeAlias = int | Literal["unlisted"] | None
"""A place in a list as written, from 1. None where there is no list, or no place in it."""


@dataclass(frozen=True)
class Partner:
    """Someone's partner, and what each of the two thinks of the other."""

    name: str
    rank: Choice
    """Where the partner stands in that someone's list."""
    their_rank: Choice
    """Where that someone stands in the partner's."""


@dataclass(frozen=True)
class Obstacle:
    """Something that keeps a person from simply moving to an option."""

    rule: str
    """The document's key for the rule, ``capacities`` if the option is full or closed, or
    ``preferences`` if it does not list the person."""
    reason: str


@dataclass(frozen=True, repr=False)
class Option(Partner):
    """Someone whom the person would rather have."""

    capacity: int
    holders: list[Partner]
    """Its partners now, its favourite first."""
    obstacles: list[Obstacle]
    chain: Rival | None
    """Of the rivals that give it to the person, one with the fewest votes against. None if no
    matching that keeps the rules does."""

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "holders": list(map(asdict, self.holders)),
            "obstacles": list(map(asdict, self.obstacles)),
            "objections": self.chain and self.chain.votes_against,
            "chain": self.chain and self.chain.to_dict(),
        }

    def __repr__(self) -> str:
        cost = counted(self.chain.votes_against, "objection") if self.chain else "no chain"
        return f"<Option: {self.name!r}, {cost}>"


@dataclass(frozen=True, repr=False)
class Explanation(Displayed):
    """The answer of :func:`unpop.explain`."""

    kind: Kind
    person: str
    side: Side | None
    """None for roommates."""
    partners: list[Partner]
    """What they have, their favourite first."""
    options: list[Option]
    """All that they prefer to their worst seat, which may be empty, best first."""
    warnings: list[str]
    _captions: Captions = field(default=NO_CAPTIONS, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """What ``unpop explain --json`` prints."""
        return {
            "person": self.person,
            "side": self.side,
            "partners": list(map(asdict, self.partners)),
            "options": [option.to_dict() for option in self.options],
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        return f"<Explanation: {self.person!r} prefers {counted(len(self.options), 'option')}>"
