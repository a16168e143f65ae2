"""Speaking of the two sides in the user's words: students and projects, and their seats."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from unpop.model.captions import NO_CAPTIONS, Captions, one_and_many, with_article
from unpop.report.text import apart

if TYPE_CHECKING:
    from unpop.model.chain import Move, Pair
    from unpop.model.facts import Standing


class Noun(NamedTuple):
    one: str
    many: str
    tag: str
    """Tells two who share a name apart."""

    @classmethod
    def of(cls, word: str) -> Noun:
        one, many = one_and_many(word)
        return cls(one, many, one)


@dataclass(frozen=True)
class Words:
    """A side is ``"left"``, ``"right"``, or ``"everyone"`` for roommates."""

    kind: str = "marriage"
    captions: Captions = NO_CAPTIONS
    seated: frozenset[str] = frozenset()
    """The sides that are counted by the seat."""

    @classmethod
    def of(cls, standing: Standing | None) -> Words:
        import numpy as np

        from unpop.model.facts import captions_of
        from unpop.surveying import matching_of

        if standing is None:
            return cls()
        sides, size = standing.rank_profile, standing.size
        kind = "roommates" if "everyone" in sides else "marriage" if "right" in sides else "houses"
        seated = set()
        if (matching := matching_of(standing)) is not None:
            instance = matching.instance
            several = np.where(instance.on_right, instance.capacities, instance.seats) > 1
            seated = {"right" if on_right else "left" for on_right in instance.on_right[several]}
        elif kind != "roommates":  # Without the market, only the totals tell.
            if size > standing.placed or sides["left"].single > len(standing.unmatched):
                seated.add("left")
            if size + sum(standing.empty_seats.values()) > standing.people["right"]:
                seated.add("right")
        return cls(kind, captions_of(standing), frozenset(seated))

    @property
    def first(self) -> str:
        """The side that is placed."""
        return "everyone" if self.kind == "roommates" else "left"

    def noun(self, side: str | None) -> Noun:
        on_right = side == "right"
        if word := self.captions.words[on_right]:
            return Noun.of(word)
        if self.kind == "roommates":
            return Noun.of("person")
        if self.kind == "houses" and self.captions.words[0]:
            return Noun.of("option")
        if self.kind == "houses":
            return Noun.of("house" if on_right else "applicant")
        if self.seated:
            return Noun.of("host" if on_right else "applicant")
        return Noun(f"person on the {side}", f"people on the {side}", str(side))

    def count(self, number: int, side: str | None) -> str:
        """``1 student`` or ``928 students``."""
        noun = self.noun(side)
        return f"{number:,} {noun.one if number == 1 else noun.many}"

    def heads(self, counts: Mapping[str, int]) -> str:
        """Those who vote one way: ``3 students and 2 project seats``, or ``nobody``."""
        parts = [
            f"{number:,} {self.noun(side).one} seat{'s' * (number != 1)}"
            if side in self.seated
            else self.count(number, side)
            for side, number in counts.items()
        ]
        return " and ".join(parts) or "nobody"

    def name(self, name: str, side: str | None) -> str:
        return self.captions.show(name, side == "right")

    def partner(self, name: str, side: str | None) -> str:
        """The name of the partner of someone on ``side``."""
        return self.captions.show(name, side == "left")

    def pair(self, pair: Pair) -> str:
        side = None if self.kind == "roommates" else "left"
        return f"{apart(self.name(pair[0], side))} & {apart(self.partner(pair[1], side))}"

    def move(self, move: Move) -> Move:
        """The move with its names as they are shown."""
        old, new = (name and self.partner(name, move.side) for name in (move.before, move.after))
        return replace(move, name=self.name(move.name, move.side), before=old, after=new)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def one_of(noun: Noun) -> str:
    """``a student`` or ``an applicant``."""
    return with_article(noun.one)
