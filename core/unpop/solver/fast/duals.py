"""The dual values that prove an upper bound. docs/certificates.md gives the argument."""

from typing import NamedTuple

import numpy as np

from unpop.model.arrays import NOBODY, Amounts
from unpop.solver.fast.edmonds import OddSets
from unpop.solver.fast.graph import Graph


class Duals(NamedTuple):
    """Doubled dual values."""

    takers: Amounts
    """Per person of a roommates graph, or per seat of a two-sided one."""
    seats: Amounts | None = None
    """None for roommates. The prices of the groups that hold the host are still part of it."""
    sets: OddSets | None = None
    groups: Amounts | None = None
    """Per group, its price plus those of the groups that hold it."""
    pair_price: int = 0

    @staticmethod
    def of_potentials(graph: Graph, nodes: Amounts, takers: Amounts) -> "Duals":
        """From the potentials of a two-sided graph. A flow gives each taker one of its own."""
        seats = len(graph.host)
        if not graph.closed:
            return Duals(-2 * takers[:seats], 2 * nodes[:seats])
        left, right = nodes[graph.junctions[-2:]]
        # A seat that no rival would use may lie lower than the checker allows. Raising is safe.
        floor = np.where(graph.held == NOBODY, left, nodes[:seats])
        return Duals(
            2 * (left - np.minimum(takers[:seats], floor)),
            2 * (nodes[:seats] - right),
            groups=2 * (nodes[graph.junctions[:-2]] - right),
            pair_price=2 * int(left - right),
        )
