"""Roommates: the heaviest matching with the wanted pair. A pair weighs the objections it averts.

The pair is forced by a *bonus* that outweighs everything else. The matching in use is the heaviest
without it, so the solver starts there and has only the two who were left to place.

That leaves at most one pair too few for ``as-many``, and then the best rival is one augmenting path
away: it leaves nobody else single, and places two more. So each single gets a stand-in, two spare
vertices are joined to every stand-in, and every vertex has the bonus. A perfect matching is then
one in which exactly two stand-ins are taken from their singles.

Overflow: all objections and what breaks their ties weigh under the bonus, which is at most 2**58.
An edge has up to three bonuses.
"""

import numpy as np

from unpop.model.arrays import NOBODY, UNRANKED, Amounts, Indexes, offsets_of, stable_order
from unpop.model.leeway import leeway_of
from unpop.model.matching import Matching
from unpop.model.stop import Stop
from unpop.solver.fast.edmonds import Edges, heaviest_matching


class Rematcher:
    def __init__(self, matching: Matching, stop: Stop) -> None:
        self._instance = instance = matching.instance
        self._stop = stop
        leeway, people = leeway_of(matching), len(instance.names)
        self._held = held = np.full(people, NOBODY, np.int32)
        for entries in (leeway.loose, instance.twins[leeway.loose]):
            held[instance.owners[entries]] = entries
        self._mates = np.where(held == NOBODY, NOBODY, instance.partners[held]).astype(np.int32)
        self._free = (held != NOBODY) | (leeway.room > 0)
        self._entries = np.flatnonzero(self._free[instance.owners] & self._free[instance.partners])

        # A kept pair is worth 1. A harm that no vote counts is worth more than all, if that fits.
        voters = instance.total_weight + 1
        harm = max(1, min(people, (2**58 // voters // (people + 1) - 1) // 2))
        objection = (people + 1) * (2 * harm + 1)
        self._bonus = voters * objection
        placed = np.where(held == NOBODY, 0, harm)
        content = np.where(instance.weights > 0, instance.weights * objection, harm) * (placed > 0)
        worst = np.where(held == NOBODY, UNRANKED, instance.ranks[held])
        kept = held[instance.owners[self._entries]] == self._entries
        self._weights = kept.astype(np.int64)
        for ends in (self._entries, instance.twins[self._entries]):
            who = instance.owners[ends]
            off_list = (instance.ranks[ends] == instance.unlisted_ranks[0]) & ~kept  # Half a harm.
            self._weights += placed[who] - placed[who] // 2 * off_list
            self._weights += content[who] * (instance.ranks[ends] <= worst[who])
        self._duals = 2 * (placed + content) + (placed > 0)

    def grant(self, entry: int) -> Indexes | None:
        instance = self._instance
        asker, wanted = int(instance.owners[entry]), int(instance.partners[entry])
        if not (self._free[asker] and self._free[wanted]):
            return None
        weights = self._weights.copy()
        weights[np.searchsorted(self._entries, [entry, instance.twins[entry]])] += self._bonus
        owners, partners = instance.owners[self._entries], instance.partners[self._entries]
        duals = self._duals.copy()
        duals[[asker, wanted]] += self._bonus
        mates = self._solve(owners, partners, weights, duals, self._mates)
        if instance.rules.as_many and (mates >= 0).sum() < (self._mates >= 0).sum():
            larger = self._with_a_pair_more(owners, partners, weights, duals, mates)
            if larger is None or larger[asker] != wanted:
                return None
            mates = larger
        paths = [self._path(mates, asker)]
        if instance.rules.as_many and (paths[0][[0, -1], 1] == NOBODY).all():
            paths.append(self._path(mates, self._start_of_growth(mates)))
        return np.concatenate(paths)

    def _solve(
        self, owners: Indexes, partners: Indexes, weights: Amounts, duals: Amounts, mates: Indexes
    ) -> Indexes:
        starts = offsets_of(np.bincount(owners, minlength=len(mates))).astype(np.int32)
        return heaviest_matching(Edges(starts, partners, weights), duals, mates, self._stop).mates

    def _with_a_pair_more(
        self, owners: Indexes, partners: Indexes, weights: Amounts, duals: Amounts, mates: Indexes
    ) -> Indexes | None:
        people, singles = len(mates), np.flatnonzero(mates == NOBODY)
        stand_ins = people + np.arange(len(singles))
        vertices = people + len(singles) + 2
        tails = np.tile(stand_ins, 3)
        heads = np.concatenate([singles, np.repeat([vertices - 2, vertices - 1], len(singles))])
        owners = np.concatenate([owners, tails, heads], dtype=np.int32)
        partners = np.concatenate([partners, heads, tails], dtype=np.int32)
        weights = np.pad(weights, (0, 2 * len(tails))) + 2 * self._bonus
        start = np.concatenate([mates, singles, [NOBODY, NOBODY]], dtype=np.int32)
        start[singles] = stand_ins
        duals = np.pad(duals, (0, vertices - people)) + 2 * self._bonus
        order = stable_order(owners)
        found = self._solve(owners[order], partners[order], weights[order], duals, start)
        if (found == NOBODY).any():
            return None
        return np.where(found[:people] < people, found[:people], NOBODY)

    def _start_of_growth(self, mates: Indexes) -> int:
        """One end of a path that places a single at both ends."""
        newly = np.flatnonzero((self._mates == NOBODY) & (mates != NOBODY)).tolist()
        return int(next(one for one in newly if self._path(mates, one)[-1, 0] == NOBODY))

    def _path(self, mates: Indexes, start: int) -> Indexes:
        """The seats along the path or cycle through ``start``, who comes before their new mate."""

        def walk(first: Indexes, second: Indexes) -> list[int]:
            people = [start]
            while (step := (first if len(people) % 2 else second)[people[-1]]) not in (
                NOBODY,
                start,
            ):
                people.append(int(step))
            return people

        people = walk(mates, self._mates)
        if people[-1] != self._mates[start]:
            people = walk(self._mates, mates)[:0:-1] + people
        return np.array(
            [(self._held[one], self._entry(one, mates[one])) for one in people], np.int32
        )

    def _entry(self, person: int, partner: int) -> int:
        start, end = self._instance.offsets[person : person + 2]
        found = np.flatnonzero(self._instance.partners[start:end] == partner)
        return int(start + found[0]) if len(found) else NOBODY
