"""What each goal promises of its answer, checked by code that had no part in finding it.

A broken promise is a fault in unpop. So it is an ``AssertionError``, which no caller takes for a
refusal of the input, and it is raised outright, so that ``python -O`` keeps it.
"""

import math

import numpy as np

from unpop.checker.odd_sets import OddSets
from unpop.errors import InputError
from unpop.model.arrays import Amounts, Indexes, owners_of
from unpop.model.instance import Instance
from unpop.model.matching import Matching
from unpop.model.result import RANK_GOALS, Goal, Ratio
from unpop.model.standing import blocking_pairs
from unpop.model.stop import Stop
from unpop.solver import fast
from unpop.solver.fast.certificate import write_sets
from unpop.solver.fast.edmonds import Edges, Optimum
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


def check_size(matching: Matching, most: int) -> None:
    """Under ``as-many`` a search chooses among the largest matchings."""
    if len(matching) != most:
        raise _broken(f"the matching found has {len(matching)} pairs, and the largest has {most}")


def check_stage(slack: Amounts, amounts: Indexes, capacities: Indexes) -> None:
    """The levels prove a circulation the best: no arc could move the way that would pay."""
    if (((slack > 0) & (amounts > 0)) | ((slack < 0) & (amounts < capacities))).any():
        raise _broken("the flow found as the best is not proven so by its levels")


def check_heaviest(instance: Instance, edges: Edges, optimum: Optimum) -> None:
    """The doubled duals cover every edge, and come to just what the matching weighs."""
    sets = OddSets(write_sets(instance, optimum.sets), "sets", instance.directories[0])
    owners, duals = owners_of(edges.starts.astype(np.int64)), optimum.duals
    covered = (sets.plus(duals, owners, edges.neighbours) >= 2 * edges.weights).all()
    weight = sum(edges.weights[optimum.mates[owners] == edges.neighbours].tolist())
    if not covered or (duals < 0).any() or sum(duals.tolist()) + sets.total != weight:
        raise _broken("the matching found as the heaviest is not proven so by its duals")


def check_bracket(factor: Ratio, lower: Ratio, upper: Ratio) -> None:
    """The audit of a search's answer agrees with the bracket that the search ended on."""
    if not lower <= max(factor, 1) == upper:
        raise _broken(f"the search ended between {lower} and {upper} with a factor of {factor}")


def check_denial(goal: Goal, given: Matching, stop: Stop) -> None:
    """The matching given, which is one that the goal may choose, does not refute "none exists"."""
    if goal in (*RANK_GOALS, "least-unpopular"):
        refutes = True
    elif goal == "stable":
        refutes = not len(blocking_pairs(given))
    else:
        factor = fast.best_rival(given, stop)[0]
        refutes = factor <= 1 if goal == "popular" else factor < math.inf
    if refutes:
        raise _broken(f"the goal {goal!r} found that none exists, yet the matching given meets it")


def check_clashes(reasons: list[str]) -> None:
    if not reasons:
        raise _broken("no matching was found to keep the rules, yet none of them clash")


def _broken(what: str) -> AssertionError:
    return AssertionError(f"internal error: {what}. This is a bug in unpop, not in the input")
