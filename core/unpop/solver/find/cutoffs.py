"""Local search for two sides. It moves the dual of "factor at most k", and the matching follows.

``formula`` describes that dual: a cutoff per tier of each list, and a base per group. Here someone
on the left has cutoffs only if they have several seats. Anyone else is a *chooser*, who just takes
the pairs that the places' cutoffs allow.

Cutoffs thus set the limits of every arc of the network, and a flow that keeps those limits is a
matching with a factor of at most k. ``shifts`` moves them. The audit judges whatever comes out.
"""

from fractions import Fraction

import numpy as np

from unpop.model.arrays import NOBODY, UNRANKED, Amounts, Indexes, offsets_of, stable_order
from unpop.model.matching import Matching
from unpop.model.standing import worst_ranks
from unpop.model.stop import Stop, Stopped
from unpop.solver.find import shifts
from unpop.solver.find.balance import (
    new_balance,
)
from unpop.solver.find.entries import matching_of
from unpop.solver.find.network import Arcs, Limits
from unpop.solver.find.ranks import least_rank_within
from unpop.solver.find.scope import Scope, loads_of

_LARGEST_SCORE = 2**30


class Cutoffs:
    """Cutoffs that move towards a factor of at most k, from those that a matching suggests."""

    def __init__(self, scope: Scope, start: Matching, k: Fraction, seed: int) -> None:
        instance = self._instance = scope.instance
        self._scope = scope
        arcs, minimums, origins = _contested(scope)
        self._arcs = arcs
        nodes, people = len(minimums) + 1, len(instance.names)
        places = np.empty(len(instance.partners), np.int32)
        places[origins] = np.arange(len(origins))
        owners, ranks, twins = (
            instance.owners[origins],
            instance.ranks[origins],
            places[instance.twins[origins]],
        )
        lengths = np.bincount(owners, minlength=nodes)
        gains, losses = (np.pad(each, (0, nodes - people)) for each in _scores(instance.weights, k))
        on_left = np.pad(~instance.on_right, (0, nodes - people))
        choosers = on_left & (np.append(arcs.capacities[: nodes - 1], 0) <= 1)
        votes = (gains > 0) & ~choosers

        opens = np.diff(owners, prepend=NOBODY) != 0
        opens[1:] |= (np.diff(ranks) != 0) & votes[owners[1:]]
        tiers = np.bincount(owners[opens], minlength=nodes)
        first_cells = offsets_of(np.maximum(tiers + votes, 1))
        cells = np.cumsum(opens) - 1 + (first_cells - offsets_of(tiers))[owners]
        pair_arcs, leading = np.empty(len(owners), np.int32), places[arcs.entries[nodes - 1 :]]
        pair_arcs[leading] = pair_arcs[twins[leading]] = np.arange(nodes - 1, len(arcs.tails))
        homes = (arcs.tails + arcs.heads)[: nodes - 1] - np.arange(nodes - 1, dtype=np.int32)
        self._market = shifts.Market(
            offsets_of(lengths),
            instance.partners[origins],
            ranks,
            twins,
            pair_arcs,
            cells.astype(np.int32),
            first_cells,
            np.searchsorted(cells, np.arange(first_cells[-1] + 1)),
            offsets_of(np.bincount(homes, minlength=nodes)),
            stable_order(homes),
            homes,
            minimums,
            arcs.capacities,
            on_left,
            choosers,
            gains,
            losses,
            1.0 if len(np.unique(gains[gains > 0])) == 1 else 0.7,
        )
        worst = worst_ranks(start)
        cutoffs = np.zeros(first_cells[-1], np.int64)
        full = np.flatnonzero(votes[:people] & (worst < UNRANKED))
        cutoffs[first_cells[full + 1] - 1] = -(gains + losses)[full]
        refused = votes[owners] & (ranks > worst[owners])
        cutoffs[cells[refused]] = -(gains + losses)[owners[refused]]
        levels, demands, needs, trial_needs, bars, trial_bars = np.full(
            (6, len(owners)), shifts.FAR_BELOW
        )
        news, random = np.zeros(len(owners), np.bool_), np.array([seed % 2**63])
        self._state = shifts.State(
            cutoffs,
            cutoffs.copy(),
            levels,
            demands,
            needs,
            trial_needs,
            bars,
            trial_bars,
            news,
            random,
        )
        self._balance = new_balance(arcs, nodes)
        self._fresh = True

    @property
    def violations(self) -> int:
        nodes = self._balance.nodes[:-1]
        return int(np.abs(nodes["excess"]).sum() + np.count_nonzero(nodes["strain"]))

    def matching(self, stop: Stop) -> Matching:
        """The pairs of the flow, which break limits unless nothing is violated.

        Then every flow within the limits would do, and this is the largest and lowest in ranks.
        """
        scope, arcs = self._scope, self._balance.arcs
        entries = self._arcs.entries[(self._arcs.entries != NOBODY) & (arcs["amount"] > 0)]
        if not self.violations:
            limits = Limits(self._arcs._replace(capacities=arcs["high"].copy()), arcs["low"].copy())
            best = least_rank_within(scope.instance, limits, stop)
            assert best is not None
            entries = best.entries
        return matching_of(scope.instance, np.append(entries, np.flatnonzero(scope.forced)))

    def advance(self, work: int, stop: Stop) -> int:
        """Move for about this much work, and return how much it was."""
        before = int(self._balance.totals["work"][0])
        shifts.advance(self._market, self._state, self._balance, self._fresh, work, stop.flag)
        self._fresh = False
        if stop.is_set():
            raise Stopped
        return int(self._balance.totals["work"][0]) - before


def _scores(weights: Amounts, k: Fraction) -> tuple[Amounts, Amounts]:
    """What each person's seats gain and lose. They are exact unless they would be very large."""
    gains = weights // (np.gcd.reduce(weights) or 1)
    scale = min(k.denominator, _LARGEST_SCORE / float(k * max(1, int(gains.max()))))
    if scale == k.denominator:
        return gains * k.denominator, gains * k.numerator
    scaled = np.ceil(gains * scale)
    return scaled.astype(np.int64), (scaled * float(k)).astype(np.int64)


def _contested(scope: Scope) -> tuple[Arcs, Indexes, Amounts]:
    """The network without the pairs that are settled, its nodes' minimums, and the entries left."""
    instance, (arcs, _), (least, most) = scope.instance, scope.limits, scope.loads
    taken = loads_of(matching_of(instance, np.flatnonzero(scope.forced)))
    roomy = most > taken
    contested = scope.possible & ~scope.forced & roomy[instance.owners] & roomy[instance.partners]
    arcs = arcs.only(np.append(contested, True)[arcs.entries])
    room, people = most - taken, len(instance.names)
    wanted = np.bincount(instance.owners[contested], minlength=people)
    arcs.capacities[: len(room)] = np.append(np.minimum(room[:people], wanted), room[people:])
    return arcs, np.maximum(least - taken, 0).astype(np.int32), np.flatnonzero(contested)
