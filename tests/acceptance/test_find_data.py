"""Other people's answers, and real markets."""

import json
import math
import re
from pathlib import Path

import pytest

import unpop
from tests.support.definition import as_set
from tests.support.remedies import Remedies
from tests.support.shared import SHARED, cases, needs_shared

pytestmark = needs_shared
DATA = SHARED / "data"


def test_stable_roommates_exist_where_erdem_found_them():
    outcomes = []
    for path in sorted((DATA / "erdem-srti" / "SRI").glob("*.txt")):
        theirs = path.with_suffix(".stable.csv")
        if not theirs.exists() and not path.with_suffix(".no-stable-matching").exists():
            continue
        market = unpop.read(path, format="srti")
        found = unpop.find(market.instance, "stable")
        outcomes.append(found.outcome)
        assert found.outcome == ("found" if theirs.exists() else "none-exists"), path.name
        if theirs.exists():
            assert not Remedies(market.instance.to_dict()).blocking_pairs(found.matching)
    assert (outcomes.count("found"), outcomes.count("none-exists")) == (15, 5)


def test_the_one_to_one_cases_of_graphmatching():
    expected = json.loads((DATA / "graphmatching" / "expected.json").read_text())
    del expected["many_many_promotion.txt"]
    assert len(expected) == 4
    for name, answers in expected.items():
        instance = unpop.read(DATA / "graphmatching" / name).instance
        for goal, key in [("stable", "stable"), ("popular", "max_card_popular")]:
            assert as_set(unpop.find(instance, goal).matching) in map(as_set, answers[key]), name


def test_popular_is_as_large_as_powers_dominant_matchings():
    def vectors(text):
        return [list(map(int, re.findall(r"-?\d+", row))) for row in re.findall(r"\{.*\}", text)]

    checked = 0
    for path in sorted((DATA / "powers-popular").glob("example*.txt")):
        for block in re.split(r"(?m)^men:", path.read_text())[1:]:
            lists = vectors(block)
            sides = {"left": dict(enumerate(lists[:8])), "right": dict(enumerate(lists[8:16]))}
            found = unpop.find(unpop.Instance.from_dict({"kind": "marriage"} | sides), "popular")
            dominant = vectors(block.partition("dominant:")[2])
            assert {len(found.matching)} == {sum(w >= 0 for w in wives) for wives in dominant}
            checked += 1
    assert checked == 602


def test_least_unpopular_is_finite_and_no_worse_on_every_real_market():
    for case in cases("real"):
        instance, given = unpop.Instance.from_dict(case["document"]), case["document"]["matching"]
        found = unpop.find(instance, "least-unpopular", given, time_limit=0.1)
        assert found.factor < math.inf
        assert found.factor <= case["factor"]
        assert found.factor == unpop.audit(instance, found.matching).factor


@pytest.mark.parametrize("name", ["newcomb-week-1 serial weighted", "00038-00000001.soi serial"])
def test_small_real_markets_are_proven_alike_from_any_seed(name):
    (case,) = (case for case in cases("real") if case["name"] == name)
    instance = unpop.Instance.from_dict(case["document"])
    results = [unpop.find(instance, "least-unpopular", seed=s, time_limit=3600) for s in (1, 2)]
    assert all(found.proven for found in results)
    assert results[0].lower_bound == results[1].lower_bound < case["factor"]


def test_the_manual_has_each_goals_figures_for_glasgow():
    votes, staff = (DATA / f"preflib/00038-00000007.{suffix}" for suffix in ("soi", "dat"))
    instance = unpop.read(votes, groups=staff).instance
    manual = (Path(__file__).parents[2] / "docs/find.md").read_text()
    for goal in ("least-rank", "greedy", "generous", "least-unpopular"):
        found = unpop.find(instance, goal, time_limit=3600)
        choices = ", ".join(map(str, found.audit.standing.rank_profile["left"].choices))
        factor = f"{found.factor}{', proven least' * (found.lower_bound == found.factor)}"
        assert f"| `{goal}` | {len(found.matching)} | {choices} | {factor} |" in manual
    assert unpop.find(instance, "popular", time_limit=3600).outcome == "none-exists"
