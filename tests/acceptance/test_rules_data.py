"""Public data with supervisors and minimums."""

import csv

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
