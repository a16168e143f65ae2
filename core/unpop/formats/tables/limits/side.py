"""Whether a table of limits is about the side that its flag is for."""

from typing import NamedTuple

from unpop.formats.files.grid import is_number
from unpop.formats.tables import cells, headings
from unpop.formats.tables.evidence import Evidence
from unpop.formats.tables.plan import Plan, Role
from unpop.formats.tables.stated import doubt

_COUNTERPARTS = {
    "capacities": "--left-capacities",
    "minimums": "--left-minimums",
    "left_capacities": "--capacities",
    "left_minimums": "--minimums",
}


class OtherSide(NamedTuple):
    """The side that a table is not for."""

    names: set[str]
    labels: tuple[str, str]
    """The market's own words for its two sides."""


def check_side(other: OtherSide | None, evidence: Evidence, plan: Plan) -> None:
    """Where both sides are numbered, only the heading shows that a table is the other side's."""
    column = evidence.columns[plan.names[0]]
    if other is None or column.at in evidence.stated:
        return
    own, theirs = "right", "left"
    if plan.part.startswith("left") or plan.part == "weights":
        own, theirs = theirs, own
    meant = headings.side_meant(column.heading, other.labels)
    is_headed = meant == theirs and (other.labels[0] or plan.part not in ("capacities", "weights"))
    is_named = meant != own and column.keys.isdisjoint(evidence.known.offered)
    is_named &= not all(map(is_number, column.values))
    if (is_headed or is_named) and column.keys <= set(map(cells.key, other.names)):
        what = evidence.name(column) if column.heading else "this column"
        cause = f"{what} names the {theirs} side, "
        if plan.part == "weights":
            cause += "whose houses do not vote"
            ways = {}
        else:
            cause += f"but --{plan.part.replace('_', '-')} is for the {own}"
            ways = {f"it as {_COUNTERPARTS[plan.part]} FILE": ""}
        if not is_named:
            ways[evidence.flags({column.at: Role.NAME})] = f"if they are the {own} side's names"
        raise doubt(evidence.place(column), cause, ways)
