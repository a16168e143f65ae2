"""With two sides, "some matching has a factor of at most k" as clauses, with no cloned seats.

With k = p/q, a seat scores q times its weight if it gains and -p times its weight if it loses. No
rival has a positive score exactly when the audit's network has potentials, and these can be whole
numbers. Seen from each person, they are:

* a *cutoff* for each tier of the list: the highest *level* at which a pair of that tier is held,
  and a last one for the empty seats. They never rise down the list, and span no more than a gain
  and a loss. A held pair's two cutoffs sum to at least 0;
* a *demand* for each tier: its own cutoff, or the next one plus a gain, whichever is higher. The
  two demands of a pair that is not held sum to at most 0;
* a *base*: 0, or that of the person's group. Whoever has room has a last cutoff of at least that,
  and whoever is above their minimum has no cutoff above it by more than a loss.

A group with room has at least its parent's base, and one above its minimum has at most that.

Each number is a row of literals "at least t". Minimums and groups leave some numbers without a
small bound, so these are given a *reach*, and each clause that relies on it holds the literal
``loose``. With that false, a solution meets k. With it true, having no solution is a proof. Large
scores are scaled, gains rounded down and losses up, which shuts out no matching that qualifies.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby, pairwise, product
from typing import NamedTuple

import numpy as np

from unpop.model.arrays import NOBODY, Amounts
from unpop.model.matching import Matching
from unpop.model.stop import Stop
from unpop.solver.find.clauses import FALSE, TRUE, Clauses, Count, at_least
from unpop.solver.find.components import labels_of
from unpop.solver.find.entries import leading_entries, matching_of
from unpop.solver.find.question import Attempt, Effort, Question

_MOST_CLAUSES = 6_000_000
_FIRST_SPAN = 24


class _Number(NamedTuple):
    low: int
    literals: range
    """Item i says "above low + i"."""
    overflow: int
    """Stands for "above them all": ``loose``, or FALSE where that cannot be."""
    floor: int = FALSE
    """Stands for "at least ``low``". It is FALSE where so low a value binds nothing."""

    @property
    def high(self) -> int:
        return self.low + len(self.literals)

    def at_least(self, value: int) -> int:
        at = value - self.low - 1
        return TRUE if at < 0 else self.literals[at] if at < len(self.literals) else self.overflow


_ZERO = _Number(0, range(0), FALSE, TRUE)


def satisfy(question: Question, seed: int, stop: Stop) -> Attempt:
    """Answer a question with CaDiCaL, with finer scores and more reach while that is in doubt."""
    instance, k = question.instance, question.k
    weights = (instance.weights * (instance.seats > 0)).tolist()
    exact = Fraction(k.denominator, math.gcd(*weights) or 1)
    most, spans = _FIRST_SPAN, 1
    while True:
        scale = min(exact, most / ((k + 1) * max(1, *weights)))
        scores = {w: (math.floor(scale * w), math.ceil(scale * k * w)) for w in set(weights)}
        gains, losses = ([scores[w][end] for w in weights] for end in (0, 1))
        span = max(1, max(gains) + max(losses))
        formula = Formula(question, gains, losses, spans * span)
        if formula.size > _MOST_CLAUSES:
            break
        yield from formula.write(seed)
        solution = yield from formula.clauses.solve(-formula.loose)
        if solution is None and formula.has_reach:
            spans *= 2
            solution = yield from formula.clauses.solve(formula.loose)
        else:
            most *= 4
            assert (
                solution is None
                or scale < exact
                or question.is_met_by(formula.matching(solution), stop)
            )
        if solution is None:
            return None
        if question.is_met_by(matching := formula.matching(solution), stop):
            return matching
    while True:
        yield math.inf


class Formula:
    """Run :meth:`write` to its end, then solve ``clauses``."""

    def __init__(self, question: Question, gains: list[int], losses: list[int], reach: int) -> None:
        instance, scope = self._instance, self._scope = question.instance, question.scope
        self._question, self._gains, self._losses, self._reach = question, gains, losses, reach
        people, groups = len(instance.names), instance.rules.groups
        self._least, self._most = (each.tolist() for each in scope.loads)
        self._homes: list[int] = [NOBODY] * people
        if groups:
            homes = np.append(groups.of_person, groups.parents)
            self._homes = np.where(homes == NOBODY, NOBODY, homes + people).tolist()
        self._unbounded = [least > 0 for least in self._least]
        for node in (*range(people, len(self._homes)), *range(people)):
            self._unbounded[node] |= (home := self._homes[node]) != NOBODY and self._unbounded[home]
        self.has_reach = bool(groups) or any(self._unbounded)
        self._tops = [loss + reach * self._unbounded[at] for at, loss in enumerate(losses)]
        self._levels: dict[int, _Number] = {}
        self._demands: dict[int, list[tuple[_Number, int]]] = {}

    @property
    def size(self) -> int:
        """About how many clauses there will be."""
        instance, scope = self._instance, self._scope
        counts = np.bincount(instance.owners[scope.possible], minlength=len(instance.names))
        counting = counts @ np.minimum(counts, instance.seats)
        if groups := instance.rules.groups:
            seats = groups.totals(instance.seats)
            counting += seats @ np.minimum(seats, groups.capacities)
        missing = max(0, int(instance.seats[~instance.on_right].sum()) - self._question.size)
        counting += len(instance.names) * missing * (self._question.size > scope.size)
        values = 2 * max(self._tops) + max(self._gains) + 1
        return int(2 * counting + 4 * values * int(counts.sum()))

    def write(self, seed: int) -> Iterator[Effort]:
        instance, scope, people = self._instance, self._scope, len(self._instance.names)
        clauses = self.clauses = Clauses(seed)
        (self.loose,) = clauses.variables(1)
        rivalled = scope.possible & ~scope.forced
        pairs = np.flatnonzero(leading_entries(instance) & rivalled)
        held = np.where(scope.forced, TRUE, FALSE)
        held[pairs] = held[instance.twins[pairs]] = clauses.variables(len(pairs))
        self._held: list[int] = np.where(self._question.allowed, held, FALSE).tolist()
        self._partners, self._ranks = instance.partners.tolist(), instance.ranks.tolist()

        bases = {NOBODY: _ZERO}
        for group in range(people, len(self._homes)):
            top = self._reach * self._unbounded[group]
            number = self._number(-self._reach, top, self.loose if top else FALSE)
            bases[group] = number._replace(floor=-self.loose)
        members: dict[int, list[Count]] = {node: [] for node in bases}
        anchors, loads = self._anchors(pairs), []
        for person in range(people):
            entries = range(*instance.offsets[person : person + 2])
            loads.append(load := self._add_load(person, [self._count(e) for e in entries]))
            members[self._homes[person]].append(load)
            if contested := [entry for entry in entries if rivalled[entry]]:
                self._add_person(
                    person, contested, load, bases[self._homes[person]], person in anchors
                )
            yield clauses.effort()
        for group in reversed(range(people, len(self._homes))):
            load, home = self._add_load(group, members[group]), self._homes[group]
            members[home].append(load)
            self._add_order(bases[home], 0, bases[group], self._full(group, load))
            self._add_order(bases[group], 0, bases[home], self._bare(group, load))
            yield clauses.effort()
        for entry, twin in zip(pairs.tolist(), instance.twins[pairs].tolist(), strict=True):
            self._add_pair(entry, twin)
            yield clauses.effort()
        self._add_conditions(loads)

    def matching(self, solution: list[int]) -> Matching:
        return matching_of(self._instance, np.flatnonzero(np.isin(self._held, solution)))

    def _anchors(self, pairs: Amounts) -> set[int]:
        """One person from each part in which all loads are fixed, so that levels could drift."""
        instance, (least, most) = self._instance, self._scope.loads
        people, owners = len(instance.names), instance.owners
        labels = labels_of(people, owners[pairs], instance.partners[pairs])
        drifting = ~np.isin(labels, labels[(least < most)[:people]])
        drifting &= least[:people] > np.bincount(owners[self._scope.forced], minlength=people)
        candidates = np.flatnonzero(drifting)[::-1]
        return set(candidates[np.unique(labels[candidates], return_index=True)[1]].tolist())

    def _number(self, low: int, high: int, overflow: int) -> _Number:
        literals = self.clauses.variables(high - low)
        for literal in literals[1:]:
            self.clauses.add(-literal, literal - 1)
        return _Number(low, literals, overflow)

    def _count(self, entry: int) -> Count:
        return [TRUE] if self._held[entry] == FALSE else [TRUE, self._held[entry]]

    def _add_load(self, node: int, counts: list[Count]) -> Count:
        load = self.clauses.total([count for count in counts if count[1:]], self._most[node])
        self.clauses.add(at_least(load, self._least[node]))
        return load

    def _full(self, node: int, load: Count) -> int:
        return TRUE if self._least[node] == self._most[node] else at_least(load, self._most[node])

    def _bare(self, node: int, load: Count) -> int:
        """The literal "at its minimum"."""
        return -at_least(load, self._least[node] + 1)

    def _add_order(self, lower: _Number, gap: int, higher: _Number, unless: int = FALSE) -> None:
        """``lower + gap <= higher``"""
        add = self.clauses.add
        for value, literal in enumerate((lower.floor, *lower.literals), lower.low + gap):
            add(unless, -literal, higher.at_least(value))

    def _add_person(
        self, person: int, entries: list[int], load: Count, base: _Number, anchor: bool
    ) -> None:
        gain, loss, top = self._gains[person], self._losses[person], self._tops[person]
        others = (self._partners[entry] for entry in entries)
        lowest = -max(self._tops[other] + max(1, self._gains[other] + gain) for other in others)
        overflow = self.loose if self._unbounded[person] and not anchor else FALSE
        tiers = [list(tier) for _, tier in groupby(entries, lambda e: loss and self._ranks[e])]
        cutoffs = [
            self._number(lowest, 0 if anchor else top, overflow)
            for _ in range(len(tiers) + (loss > 0))
        ]
        for better, worse in pairwise(cutoffs):
            self._add_order(worse, 0, better)
        for at, tier in enumerate(tiers):
            demands = [(cutoffs[at + 1], gain)] if loss else []
            demands += [(cutoffs[at], 0)] if len(tier) > 1 or not loss else []
            for entry in tier:
                self._levels[entry], self._demands[entry] = cutoffs[at], demands
        if loss:
            self._add_order(cutoffs[0], -gain - loss, cutoffs[-1])
        self._add_order(cutoffs[0], -loss, base, self._bare(person, load))
        self._add_order(base, 0, cutoffs[-1], self._full(person, load))
        if anchor:  # Let its highest level be 0.
            self.clauses.add(cutoffs[0].at_least(0))

    def _add_pair(self, entry: int, twin: int) -> None:
        add, held = self.clauses.add, self._held[entry]
        own, other = self._levels[entry], self._levels[twin]
        for value in range(-other.high, own.high + 2):
            add(-held, own.at_least(value), other.at_least(1 - value))
        for (own, gain), (other, more) in product(self._demands[entry], self._demands[twin]):
            excess = 1 - gain - more
            for value in range(excess - other.high, own.high + 1):
                add(held, -own.at_least(value), -other.at_least(excess - value))

    def _add_conditions(self, loads: list[Count]) -> None:
        instance, question, clauses = self._instance, self._question, self.clauses
        if question.size > self._scope.size:
            left = [loads[person] for person in np.flatnonzero(~instance.on_right).tolist()]
            empty = [[TRUE, *(-literal for literal in load[:0:-1])] for load in left]
            spare = sum(len(load) - 1 for load in left) - question.size
            clauses.add(TRUE if spare >= 0 else FALSE)
            clauses.total(empty, max(0, spare))
        floor = question.floor_entries.tolist()
        for person, entries in groupby(floor, lambda entry: int(instance.owners[entry])):
            own = range(*instance.offsets[person : person + 2])
            needed = {self._ranks[entry]: kept for kept, entry in enumerate(entries, 1)}
            for rank, kept in needed.items():
                as_good = [self._count(entry) for entry in own if self._ranks[entry] <= rank]
                clauses.add(at_least(clauses.total(as_good, self._most[person]), kept))
