"""Small markets, each saved in many layouts under tests/fixtures/layouts.

A layout opens with `=== title`, then perhaps `| flags` that anyone would give. If the title
ends in `?`, the layout is refused with flags that read it; if in `!`, it has to be edited.
"""

import shlex
from pathlib import Path
from typing import NamedTuple

from tests.support.offers import plain

FOLDER = Path(__file__).parents[1] / "fixtures" / "layouts"


def _lists(text):
    return {name: rest for name, *rest in map(str.split, text.split(","))}


STUDENTS = _lists(
    "Ann Robots Maps Bees,Bo Robots Bees Maps,Cy Maps Robots Bees,Di Bees Maps Robots"
)
PROJECTS = _lists("Robots Ann Bo Cy Di,Maps Cy Di Ann Bo,Bees Bo Di Cy Ann")
FRIENDS = _lists("Ann Bo Cy Di,Bo Ann Di Cy,Cy Di Ann Bo,Di Cy Bo Ann")
_HOUSES = {"kind": "houses", "preferences": STUDENTS}
_SEATED = _HOUSES | {"capacities": {"Robots": 2}}
_GROUPS = {
    "Dr Ray": {"members": ["Robots", "Maps"], "capacity": 2},
    "Dr Oz": {"members": ["Bees"], "capacity": 1},
}
_PLACED = [["Ann", "Robots"], ["Bo", "Robots"], ["Cy", "Maps"], ["Di", "Bees"]]
_MARKETS = {
    "lists": ("it.csv --kind houses", _HOUSES),
    "capacities": ("students.csv --kind houses --capacities it.csv", _SEATED),
    "rules": (
        "students.csv --kind houses --capacities it.csv",
        _SEATED | {"minimums": {"Robots": 1}, "groups": _GROUPS},
    ),
    "matching": (
        "students.csv --kind houses --capacities seats.csv --matching it.csv",
        _SEATED | {"matching": _PLACED},
    ),
    "roommates": ("it.csv --kind roommates", {"kind": "roommates", "preferences": FRIENDS}),
    "rooms": (
        "friends.csv --kind roommates --matching it.csv",
        {"kind": "roommates", "preferences": FRIENDS, "matching": [["Ann", "Bo"], ["Cy", "Di"]]},
    ),
    "right": (
        "students.csv --right it.csv",
        {"kind": "marriage", "left": STUDENTS, "right": PROJECTS, "capacities": {"Robots": 2}},
    ),
}


class Layout(NamedTuple):
    title: str
    text: str
    arguments: list[str]
    meant: dict

    def save(self, folder):
        for name, lists in (("students", STUDENTS), ("friends", FRIENDS)):
            rows = (",".join([person, *own]) for person, own in lists.items())
            (folder / f"{name}.csv").write_text("\n".join(["Name,1st,2nd,3rd", *rows]))
        (folder / "seats.csv").write_text("Project,Seats\nRobots,2\nMaps,1\nBees,1\n")
        (folder / "it.csv").write_text(self.text, encoding="utf-8")


def layouts():
    for name, (arguments, document) in _MARKETS.items():
        for block in (FOLDER / f"{name}.txt").read_text(encoding="utf-8").split("=== ")[1:]:
            opening, _, text = block.partition("\n")
            title, _, flags = opening.partition(" | ")
            yield Layout(
                f"{name}: {title}", text, shlex.split(f"{arguments} {flags}"), plain(document)
            )
