"""The upper bound: dual values that cover every option, and so cap the score of every rival.

Duals and prices are doubled. Each is checked to lie within 2**61, and a doubled score lies within
2**60, so no comparison here overflows. Totals are summed as Python integers.
"""

from typing import NamedTuple

import numpy as np

from unpop.checker.format import fields, integer, person, require, rows, table, version_for
from unpop.checker.odd_sets import OddSets
from unpop.errors import CertificateError, quote
from unpop.model.arrays import UNRANKED, Amounts, Flags, Integers, pair_keys
from unpop.model.leeway import leeway_of
from unpop.model.matching import Matching

_BARRED = np.iinfo(np.int64).min


class Scoring(NamedTuple):
    """A rival scores ``per_gain * votes for - per_loss * votes against + per_pair * new pairs``."""

    per_gain: int
    per_loss: int | None
    """None bars any vote against."""
    per_pair: int = 0


def check_duals(
    matching: Matching, duals: object, where: str, scoring: Scoring, bound: int
) -> None:
    """Check that no rival scores more than ``bound``."""
    check = _Check(matching, where, scoring)
    total = check.roommates(duals) if matching.instance.kind == "roommates" else check.sides(duals)
    require(total == 2 * bound, where, f"the duals total {total}, not {2 * bound}")


def _dot(counts: Integers, values: Integers) -> int:
    at = np.flatnonzero((counts != 0) & (values != 0))
    return sum(map(int.__mul__, counts[at].tolist(), values[at].tolist()))


class _Check:
    def __init__(self, matching: Matching, where: str, scoring: Scoring) -> None:
        self.where, self.scoring = where, scoring
        self.instance = instance = matching.instance
        self.leeway = leeway = leeway_of(matching)
        a, b = instance.owners, instance.partners
        self.held = leeway.loose
        self.first, self.second = a[self.held], b[self.held]
        # The entries that a rival could add: each pair once, from its first person.
        usable = leeway.held + leeway.room > 0
        once = a < b if instance.kind == "roommates" else instance.on_right[b]
        new = usable[a] & usable[b] & once
        new[matching.entries] = False
        self.new = np.flatnonzero(new)
        self.a, self.b = a[self.new], b[self.new]

    def roommates(self, duals: object) -> int:
        instance, everyone = self.instance, np.arange(len(self.instance.names))
        (people, sets), price = self._fields(duals, "people", "sets")
        y = self._read(people, "people", 0, ~instance.on_right)
        odd = OddSets(sets, f"{self.where}.sets", instance.directories[0])
        self._above(everyone, y, np.where(self.leeway.held > 0, self._score(everyone, -1), 0))
        self._cover(self.held, odd.plus(y, self.first, self.second) - price)
        rank = np.full(len(y), UNRANKED)
        rank[self.first], rank[self.second] = (
            instance.ranks[self.held],
            instance.back_ranks[self.held],
        )
        at_a = self._score(self.a, np.sign(rank[self.a] - instance.ranks[self.new]))
        at_b = self._score(self.b, np.sign(rank[self.b] - instance.back_ranks[self.new]))
        self._cover(self.new, -self._excess(at_a, at_b, price - odd.plus(y, self.a, self.b)))
        return int(sum(y.tolist()) + odd.total) - price * len(self.held)

    def sides(self, duals: object) -> int:
        instance, leeway, everyone = self.instance, self.leeway, np.arange(len(self.leeway.room))
        read = self._read_version_1 if version_for(instance) == 1 else self._read_version_2
        held, empty, pay, total = read(duals)
        self._above(everyone, empty, 0)
        parting = held[0] + held[1] - pay[self.second]
        self._cover(self.held, parting)

        # Leaving a seat empty must be covered, or else charged as often as a minimum allows it.
        owners = np.concatenate([self.first, self.second])
        scores, y = self._score(owners, -1), held.ravel()
        vacating = np.zeros(len(everyone), np.int64)
        np.maximum.at(vacating, owners, np.where(scores == _BARRED, 0, scores - y))
        self._above(everyone, -vacating * (leeway.surplus == leeway.held), 0)

        # So must a new pair, or else be charged once where its left side has other seats.
        ranks = np.concatenate([instance.ranks[self.held], instance.back_ranks[self.held]])
        seats = _Seats(owners, ranks, y, empty, leeway.room > 0)
        at_a = self._best_seat(seats, self.a, instance.ranks[self.new])
        at_b = self._best_seat(seats, self.b, instance.back_ranks[self.new])
        excess = self._excess(at_a, at_b, pay[self.b])
        self._cover(self.new, -excess * (instance.seats[self.a] <= 1))
        total += _dot(leeway.room, empty) + _dot(leeway.surplus, vacating)
        return int(total + sum(parting.tolist()) + sum(excess[excess > 0].tolist()))

    def _read_version_1(self, duals: object) -> tuple[Amounts, Amounts, Amounts, int]:
        """The duals of both ends of each held pair and of each person's empty seats, what a pair
        is paid at each host, and what the groups add to the total."""
        on_right, leeway = self.instance.on_right, self.leeway
        tables = fields(duals, self.where, "people", "held_seats", "empty_seats")
        y = self._read(tables[0], "people", 0, ~on_right)
        seats = self._read(tables[1], "held_seats", 0, ~on_right & (leeway.held > 0))
        empty = self._read(tables[2], "empty_seats", 1, on_right & (leeway.room > 0))
        empty += y * (leeway.held == 0)
        idle = sum(empty[leeway.room == 0].tolist())
        return np.stack([y[self.first], seats[self.first]]), empty, np.zeros_like(y), idle

    def _read_version_2(self, duals: object) -> tuple[Amounts, Amounts, Amounts, int]:
        instance, where = self.instance, f"{self.where}.held_seats"
        tables, price = self._fields(duals, "held_seats", "empty_seats", "group_prices")
        pairs = zip(self.first.tolist(), self.second.tolist(), strict=True)
        unread = {pair: at for at, pair in enumerate(pairs)}
        held = np.zeros((2, len(unread)), np.int64)
        for row in rows(tables[0], where):
            *names, first, second = rows(row, where, 4)
            a, b = (person(names[end], where, instance.directories[end]) for end in (0, 1))
            if (a, b) not in unread:
                raise CertificateError(
                    f"{where}: {quote(names)} is not held, or is forced or repeated"
                )
            held[:, unread.pop((a, b))] = integer(first, where), integer(second, where)
        left, right = fields(tables[1], f"{self.where}.empty_seats", "left", "right")
        has_room = self.leeway.room > 0
        empty = self._read(left, "empty_seats.left", 0, has_room & ~instance.on_right)
        empty += self._read(right, "empty_seats.right", 1, has_room & instance.on_right)
        return held, empty, *self._read_prices(tables[2], price)

    def _read_prices(self, given: object, pair_price: int) -> tuple[Amounts, int]:
        groups, where = self.instance.rules.groups, f"{self.where}.group_prices"
        prices, pay, total = (
            dict(table(given, where)),
            np.full(len(self.leeway.room), pair_price),
            0,
        )
        if groups:
            within = [pair_price] * (len(groups) + 1)
            for at, name in enumerate(groups.names):
                price = integer(prices.pop(name, 0), where)
                within[at] = integer(within[groups.parents[at]] - price, where)
                most = self.leeway.group_room[at] if price > 0 else -self.leeway.group_surplus[at]
                total += price * int(most)
            pay = np.array(within, np.int64)[groups.of_person]
        fields(prices, where)
        return pay, total

    def _fields(self, duals: object, *keys: str) -> tuple[list[object], int]:
        """The values of these keys, and the price per pair."""
        if version_for(self.instance) == 1:
            return fields(duals, self.where, *keys), 0
        *values, price = fields(duals, self.where, *keys, "pair_price")
        where = f"{self.where}.pair_price"
        require(price == 0 or self.instance.rules.as_many, where, "must be 0 without 'as-many'")
        return values, integer(price, where, least=0)

    def _read(self, values: object, key: str, side: int, allowed: Flags) -> Amounts:
        where, duals = f"{self.where}.{key}", np.zeros(len(allowed), np.int64)
        for name, value in table(values, where).items():
            index = person(name, where, self.instance.directories[side])
            if not allowed[index]:
                raise CertificateError(f"{where}: {quote(name)} does not belong here")
            duals[index] = integer(value, where)
        return duals

    def _score(self, people: Integers, vote: Integers | int) -> Amounts:
        """Twice what each one's vote of 1, 0 or -1 scores."""
        votes = self.instance.weights[people] * vote
        per_gain, per_loss, _ = self.scoring
        against = _BARRED if per_loss is None else 2 * per_loss * votes
        return np.where(votes < 0, against, 2 * per_gain * votes)

    def _best_seat(self, seats: "_Seats", people: Integers, ranks: Integers) -> Amounts:
        """For each person, the most that a newcomer of that rank scores above a seat's dual."""
        best = np.full(len(people), _BARRED)
        for vote, from_rank in ((1, ranks + 1), (0, ranks), (-1, np.zeros_like(ranks))):
            scores, (exists, y) = self._score(people, vote), seats.cheapest(people, from_rank)
            np.maximum(best, scores - y, out=best, where=exists & (scores != _BARRED))
        return best

    def _excess(self, at_a: Amounts, at_b: Amounts, rest: Amounts) -> Amounts:
        """By how much each new pair is not covered."""
        excess = np.maximum(at_a + at_b + rest + 2 * self.scoring.per_pair, 0)
        return np.where((at_a == _BARRED) | (at_b == _BARRED), 0, excess)

    def _above(self, people: Integers, duals: Amounts, floor: Amounts | int) -> None:
        for at in np.flatnonzero(duals < floor)[:1]:
            name = quote(self.instance.names[people[at]])
            raise CertificateError(f"{self.where}: leaving {name} without a partner is not covered")

    def _cover(self, entries: Integers, slack: Amounts) -> None:
        for entry in entries[slack < 0][:1]:
            ends = (self.instance.owners[entry], self.instance.partners[entry])
            a, b = (quote(self.instance.names[end]) for end in ends)
            raise CertificateError(f"{self.where}: the pair of {a} and {b} is not covered")


class _Seats:
    """Every seat by owner and rank. Each owner's end with one for all their empty seats."""

    def __init__(
        self, owners: Integers, ranks: Integers, y: Amounts, empty: Amounts, has_room: Flags
    ) -> None:
        owners = np.concatenate([owners, np.arange(len(empty))])
        keys = pair_keys(owners, np.concatenate([ranks, np.full(len(empty), UNRANKED)]))
        self._none = np.iinfo(np.int64).max
        duals = np.concatenate([y, np.where(has_room, empty, self._none)])
        order, values = np.argsort(keys), np.unique(duals, return_inverse=True)
        # Packed under its owner, a running minimum from the end starts afresh with each owner.
        least = np.minimum.accumulate(pair_keys(owners, values[1])[order][::-1])[::-1]
        self._keys, self._least = keys[order], values[0][least.astype(np.int32)]

    def cheapest(self, owners: Integers, ranks: Integers) -> tuple[Flags, Amounts]:
        """Whether each owner has a seat of that rank or worse, and the lowest dual among those."""
        least = self._least[np.searchsorted(self._keys, pair_keys(owners, ranks))]
        return least != self._none, least
