"""Clauses for CaDiCaL, and whole numbers made of them.

python-sat holds the interpreter lock while CaDiCaL runs, and cannot interrupt it. So it runs in
turns of a few conflicts, between which it keeps what it has learnt and a stop is noticed. Its
inprocessing is off: one round of that can take many seconds, and proofs come sooner without it.
"""

from collections.abc import Generator, Sequence
from typing import TypeAlias

from unpop.background import interruptibly
from unpop.solver.find.question import Effort

TRUE, FALSE = 1, -1
Count: TypeAlias = list[int]
"""A number in unary: item i is the literal "at least i". It begins with TRUE."""

_FEWEST_CONFLICTS, _MOST_CONFLICTS = 30, 400
_TURN: Effort = 0.25


class Clauses:
    def __init__(self, seed: int) -> None:
        from pysat.solvers import Cadical195

        self._solver = Cadical195()
        self._solver.configure(
            {"seed": seed % 2**30, "lucky": 0, "phase": 0, "inprocessing": 0, "stabilize": 0}
        )
        self._solver.add_clause([TRUE])
        self._variables, self._uncounted = 1, 0

    def variables(self, count: int) -> range:
        self._variables += count
        return range(self._variables - count + 1, self._variables + 1)

    def add(self, *literals: int) -> None:
        """At least one of these holds."""
        if TRUE not in literals:
            self._solver.add_clause(literals)
            self._uncounted += 1

    def effort(self) -> Effort:
        """Of the clauses added since this was last asked."""
        added, self._uncounted = self._uncounted, 0
        return 2e-6 * added

    def total(self, counts: Sequence[Count], most: int) -> Count:
        """The sum, which may not exceed ``most``, by Bailleux and Boufkhad's totalizer."""
        if len(counts) < 2:
            count = counts[0] if counts else [TRUE]
            self.add(-at_least(count, most + 1))
            return count[: most + 1]
        half = len(counts) // 2
        first, second = self.total(counts[:half], most), self.total(counts[half:], most)
        total = [TRUE, *self.variables(min(most, len(first) + len(second) - 2))]
        first, second, padded = [*first, FALSE], [*second, FALSE], [*total, FALSE]
        for i in range(len(first) - 1):
            for j in range(min(len(second) - 1, len(padded) - i)):
                self.add(-first[i], -second[j], padded[i + j])
                if i + j < len(total):
                    self.add(first[i + 1], second[j + 1], -padded[i + j + 1])
        return total

    def solve(self, *assumed: int) -> Generator[Effort, None, list[int] | None]:
        """Returns each variable's literal in a solution, or None if there is no solution."""
        solver, conflicts = self._solver, _FEWEST_CONFLICTS
        while True:
            before = solver.accum_stats()
            solver.conf_budget(conflicts)
            # On the main thread python-sat would take Ctrl-C for itself, and jump out of CaDiCaL.
            satisfiable = interruptibly(lambda: solver.solve_limited(list(assumed)))
            done = {key: value - before[key] for key, value in solver.accum_stats().items()}
            effort = 1e-4 + 2e-5 * done["conflicts"] + 3e-7 * done["propagations"]
            yield effort
            if satisfiable is not None:
                return [0, *solver.get_model()] if satisfiable else None
            fitting = min(2 * conflicts, int(conflicts * _TURN / effort), _MOST_CONFLICTS)
            conflicts = max(_FEWEST_CONFLICTS, fitting)


def at_least(count: Count, number: int) -> int:
    return count[max(0, number)] if number < len(count) else FALSE
