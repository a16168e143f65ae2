"""Finding a better matching: check the arguments, then load and run the goal's algorithm."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import cast, get_args

from unpop.errors import Problems, quote, refusal
from unpop.model.instance import Instance
from unpop.model.matching import HasInstance, Matching, Pairs, unpacked
from unpop.model.names import close_spelling
from unpop.model.result import Found, Goal, Progress, Side
from unpop.model.stop import Stop, Stopped
from unpop.surveying import surveyed_find

_GOALS: tuple[Goal, ...] = get_args(Goal)
_UPSETTING_STABILITY = ("forced", "minimums", "left_minimums", "groups")
_SEEDS = 2**64
_FOR_EVER = 1e9


def check_find(
    instance: Instance,
    goal: str,
    has_matching: bool,
    proposing: str = "left",
    seed: int = 0,
    time_limit: float = 60.0,
) -> None:
    """Refuse options that do not apply to this instance. Loads no solver."""
    if not isinstance(instance, Instance):
        raise refusal("instance", "must be an Instance: see Instance.from_dict")
    problems = Problems()
    if goal not in _GOALS:
        hint = close_spelling(goal, _GOALS) if isinstance(goal, str) else ""
        goals = f"{', '.join(map(repr, _GOALS[:-1]))} or {_GOALS[-1]!r}"
        problems.add("goal", f"{quote(goal)} is not {goals}{hint}")
    elif goal == "stable" and instance.kind == "houses":
        cause = "stability needs preferences on both sides, and houses have none"
        problems.add("goal", f"'stable' does not apply to houses: {cause} (try 'popular')")
    elif goal == "stable":
        for key in instance.rule_keys:
            if key in _UPSETTING_STABILITY:
                cause = "under it a stable matching may not exist (try 'least-unpopular')"
                problems.add(key, f"the goal 'stable' does not take this rule: {cause}")
    elif goal in ("greedy", "generous") and instance.kind == "roommates":
        problems.add("goal", f"{goal!r} needs two sides, and roommates have none: try 'least-rank'")
    elif goal == "pareto" and not has_matching:
        problems.add("matching", "missing: the goal 'pareto' needs a matching to improve")

    if proposing not in get_args(Side):
        problems.add("proposing", f"{quote(proposing)} is not 'left' or 'right'")
    elif proposing == "right" and (goal, instance.kind) != ("stable", "marriage"):
        problems.add("proposing", "a side proposes only for the goal 'stable' in a marriage market")

    if not _is_number(seed, Integral) or not 0 <= seed < _SEEDS:
        problems.add("seed", f"{quote(seed)} is not a whole number from 0 to 2**64 - 1")
    if not _is_number(time_limit, Real) or not time_limit >= 0:
        problems.add("time_limit", f"{quote(time_limit)} is not a number of seconds from 0")
    problems.raise_if_any()


def _is_number(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def find(
    instance: Instance | HasInstance,
    goal: str = "popular",
    matching: "Pairs | None" = None,
    *,
    proposing: str = "left",
    seed: int = 0,
    time_limit: float = 60.0,
    on_progress: Callable[[Progress], object] | None = None,
    stop: Stop | None = None,
) -> Found:
    """Find a matching that meets a goal, and audit it.

    Args:
        instance: The market. A :class:`Market` brings its own matching, unless one is given.
        goal: ``"stable"``, ``"popular"``, ``"pareto"``, ``"least-unpopular"``,
            ``"least-rank"``, ``"greedy"`` or ``"generous"``. Each keeps the instance's rules.
        matching: The matching in use. ``"pareto"`` improves it, a search starts from it, and
            every goal lists who moves from it.
        proposing: For ``"stable"`` in a marriage market, ``"left"`` or ``"right"``.
        seed: Seeds the lottery that breaks ties, and the search.
        time_limit: Seconds after which a search returns the best that it has, and ``"pareto"``
            gives up. It covers the pricing of weighted houses too. A first matching gets at least
            2 seconds. The other polynomial algorithms, and the audit of the result, always run
            to their end.
        on_progress: Called on the calling thread when a search narrows its bracket.
        stop: Lets another thread end the work.

    Raises:
        InputError: The matching or an option was refused.
        Stopped: ``stop`` was set. Its ``found`` holds the best matching so far, if there is one.
    """
    instance, matching = unpacked(instance, matching)
    check_find(instance, goal, matching is not None, proposing, seed, time_limit)
    given = None if matching is None else Matching.from_pairs(instance, matching)
    from unpop.solver.find import Request, pursue

    request = Request(
        instance,
        cast(Goal, goal),
        given,
        cast(Side, proposing),
        int(seed),
        float(min(time_limit, _FOR_EVER)),
        on_progress,
        stop or Stop(),
    )
    try:
        return surveyed_find(pursue(request), instance, given)
    except Stopped as stopped:
        stopped.found = stopped.found and surveyed_find(stopped.found, instance, given)
        raise
