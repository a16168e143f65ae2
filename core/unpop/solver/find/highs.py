"""The little of HiGHS that the search needs: is this integer program feasible?"""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from unpop.model.stop import Stopped
from unpop.solver.find.deadline import Deadline

Terms: TypeAlias = list[tuple[int, int]]
"""Columns, each named once, with their coefficients."""

_POLL_SECONDS = 0.05


class Solution(NamedTuple):
    values: list[float] | None
    infeasible: bool
    """With no values either, the nodes ran out."""
    effort: float


class Model:
    """Columns and rows, which may grow between solves."""

    def __init__(self) -> None:
        self._bounds: list[tuple[float, float]] = []
        self._binaries: list[int] = []
        self._row_bounds: list[tuple[float, float]] = []
        self._starts: list[int] = []
        self._terms: Terms = []

    def add_real(self, least: float, most: float) -> int:
        self._bounds.append((least, most))
        return len(self._bounds) - 1

    def add_binary(self) -> int:
        self._binaries.append(self.add_real(0, 1))
        return self._binaries[-1]

    def add_row(self, terms: Terms, least: float = -math.inf, most: float = math.inf) -> None:
        self._row_bounds.append((least, most))
        self._starts.append(len(self._terms))
        self._terms += [term for term in terms if term[1]]

    def solve(self, nodes: int, seed: int, deadline: Deadline) -> Solution:
        """Look for a solution in at most this many nodes, on one core.

        HiGHS looks for interrupts only between its steps, and one step can take seconds. So it
        runs on a thread of its own, which a stop leaves behind to end at its next look.
        """
        import highspy

        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 1)
        highs.setOptionValue("mip_max_nodes", min(nodes, 2**31 - 1))
        highs.setOptionValue("random_seed", seed % 2**31)
        highs.setOptionValue("time_limit", deadline.seconds_left)
        self._load(highs)
        highs.HandleUserInterrupt = True
        pool = ThreadPoolExecutor(1, "unpop-highs")
        try:
            running = pool.submit(highs.run)
            while not wait([running], _POLL_SECONDS).done:
                if deadline.is_set():
                    raise Stopped
            running.result()
        finally:
            highs.cancelSolve()
            pool.shutdown(wait=False)

        status, iterations = highs.getModelStatus(), max(0, highs.getInfo().simplex_iteration_count)
        solved = status == highspy.HighsModelStatus.kOptimal
        return Solution(
            list(highs.getSolution().col_value) if solved else None,
            status == highspy.HighsModelStatus.kInfeasible,
            0.02 + len(self._terms) * (1e-4 + 3e-8 * iterations),
        )

    def _load(self, highs: Any) -> None:
        binaries, terms = np.array(self._binaries, np.int32), np.array(self._terms).reshape(-1, 2)
        highs.addVars(len(self._bounds), *np.array(self._bounds, np.float64).T.copy())
        highs.changeColsIntegrality(len(binaries), binaries, np.ones(len(binaries), np.uint8))
        highs.addRows(
            len(self._starts),
            *np.array(self._row_bounds, np.float64).T.copy(),
            len(terms),
            np.array(self._starts, np.int32),
            terms[:, 0].astype(np.int32),
            terms[:, 1].astype(np.float64),
        )
