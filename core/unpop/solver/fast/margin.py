"""The margin: the rival that wins by the most votes."""

import numpy as np

from unpop.model.arrays import NOBODY
from unpop.model.matching import Matching
from unpop.model.stop import Stop
from unpop.solver.fast.exchange import Exchange
from unpop.solver.fast.flow import best_assignment
from unpop.solver.fast.graph import Graph, build_graph
from unpop.solver.fast.probe import Duals
from unpop.solver.fast.roommates import rematch


def widest_win(matching: Matching, graph: Graph, stop: Stop) -> tuple[Exchange, Duals]:
    """That rival, which may be M itself, and the proof.

    It is a heaviest matching at k = 1. Only capacities call for the slower flow algorithm.
    """
    if not graph.two_sided:
        heaviest = rematch(graph, 1, 1, None, stop)
        return heaviest.surplus, Duals(heaviest.duals, None, heaviest.sets)
    holders = np.flatnonzero(graph.held != NOBODY)
    if matching.instance.seats.max(initial=0) > 1:
        seats, profits, prices = best_assignment(graph, stop)
        duals = Duals(2 * profits, 2 * prices, None)
    else:
        heaviest = rematch(build_graph(matching, as_roommates=True), 1, 1, None, stop)
        seat_of = np.arange(graph.people, dtype=np.int32)
        seat_of[graph.host[holders]] = holders
        placed = (heaviest.mates != NOBODY) & ~matching.instance.on_right
        seats = np.where(placed, seat_of[heaviest.mates], NOBODY)
        duals = Duals(heaviest.duals, heaviest.duals[graph.host], None)
    staying = np.full(graph.people, NOBODY)
    staying[holders] = holders
    takers = np.flatnonzero(seats != staying).astype(np.int32)
    return Exchange(takers, seats[takers]), duals
