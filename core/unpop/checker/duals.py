"""The upper bound: dual values that cover every option, and so cap the score of every rival.

Duals are doubled. Each is checked to lie within 2**61, and a doubled score within 2**60, so no
comparison here overflows. Totals are summed as Python integers.
"""

from typing import NamedTuple

import numpy as np

from unpop.checker.format import MAX_DUAL, fields, integer, person, require, rows, table
from unpop.errors import CertificateError, quote
from unpop.model.arrays import UNRANKED, Amounts, Flags, Integers
from unpop.model.matching import Matching
from unpop.model.names import Directory

_BARRED = np.iinfo(np.int64).min


class Scoring(NamedTuple):
    """A rival scores ``per_gain * votes for - per_loss * votes against``.

    In its place, None is the neutral scoring: 1 per new pair, and any vote against is barred.
    """

    per_gain: int
    per_loss: int


def check_duals(
    matching: Matching, duals: object, where: str, scoring: Scoring | None, bound: int
) -> None:
    """Check that no rival scores more than ``bound``."""
    check = _Check(matching, where, scoring)
    total = check.roommates(duals) if matching.instance.kind == "roommates" else check.sides(duals)
    require(total == 2 * bound, where, f"the duals total {total}, not {2 * bound}")


class _Check:
    def __init__(self, matching: Matching, where: str, scoring: Scoring | None) -> None:
        self.where, self.scoring = where, scoring
        self.instance = instance = matching.instance
        self.matched = matching.entries
        self.first, self.second = matching.to_indexes()
        # The rank of each person's partner. A host's is never read.
        self.rank = np.full(len(instance.names), UNRANKED)
        self.rank[self.second] = instance.back_ranks[self.matched]
        self.rank[self.first] = instance.ranks[self.matched]
        # The entries that a rival could add: each pair once, from its first person.
        usable, a, b = instance.capacities > 0, instance.owners, instance.partners
        new = (
            usable[a]
            & usable[b]
            & (a < b if instance.kind == "roommates" else instance.on_right[b])
        )
        new[self.matched] = False
        self.new = np.flatnonzero(new)
        self.a, self.b = a[self.new], b[self.new]
        self.vote_a = np.sign(self.rank[self.a] - instance.ranks[self.new])

    def roommates(self, duals: object) -> int:
        people, sets = fields(duals, self.where, "people", "sets")
        y = self._people(people)
        odd = _OddSets(sets, f"{self.where}.sets", self.instance.directories[0])
        self._cover(self.matched, odd.plus(y, self.first, self.second), 0)
        vote_b = np.sign(self.rank[self.b] - self.instance.back_ranks[self.new])
        self._cover(self.new, odd.plus(y, self.a, self.b), self._score(vote_b))
        return int(sum(y.tolist()) + odd.total)

    def sides(self, duals: object) -> int:
        instance, count = self.instance, len(self.instance.names)
        tables = fields(duals, self.where, "people", "held_seats", "empty_seats")
        y = self._people(tables[0])
        empty = np.where(instance.on_right, instance.seats, 0) - np.bincount(
            self.second, minlength=count
        )
        holders = ~instance.on_right & (self.rank != UNRANKED)
        held = self._read(tables[1], "held_seats", 0, holders)[self.first]
        spare = self._read(tables[2], "empty_seats", 1, empty > 0)
        self._above(self.second, held, self._single(instance.weights[self.second]))
        self._above(np.arange(count), spare, 0)
        self._cover(self.matched, y[self.first] + held, 0)

        # List the seats by host and rank, each host's closed by one for all its empty seats.
        # `least[i]` is the lowest dual among seat i and the host's seats after it.
        hosts = np.concatenate([self.second, np.arange(count)])
        ranks = np.concatenate([instance.back_ranks[self.matched], np.full(count, UNRANKED)])
        order = np.lexsort((ranks, hosts))
        keys = (hosts << 32 | ranks)[order]
        running = np.concatenate([held, np.where(empty > 0, spare, 2 * MAX_DUAL)])[order].tolist()
        for i in np.flatnonzero(ranks[order] != UNRANKED)[::-1].tolist():
            running[i] = min(running[i], running[i + 1])
        least = np.array(running, np.int64)
        host, rank = self.b.astype(np.int64) << 32, instance.back_ranks[self.new]
        for vote, from_rank in ((1, rank + 1), (0, rank), (-1, np.zeros_like(rank))):
            cheapest = least[np.searchsorted(keys, host | from_rank)]
            self._cover(self.new, y[self.a] + cheapest, self._score(np.full(len(rank), vote)))
        spares = sum(n * dual for n, dual in zip(empty.tolist(), spare.tolist(), strict=True))
        return int(sum(y.tolist()) + sum(held.tolist()) + spares)

    def _people(self, values: object) -> Amounts:
        takers = ~self.instance.on_right
        y = self._read(values, "people", 0, takers)
        lost = self.instance.weights * (takers & (self.rank != UNRANKED))
        self._above(np.arange(len(y)), y, self._single(lost))
        return y

    def _read(self, values: object, key: str, side: int, allowed: Flags) -> Amounts:
        where, duals = f"{self.where}.{key}", np.zeros(len(allowed), np.int64)
        for name, value in table(values, where).items():
            index = person(name, where, self.instance.directories[side])
            if not allowed[index]:
                raise CertificateError(f"{where}: {quote(name)} does not belong here")
            duals[index] = integer(value, where)
        return duals

    def _single(self, lost: Amounts) -> Amounts:
        if self.scoring is None:
            return np.where(lost > 0, _BARRED, 0)
        return -2 * self.scoring.per_loss * lost

    def _score(self, vote_b: Integers) -> Amounts:
        weight_a, weight_b = self.instance.weights[self.a], self.instance.weights[self.b]
        gain = weight_a * (self.vote_a > 0) + weight_b * (vote_b > 0)
        loss = weight_a * (self.vote_a < 0) + weight_b * (vote_b < 0)
        if self.scoring is None:
            return np.where(loss > 0, _BARRED, 2)
        scores: Amounts = self.scoring.per_gain * gain - self.scoring.per_loss * loss
        return 2 * scores

    def _above(self, people: Integers, duals: Amounts, floor: Amounts | int) -> None:
        for at in np.flatnonzero(duals < floor)[:1]:
            name = quote(self.instance.names[people[at]])
            raise CertificateError(f"{self.where}: leaving {name} without a partner is not covered")

    def _cover(self, entries: Integers, duals: Amounts, scores: Amounts | int) -> None:
        for entry in entries[duals < scores][:1]:
            ends = (self.instance.owners[entry], self.instance.partners[entry])
            a, b = (quote(self.instance.names[end]) for end in ends)
            raise CertificateError(f"{self.where}: the pair of {a} and {b} is not covered")


class _OddSets:
    """Nested sets of people. Set 0 is an outermost one, of everybody, with dual 0."""

    def __init__(self, sets: object, where: str, directory: Directory) -> None:
        self.innermost = np.zeros(len(directory.exact), np.int64)
        parents, duals, sizes, depths, within = [0], [0], [0], [0], [0]
        for at, entry in enumerate(rows(sets, where)):
            place = f"{where}[{at}]"
            dual, parent, people = fields(entry, place, "dual", "parent", "people")
            parents.append(0 if parent is None else 1 + integer(parent, place, 0, at - 1))
            duals.append(integer(dual, place, least=1))
            sizes.append(len(rows(people, place)))
            depths.append(depths[parents[-1]] + 1)
            within.append(integer(within[parents[-1]] + dual, place))
            for name in people:
                index = person(name, place, directory)
                require(not self.innermost[index], place, "names someone who is in a set already")
                self.innermost[index] = at + 1
        for at in range(len(sizes) - 1, 0, -1):
            require(sizes[at] % 2 and sizes[at] > 1, f"{where}[{at - 1}]", "is not an odd set")
            sizes[parents[at]] += sizes[at]
        self.total = sum(dual * (size // 2) for dual, size in zip(duals, sizes, strict=True))
        self.depths, self.within = np.array(depths), np.array(within, np.int64)
        self.ancestors = [np.array(parents)]  # ancestors[j][s] is 2**j levels above s.
        while 1 << len(self.ancestors) <= max(depths):
            self.ancestors.append(self.ancestors[-1][self.ancestors[-1]])

    def plus(self, y: Amounts, a: Integers, b: Integers) -> Amounts:
        """For each pair, its ends' duals plus those of all the sets that hold both ends."""
        s, t = self.innermost[a], self.innermost[b]
        s, t = np.where(self.depths[s] < self.depths[t], (t, s), (s, t))
        gap = self.depths[s] - self.depths[t]
        for level, up in enumerate(self.ancestors):
            s = np.where(gap >> level & 1, up[s], s)
        for up in reversed(self.ancestors):
            s, t = np.where(up[s] != up[t], (up[s], up[t]), (s, t))
        covered: Amounts = y[a] + y[b] + self.within[np.where(s == t, s, self.ancestors[0][s])]
        return covered
