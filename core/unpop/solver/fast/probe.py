"""The two questions that the engine answers: is the factor above k, and what is the margin?"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from unpop.model.arrays import NOBODY, Amounts
from unpop.model.stop import Stop
from unpop.solver.fast.cycles import Verdict, potentials, search_cycles
from unpop.solver.fast.edmonds import OddSets
from unpop.solver.fast.exchange import Exchange
from unpop.solver.fast.flow import best_assignment
from unpop.solver.fast.graph import Graph
from unpop.solver.fast.roommates import rematch


class Duals(NamedTuple):
    """Doubled dual values, per person of the graph."""

    takers: Amounts
    seats: Amounts | None
    """None for roommates."""
    sets: OddSets | None


class Answer(NamedTuple):
    above: bool
    rivals: list[Exchange]
    """Paths or cycles worth a look. If ``above``, one of them beats k."""
    duals: Callable[[], Duals]
    """If not ``above``, the proof. It is worked out only when called for."""


def probe(graph: Graph, p: int, q: int, stop: Stop) -> Answer:
    """Is there a rival with ``q * gain > p * loss``?"""
    verdict, best, labels = search_cycles(graph, p, q, stop)

    def duals() -> Duals:
        prices = potentials(graph, labels, p, q)
        return _duals(graph, -prices, prices)

    rivals = [best] if best else []
    if verdict != Verdict.UNDECIDED:
        return Answer(verdict == Verdict.ABOVE, rivals, duals)
    heaviest = rematch(graph, p, q, duals().takers, None, stop)
    proof = Duals(heaviest.duals, None, heaviest.sets)
    return Answer(bool(heaviest.best), [heaviest.best] if heaviest.best else rivals, lambda: proof)


def widest_win(graph: Graph, stop: Stop) -> tuple[Exchange, Duals]:
    """The rival that wins by the most votes, which may be M itself, and the proof."""
    seats, profits, prices = best_assignment(graph, stop)
    duals = _duals(graph, profits, prices)
    if not graph.two_sided:
        # The assignment is the best fractional matching. Only its odd cycles are left to mend.
        heaviest = rematch(graph, 1, 1, duals.takers, seats, stop)
        return heaviest.surplus, Duals(heaviest.duals, None, heaviest.sets)
    staying = np.where(graph.held == NOBODY, NOBODY, np.arange(len(seats)))
    takers = np.flatnonzero(seats != staying).astype(np.int32)
    return Exchange(takers, seats[takers]), duals


def _duals(graph: Graph, profits: Amounts, prices: Amounts) -> Duals:
    if graph.two_sided:
        return Duals(2 * profits, 2 * prices, None)
    return Duals(profits + prices[graph.host], None, None)  # A roommate is a taker and a seat.
