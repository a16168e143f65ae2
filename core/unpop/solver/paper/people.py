"""The paper's setting: people who take one partner each. A hospital or house becomes its seats."""

from dataclasses import dataclass
from itertools import pairwise, product
from typing import Self

from unpop.model.arrays import UNRANKED, offsets_of
from unpop.model.instance import Instance
from unpop.model.matching import Matching


@dataclass(frozen=True)
class People:
    """The set A, numbered from 0, and the matching M on it."""

    instance: Instance
    weight: list[int]
    """w(a)."""
    on_right: list[bool]
    """Membership of A_W, in a market with sides."""
    lists: list[dict[int, int]]
    """For each person, their acceptable partners, each with the instance's entry for them."""
    mate: dict[int, int]
    """M(a), for those who are matched."""

    @classmethod
    def of(cls, matching: Matching) -> Self:
        """Clone the seats. Whoever has no seat that could be filled is left out."""
        instance = matching.instance
        seats = [range(*span) for span in pairwise(offsets_of(instance.seats).tolist())]
        empty_seats = [iter(span) for span in seats]
        held = set(matching.entries.tolist()) | set(instance.twins[matching.entries].tolist())
        lists: list[dict[int, int]] = [{} for span in seats for _ in span]
        mate = {}
        entries = zip(instance.owners.tolist(), instance.partners.tolist(), strict=True)
        for entry, (owner, partner) in enumerate(entries):
            if owner > partner:
                continue
            if entry in held:
                # Whoever stays keeps their seat, so they get no edge to the other seats.
                a, b = next(empty_seats[owner]), next(empty_seats[partner])
                mate[a], mate[b] = b, a
                edges = [(a, b)]
            else:
                edges = list(product(seats[owner], seats[partner]))
            for a, b in edges:
                lists[a][b], lists[b][a] = entry, int(instance.twins[entry])
        weight = instance.weights.repeat(instance.seats).tolist()
        return cls(instance, weight, instance.on_right.repeat(instance.seats).tolist(), lists, mate)

    def __len__(self) -> int:
        return len(self.lists)

    def pairs(self) -> list[tuple[int, int]]:
        """Every acceptable pair, once."""
        return [(a, b) for a, partners in enumerate(self.lists) for b in partners if a < b]

    def rank(self, a: int, b: int | None) -> int:
        """r_a(b), where None is being single."""
        return UNRANKED if b is None else int(self.instance.ranks[self.lists[a][b]])

    def vote(self, a: int, b: int | None) -> int:
        """w(a) if a prefers b to M(a), -w(a) if a prefers M(a), and 0 if a is indifferent."""
        new, old = self.rank(a, b), self.rank(a, self.mate.get(a))
        return self.weight[a] * ((new < old) - (new > old))
