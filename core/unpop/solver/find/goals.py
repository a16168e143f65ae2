"""Each goal: which algorithm applies, and what may be claimed of its answer."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

import numpy as np

from unpop.model.instance import Instance
from unpop.model.matching import Matching
from unpop.model.moves import describe_moves
from unpop.model.result import Found, Goal, Move, Outcome, Progress, Result, Side
from unpop.model.stop import Stop, Stopped
from unpop.solver import fast
from unpop.solver.find import clashes, pareto, promises, ranks
from unpop.solver.find.annealing import Annealer
from unpop.solver.find.branching import branch_and_bound
from unpop.solver.find.deadline import Deadline, time_limit
from unpop.solver.find.entries import (
    common_weight,
    difference,
    most_pairs,
    reweighted,
    voters,
)
from unpop.solver.find.houses import largest_popular_houses
from unpop.solver.find.irving import stable_roommates
from unpop.solver.find.ladder import Ladder
from unpop.solver.find.lottery import break_ties
from unpop.solver.find.proposals import largest_popular_marriage, stable_marriage
from unpop.solver.find.question import Question
from unpop.solver.find.search import Race, Search

_ALWAYS_LARGEST_UP_TO = 10
"""With more people than this, the hunt for a larger popular matching gets a fixed effort."""
_ENLARGING_EFFORT = 3.0
_SECONDS_AFTER_STOP = 0.3


@dataclass(frozen=True)
class Request:
    """The arguments of :func:`unpop.find`, checked."""

    instance: Instance
    goal: Goal
    given: Matching | None
    proposing: Side
    seed: int
    time_limit: float
    on_progress: Callable[[Progress], object] | None
    stop: Stop


def pursue(request: Request) -> Found:
    """See :func:`unpop.find`."""
    found = _answer(request)
    if found.outcome == "none-exists" and request.given is not None:
        promises.check_denial(request.goal, request.given, request.stop)
    return found


def _answer(request: Request) -> Found:
    try:
        if request.goal in ranks.BY_GOAL:
            matching = ranks.BY_GOAL[request.goal](request.instance, request.stop)
            return _clashing(request) if matching is None else _found(request, matching)
        if request.goal == "stable":
            return _stable(request)
        if request.goal == "pareto":
            return _pareto(request)
        if request.goal == "popular" and (found := _popular_directly(request)):
            return found
    except Stopped:
        raise Stopped from None  # An audit's bracket and rival would be mistaken for ours.
    return _search(request)


def _stable(request: Request) -> Found:
    instance, stop = request.instance, request.stop
    lists = break_ties(instance, request.seed)
    if instance.kind == "roommates":
        matching, stable = stable_roommates(instance, lists, stop)
    else:
        matching, stable = stable_marriage(instance, lists, request.proposing, stop), True
    if stable:
        found = _found(request, matching)
    else:
        found = _nothing(request, "none-for-tie-break" if lists.drawn else "none-exists")
    return replace(found, lottery_seed=request.seed if lists.drawn else None)


def _popular_directly(request: Request) -> Found | None:
    """The answer, where a polynomial algorithm gives it."""
    instance, stop = request.instance, request.stop
    if instance.kind == "roommates" or not common_weight(instance):
        return None
    if instance.kind == "houses":
        matching, popular = largest_popular_houses(instance, stop)
        return _found(request, matching) if popular else _nothing(request, "none-exists")
    lists = break_ties(instance, request.seed)
    return None if lists.drawn else _found(request, largest_popular_marriage(instance, lists, stop))


def _pareto(request: Request) -> Found:
    instance, given, stop = request.instance, request.given, request.stop
    assert given is not None
    improved = pareto.improve(given, voters(instance), stop)
    audit = fast.audit_fast(improved, True, False, None, stop)
    if audit.factor != math.inf:
        return _found(request, improved, audit=audit)

    # Someone can still gain, at the expense of the weightless. Another improvement of the given
    # matching might leave no such opening, and only a search can tell.
    jury = reweighted(instance, instance.weights > 0)
    question = Question(jury, Ladder(jury).below(math.inf), floor=Matching(jury, given.entries))
    warm_up()
    with time_limit(request.time_limit, stop) as deadline:
        race = Race(question, request.seed, deadline)
        race.run()
    if race.answer is not None:
        answer = Matching(instance, race.answer.entries)
        return _found(request, pareto.improve(answer, voters(instance), stop))
    return _nothing(
        request,
        "none-exists" if race.settled else "none-in-time",
        "the factor stays infinite because others could gain at the expense of someone of weight "
        "0, whom the goal 'pareto' protects too: give them a weight, or use 'least-unpopular'",
    )


def _search(request: Request) -> Found:
    instance, stop = request.instance, request.stop
    popular_only = request.goal == "popular"
    audits: dict[Matching, Result] = {}

    def keep_audit(matching: Matching) -> None:
        """A stop must not wait for an audit, so the best matching always has one ready."""
        result = fast.audit_fast(matching, False, False, None, halt)
        audits.clear()
        audits[matching] = result

    warm_up()
    search, halt = Search(instance, request.seed, keep_audit, request.on_progress), stop
    larger: list[Matching] = []
    notes: list[str] = []
    try:
        with time_limit(request.time_limit, stop) as deadline:
            for start in _starts(request, search, deadline):
                search.offer(start, halt)
                halt = deadline  # The first start is never cut short: there must be an answer.
                if search.upper == search.lower:
                    break
            search.run(popular_only, deadline)
            if popular_only and search.upper == 1:
                assert search.best is not None
                notes = ["a larger popular matching may exist: the search did not settle that"]
                if _enlarge(search.best, larger, request.seed, deadline):
                    notes = []
        assert search.best is not None
        if popular_only and search.upper > 1:
            found = _nothing(request, "none-exists" if search.lower > 1 else "none-in-time")
        else:
            found = _found(request, [search.best, *larger][-1], *notes)
        return _bracketed(found, search)
    except Stopped:
        if search.best is None or (popular_only and search.upper > 1):
            raise Stopped(search.progress) from None
        result = audits[search.best]
        with time_limit(_SECONDS_AFTER_STOP, Stop()) as grace:
            result = fast.audit_fast(search.best, True, False, None, grace)
        found = _bracketed(_found(request, search.best, audit=result), search)
        raise Stopped(search.progress, found=found) from None


def _bracketed(found: Found, search: Search) -> Found:
    if found.factor is None:
        return replace(found, lower_bound=search.lower)
    promises.check_bracket(found.factor, search.lower, search.upper)
    return replace(found, proven=search.lower == search.upper, lower_bound=search.lower)


def _starts(request: Request, search: Search, deadline: Deadline) -> Iterator[Matching]:
    """The given matching, then what the polynomial algorithms make of the market."""
    instance, stop = request.instance, request.stop
    if request.given is not None:
        yield request.given
        stop = deadline
    if instance.kind == "houses":
        matching, popular = largest_popular_houses(instance, stop)
        yield matching
        if common_weight(instance) and not popular:
            search.rule_out(Fraction(1))
        return
    lists = break_ties(instance, request.seed)
    if instance.kind == "roommates":
        yield stable_roommates(instance, lists, stop)[0]
        return
    yield largest_popular_marriage(instance, lists, stop)
    for side in ("left", "right"):
        yield stable_marriage(instance, lists, side, deadline)


def _enlarge(popular: Matching, larger: list[Matching], seed: int, deadline: Deadline) -> bool:
    """Append ever larger popular matchings. Returns whether the last is proven the largest."""
    instance = popular.instance
    small = np.count_nonzero(voters(instance) & (instance.seats > 0)) <= _ALWAYS_LARGEST_UP_TO
    while len(popular) < most_pairs(instance):
        race = Race(Question(instance, Fraction(1), size=len(popular) + 1), seed, deadline)
        race.run(math.inf if small else _ENLARGING_EFFORT)
        if race.answer is None:
            return race.settled
        larger.append(popular := race.answer)
    return True


def _found(request: Request, matching: Matching, *notes: str, audit: Result | None = None) -> Found:
    """The answer, once the matching has been checked against its goal's promise."""
    promises.check_rules(matching)
    audit = audit or fast.audit_fast(matching, True, False, None, request.stop)
    promises.check_goal(request.goal, matching, audit.factor, request.given)
    return Found(
        request.goal,
        "found",
        matching.to_pairs(),
        audit,
        proven=True,
        moves=[] if request.given is None else _moves(request.given, matching),
        warnings=_warnings(request, notes),
    )


def _nothing(request: Request, outcome: Outcome, *notes: str) -> Found:
    proven = outcome == "none-exists"
    return Found(request.goal, outcome, None, None, proven, warnings=_warnings(request, notes))


def _clashing(request: Request) -> Found:
    """The answer where no matching keeps the rules."""
    reasons = clashes.explain(request.instance, request.stop)
    promises.check_clashes(reasons)
    return replace(_nothing(request, "none-exists"), clashes=reasons)


def _warnings(request: Request, notes: tuple[str, ...]) -> list[str]:
    given = () if request.given is None else request.given.warnings
    return [*request.instance.warnings, *given, *notes]


def _moves(given: Matching, matching: Matching) -> list[Move]:
    instance = given.instance
    before, after = difference(given, matching)
    people = voters(instance)[instance.owners[np.maximum(before, after)]]
    return describe_moves(instance, before[people], after[people])


@cache
def warm_up() -> None:
    """Compile every kernel that :func:`unpop.find` uses, or load it from the cache.

    A search calls this before its clock starts, so that a first run gets its full time.
    """
    fast.warm_up()
    stop = Stop()
    pair = Instance.from_dict({"kind": "marriage", "preferences": {"a": ["b"], "b": ["a"]}})
    lists = break_ties(pair, 0)
    matching = stable_marriage(pair, lists, "left", stop)
    stable_roommates(pair, lists, stop)
    ranks.largest(pair, stop)
    largest_popular_houses(pair, stop)
    pareto.sweep(matching, voters(pair), stop)
    next(Annealer(matching, 0).cool(1.0, np.ones(1), stop))
    next(branch_and_bound(Question(pair, Fraction(1)), stop))
