"""Public data with supervisors and minimums."""

import csv
import re
from collections import Counter
from itertools import product

import pytest

import unpop
from tests.support.shared import SHARED, needs_shared

DATA = SHARED / "data"
pytestmark = needs_shared


def test_preflib_supervisors_count_their_projects_from_zero():
    votes, staff = (DATA / f"preflib/00038-00000007.{suffix}" for suffix in ("soi", "dat"))
    market = unpop.read(votes, groups=staff)
    assert market.to_dict()["groups"] == {
        row["Supervisor"]: {
            "members": [str(int(project) + 1) for project in row["Projects"].split()],
            "capacity": int(row["Capacity"]),
        }
        for row in csv.DictReader(staff.read_text().splitlines())
    }
    assert "51 applicants, 155 houses" in market.summary


def test_three_tables_of_students_projects_and_supervisors():
    students, projects, staff = (
        DATA / f"daffidwilde/{name}.csv" for name in ("students", "projects", "supervisors")
    )
    groups = unpop.read(students, kind="houses", capacities=projects, groups=staff).to_dict()[
        "groups"
    ]
    assert groups["A"] == {"members": ["A0", "A1", "A2"], "capacity": 3}
    assert len(groups) == len(staff.read_text().split()) - 1
    assert all(member[0] == name for name, own in groups.items() for member in own["members"])


@pytest.mark.parametrize("folder", ["hr", "spa", "spa_onesided"])
@pytest.mark.parametrize("number", range(5))
def test_matchingproblems_have_their_published_optima(folder, number):
    root = DATA / "matchingproblems" / folder
    document = unpop.read(root / f"instances/{number}.txt").to_dict()
    assert document["kind"] == ("houses" if folder == "spa_onesided" else "marriage")
    limits = [
        *(([p], document["minimums"].get(p, 0), n) for p, n in document["capacities"].items()),
        *(
            (group["members"], group.get("minimum", 0), group["capacity"])
            for group in document.get("groups", {}).values()
        ),
    ]

    def options(tiers):
        ties = (tier if isinstance(tier, list) else [tier] for tier in tiers)
        return [(name, rank) for rank, tie in enumerate(ties, 1) for name in tie] + [(None, 0)]

    outcomes = []
    for chosen in product(
        *map(options, (document.get("left") or document["preferences"]).values())
    ):
        load = Counter(name for name, _ in chosen)
        if all(low <= sum(load[name] for name in names) <= high for names, low, high in limits):
            outcomes.append((load[None] - len(chosen), sum(rank for _, rank in chosen)))
    published = (root / f"bruteforce/{number}.txt").read_text()
    optimum = re.findall(r"optimal_(?:size|maxsizemincost): (\d+)", published)
    assert [str(abs(figure)) for figure in min(outcomes, default=())] == optimum
