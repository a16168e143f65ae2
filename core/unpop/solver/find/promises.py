"""What each goal promises of its answer, checked by code that had no part in finding it.

A broken promise is a fault in unpop. So it is an ``AssertionError``, which no caller takes for a
refusal of the input, and it is raised outright, so that ``python -O`` keeps it.
"""

import math

from unpop.errors import InputError
from unpop.model.matching import Matching
from unpop.model.result import Goal, Ratio
from unpop.model.standing import blocking_pairs
from unpop.model.stop import Stop
from unpop.solver import fast
from unpop.solver.find.entries import harms_nobody


def check_rules(matching: Matching) -> None:
    """The matching would be accepted as input."""
    try:
        Matching.from_indexes(matching.instance, *matching.to_indexes())
    except InputError as error:
        raise _broken(f"the matching found is not one of this market ({error})") from None


def check_goal(goal: Goal, matching: Matching, factor: Ratio, given: Matching | None) -> None:
    """The matching, whose audit gave this factor, is what the goal asks for."""
    if goal == "stable" and len(blocking_pairs(matching)):
        raise _broken("the matching found as stable has a blocking pair")
    if goal == "popular" and factor > 1:
        raise _broken(f"the matching found as popular has a factor of {factor}")
    if goal == "pareto" and factor == math.inf:
        raise _broken("the matching found as Pareto optimal has an infinite factor")
    if goal == "pareto" and given is not None and not harms_nobody(given, matching):
        raise _broken("the matching found as a Pareto improvement leaves someone worse off")


def check_bracket(factor: Ratio, lower: Ratio, upper: Ratio) -> None:
    """The audit of a search's answer agrees with the bracket that the search ended on."""
    if not lower <= max(factor, 1) == upper:
        raise _broken(f"the search ended between {lower} and {upper} with a factor of {factor}")


def check_denial(goal: Goal, given: Matching, stop: Stop) -> None:
    """The matching given does not refute "none exists"."""
    if goal == "stable":
        refutes = not len(blocking_pairs(given))
    else:
        factor = fast.best_rival(given, stop)[0]
        refutes = factor <= 1 if goal == "popular" else factor < math.inf
    if refutes:
        raise _broken(f"the goal {goal!r} found that none exists, yet the matching given meets it")


def _broken(what: str) -> AssertionError:
    return AssertionError(f"internal error: {what}. This is a bug in unpop, not in the input")
