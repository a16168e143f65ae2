"""The question "is some factor at most k?" as an integer program, with the audit's rivals as cuts.

With k = p/q, a seat scores q times its weight if it gains and -p times its weight if it loses.
Against a fixed rival the total is linear in the matching's variables, and must not be positive.

* With two sides, all those cuts at once are the dual of the best rival's assignment problem: a
  value per seat, summing to at most 0, such that each pair's two values cover its score.
* Among roommates that dual would need a variable per odd set, so the cuts are added one by one.

HiGHS works in floating point, so it is given only whole numbers up to about ``_LARGEST``. Larger
scores are scaled, gains rounded down and losses up, which shuts out no matching that qualifies.
Whatever HiGHS returns goes to the exact audit. If that finds a rival above k, a cut with
coefficients of 1 forbids the seats that the rival starts from to be filled that way again.
"""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from unpop.model.arrays import NOBODY
from unpop.model.instance import Instance
from unpop.model.matching import Matching
from unpop.solver import fast
from unpop.solver.find.deadline import Deadline
from unpop.solver.find.entries import Change, leading_entries, matching_of, usable_entries
from unpop.solver.find.highs import Model, Terms
from unpop.solver.find.question import Attempt, Question

_LARGEST = 10_000
_FIRST_NODES = 200


class _Slot(NamedTuple):
    """A seat that votes, or all the seats of someone who does not."""

    owner: int
    room: int
    pairs: dict[int, int]
    """For each allowed entry of the owner, the column that puts it here."""
    levels: dict[int, tuple[int | None, int]]
    """For each rank, the columns that say "filled better than this" and "at least this well"."""
    filled: int


def program_size(instance: Instance) -> int:
    """About how many pair variables the program has."""
    slots = np.where(instance.weights > 0, instance.seats, 1)
    return int(slots[instance.partners[leading_entries(instance)]].sum())


def cut_and_solve(question: Question, seed: int, deadline: Deadline) -> Attempt:
    """Answer a question with HiGHS, allowing it more nodes each time that it runs out."""
    program = _Program(question)
    nodes = _FIRST_NODES
    while True:
        solution = program.model.solve(nodes, seed, deadline)
        yield solution.effort
        if solution.infeasible:
            return None
        if solution.values is None:
            nodes, seed = 3 * nodes, seed + 1
            continue
        matching = program.matching(solution.values)
        factor, *change = fast.best_rival(matching, deadline)
        if factor <= question.k:
            return matching
        program.cut(Change(*change))


def _scores(instance: Instance, k: Fraction) -> tuple[list[int], list[int]]:
    """Each person's gain and loss as small whole numbers, rounded in the matching's favour."""
    weights = (instance.weights * (instance.seats > 0)).tolist()
    exact = Fraction(k.denominator, math.gcd(*weights) or 1)
    scale = min(exact, _LARGEST / (k * max(1, *weights)))
    return [math.floor(scale * w) for w in weights], [math.ceil(scale * k * w) for w in weights]


class _Program:
    def __init__(self, question: Question) -> None:
        self._question, self._instance = question, question.instance
        instance = question.instance
        self._gains, self._losses = _scores(instance, question.k)
        self._partners, self._twins = instance.partners.tolist(), instance.twins.tolist()
        self._owners, self._ranks = instance.owners.tolist(), instance.ranks.tolist()
        self._rival_entries = np.flatnonzero(usable_entries(instance) & leading_entries(instance))
        self.model = Model()
        self._columns: dict[int, list[int]] = defaultdict(list)
        self._slots = self._add_slots()
        self._add_conditions()
        if instance.kind == "roommates":
            for entry in self._rival_entries.tolist():
                self._add_score_cut([entry, self._twins[entry]])
        else:
            self._add_dual()

    def matching(self, values: list[float]) -> Matching:
        chosen = [
            e for e, columns in self._columns.items() if any(values[c] > 0.5 for c in columns)
        ]
        return matching_of(self._instance, np.array(chosen, np.int32))

    def cut(self, rival: Change) -> None:
        """Forbid what lets this rival win."""
        removed = matching_of(self._instance, rival.before[rival.before != NOBODY]).entries.tolist()
        vacant = self._instance.owners[rival.after[rival.before == NOBODY]].tolist()
        terms = [(column, 1) for entry in removed for column in self._columns[entry]]
        terms += [(self._add_vacancy(person), 1) for person in vacant]
        self.model.add_row(terms, most=len(removed) + len(vacant) - 1)
        if self._instance.kind == "roommates":
            self._add_score_cut(rival.after[rival.after != NOBODY].tolist())

    def _add_slots(self) -> list[list[_Slot]]:
        instance = self._instance
        rooms = [
            [1] * seats if weight or not seats else [seats]
            for seats, weight in zip(instance.seats.tolist(), instance.weights, strict=True)
        ]
        allowed = self._question.allowed
        for entry in np.flatnonzero(allowed & leading_entries(instance)).tolist():
            columns = [self.model.add_binary() for _ in rooms[self._partners[entry]]]
            self._columns[entry] = self._columns[self._twins[entry]] = columns
        slots = [
            [self._add_slot(person, room, seat, len(each)) for seat, room in enumerate(each)]
            for person, each in enumerate(rooms)
        ]
        for seats in slots:  # Seats are alike, so fill them best first.
            for upper, lower in pairwise(seats):
                for rank, (_, column) in upper.levels.items():
                    self.model.add_row([(column, 1), (lower.levels[rank][1], -1)], least=0)
        return slots

    def _add_slot(self, person: int, room: int, seat: int, seats: int) -> _Slot:
        tiers: dict[int, list[int]] = defaultdict(list)
        pairs = {}
        for entry in range(*self._instance.offsets[person : person + 2]):
            columns = self._columns[entry]
            tiers[self._ranks[entry]] += columns[seat : seat + 1] if seats > 1 else columns
            if columns:
                pairs[entry] = columns[seat]
        levels: dict[int, tuple[int | None, int]] = {}
        better = None
        for rank, columns in tiers.items():
            total = self.model.add_real(0, room)
            parts = columns if better is None else [better, *columns]
            self.model.add_row([(total, -1), *((part, 1) for part in parts)], least=0, most=0)
            levels[rank], better = (better, total), total
        return _Slot(person, room, pairs, levels, total)

    def _add_conditions(self) -> None:
        if self._question.size:
            terms = [(slot.filled, 1) for slots in self._slots for slot in slots]
            self.model.add_row(terms, least=2 * self._question.size)
        kept: dict[int, int] = defaultdict(int)
        for entry in self._question.floor_entries.tolist():
            person, rank = self._owners[entry], self._ranks[entry]
            kept[person] += 1
            terms = [(slot.levels[rank][1], 1) for slot in self._slots[person]]
            self.model.add_row(terms, least=kept[person])

    def _shortfall(self, slot: _Slot, entry: int) -> Terms:
        """How far the slot's score for changing to this entry falls below a full gain."""
        better, as_good = slot.levels[self._ranks[entry]]
        terms = [(as_good, self._gains[slot.owner])]
        return terms if better is None else [*terms, (better, self._losses[slot.owner])]

    def _add_dual(self) -> None:
        model, losses = self.model, self._losses
        duals = [[model.add_real(-losses[s.owner], math.inf) for s in each] for each in self._slots]
        everyone = [
            p for each in zip(self._slots, duals, strict=True) for p in zip(*each, strict=True)
        ]
        model.add_row([(dual, slot.room) for slot, dual in everyone], most=0)
        for slot, dual in everyone:
            model.add_row([(dual, 1), (slot.filled, losses[slot.owner])], least=0)
        for entry in self._rival_entries.tolist():
            person, host, twin = self._owners[entry], self._partners[entry], self._twins[entry]
            own = [(duals[person][0], 1), *self._shortfall(self._slots[person][0], entry)]
            # Whoever stays keeps their seat, which lifts the row for the hospital's other seats.
            lift = losses[person] + losses[host] + self._gains[host]
            for seat, slot in enumerate(self._slots[host]):
                others = [(c, lift) for at, c in enumerate(self._columns[entry]) if at != seat]
                terms = [*own, (duals[host][seat], 1), *self._shortfall(slot, twin), *others]
                model.add_row(terms, least=self._gains[person] + self._gains[host])

    def _add_score_cut(self, entries: list[int]) -> None:
        """The roommates who own these entries take them, and leave their partners single."""
        movers = {self._owners[entry] for entry in entries}
        terms: Terms = []
        for entry in entries:
            (slot,) = self._slots[self._owners[entry]]
            terms += self._shortfall(slot, entry)
            terms += [
                (column, self._losses[self._partners[held]])
                for held, column in slot.pairs.items()
                if self._partners[held] not in movers
            ]
        self.model.add_row(terms, least=sum(self._gains[person] for person in movers))

    def _add_vacancy(self, person: int) -> int:
        """A column that must be 1 if the person has an empty seat."""
        seats, column = int(self._instance.seats[person]), self.model.add_binary()
        loads = [(slot.filled, 1) for slot in self._slots[person]]
        self.model.add_row([(column, seats), *loads], least=seats)
        return column
