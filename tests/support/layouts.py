"""Small markets, each saved in many layouts under tests/fixtures/layouts.

A layout opens with `=== title`, then perhaps `| flags` that anyone would give. If the title
ends in `?`, the layout is refused with flags that read it; if in `!`, it has to be edited.

In several_files.txt the flags are the whole command line. A line of JSON may follow, with what the
market has beyond CRAFTS, and then each file under `--- name`.
"""

import json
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
CRAFTS = _lists(
    "Nadia Bees Kilns Tides,Oskar Kilns Bees Looms,Priya Tides Looms Bees,Quinn Bees Tides Kilns,"
    "Rafa Looms Kilns Tides"
)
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


def _table(header, lists):
    return "\n".join([header, *(",".join([person, *own]) for person, own in lists.items())])


_FILES = {
    "students.csv": _table("Name,1st,2nd,3rd", STUDENTS),
    "friends.csv": _table("Name,1st,2nd,3rd", FRIENDS),
    "seats.csv": "Project,Seats\nRobots,2\nMaps,1\nBees,1\n",
    "p.csv": _table("student,first,second,third", CRAFTS),
    "c.csv": "project,places\nBees,2\nKilns,1\nTides,2\nLooms,3\n",
}


class Layout(NamedTuple):
    title: str
    files: dict[str, str]
    """Those that it is about."""
    arguments: list[str]
    meant: dict

    def save(self, folder):
        for name, text in (_FILES | self.files).items():
            if name in self.arguments:
                (folder / name).write_text(text, encoding="utf-8")


def _blocks(name):
    for block in (FOLDER / f"{name}.txt").read_text(encoding="utf-8").split("=== ")[1:]:
        opening, _, text = block.partition("\n")
        title, _, flags = opening.partition(" | ")
        yield title, shlex.split(flags), text


def layouts():
    for name, (arguments, document) in _MARKETS.items():
        for title, flags, text in _blocks(name):
            yield Layout(
                f"{name}: {title}", {"it.csv": text}, arguments.split() + flags, plain(document)
            )
    for title, arguments, text in _blocks("several_files"):
        head, *files = f"\n{text}".split("\n--- ")
        meant = json.loads(head or "{}")
        meant = {"kind": "houses"} | ({} if "left" in meant else {"preferences": CRAFTS}) | meant
        yield Layout(title, dict(file.split("\n", 1) for file in files), arguments, plain(meant))
