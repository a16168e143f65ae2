"""Refusals, seeds, time limits and stops."""

import math
import subprocess
import sys
import threading

import pytest

import unpop
from tests.support.remedies import large_instance

PAIR = {"kind": "marriage", "preferences": {"a": ["b"], "b": ["a"]}}
HOUSES = {"kind": "houses", "preferences": {"a": ["b"]}}


@pytest.mark.parametrize(
    ("document", "options", "message"),
    [
        (PAIR, {"goal": "stabel"}, "did you mean 'stable'"),
        (PAIR, {"goal": None}, "goal: None is not"),
        (HOUSES, {"goal": "stable"}, "does not apply to houses"),
        (PAIR, {"goal": "pareto"}, "needs a matching"),
        (PAIR, {"goal": "stable", "proposing": "men"}, "'men' is not 'left' or 'right'"),
        (PAIR, {"goal": "popular", "proposing": "right"}, "only for the goal 'stable'"),
        (PAIR, {"seed": -1}, "seed: -1"),
        (PAIR, {"seed": 1.5}, "seed: 1.5"),
        (PAIR, {"time_limit": math.nan}, "time_limit: nan"),
        (PAIR, {"time_limit": "60"}, "time_limit: '60'"),
        (PAIR, {"matching": [("a", "c")]}, "'c' is not in the market"),
    ],
)
def test_bad_options_are_refused(document, options, message):
    with pytest.raises(unpop.InputError, match=message):
        unpop.find(unpop.Instance.from_dict(document), **options)


def test_checking_options_loads_no_solver():
    code = "import sys, unpop.finding, unpop.comparing; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("goal", ["stable", "least-unpopular"])
def test_a_seed_fixes_the_result(goal):
    instance = large_instance("marriage", 16, choices=8, tie=2)
    seeds = [5, 5, 2**64 - 1, 7, 8]
    results = [unpop.find(instance, goal, seed=seed, time_limit=math.inf) for seed in seeds]
    assert results[0] == results[1]
    assert goal != "stable" or len({tuple(found.matching) for found in results}) > 1


def test_with_no_time_a_search_still_has_a_finite_answer_and_claims_nothing():
    instance = large_instance("marriage", 2000, tie=3)
    found = unpop.find(instance, "least-unpopular", [], time_limit=0)
    assert (found.outcome, found.proven, found.lower_bound) == ("found", False, 1)
    assert 1 < found.factor < math.inf
    popular = unpop.find(instance, "popular", time_limit=0)
    assert (popular.outcome, popular.matching, popular.proven) == ("none-in-time", None, False)


def test_houses_of_many_weights_have_a_matching_before_they_are_priced():
    lists = {f"a{weight}": ["x", "y"] for weight in range(1, 41)} | {"b": ["z", "w"], "c": ["z"]}
    weights = {f"a{weight}": weight**3 for weight in range(1, 41)}
    document = {"kind": "houses", "preferences": lists, "weights": weights}
    instance = unpop.Instance.from_dict(document)
    hurried = unpop.find(instance, "least-unpopular", time_limit=0)
    assert {("a40", "x"), ("a39", "y")} < set(hurried.matching)
    assert (hurried.lower_bound, hurried.proven) == (1, False)
    assert unpop.find(instance, "popular").outcome == "none-exists"


def test_a_popular_stopgap_gives_way_to_the_largest_popular_matching():
    lists = {f"a{at}": [f"x{at}"] for at in range(1, 41)}
    lists |= {f"b{at}": [f"x{at}", f"y{at}"] for at in range(1, 41)}
    weights = {name: int(name[1:]) for name in lists}
    document = {"kind": "houses", "preferences": lists, "weights": weights}
    found = unpop.find(unpop.Instance.from_dict(document), "popular")
    assert (len(found.matching), found.proven, found.warnings) == (80, True, [])


def test_a_stopped_search_keeps_its_best_matching():
    instance, stop, steps = large_instance("houses", 2000, most_weight=9), unpop.Stop(), []

    def stop_at_the_third_step(progress):
        steps.append(progress)
        if progress.step == 3:
            stop.set()

    with pytest.raises(unpop.Stopped) as caught:
        unpop.find(
            instance,
            "least-unpopular",
            time_limit=math.inf,
            on_progress=stop_at_the_third_step,
            stop=stop,
        )
    found = caught.value.found
    assert caught.value.progress == steps[-1]
    assert found.factor == steps[-1].upper == unpop.audit(instance, found.matching).factor
    assert found.factor < steps[0].upper
    assert not found.proven
    assert not [thread for thread in threading.enumerate() if thread.name == "unpop-deadline"]


@pytest.mark.parametrize("goal", ["stable", "popular", "pareto", "least-unpopular"])
def test_a_stop_set_beforehand_ends_every_goal(goal):
    stop = unpop.Stop()
    stop.set()
    with pytest.raises(unpop.Stopped):
        unpop.find(large_instance("marriage", 100), goal, [], stop=stop)
