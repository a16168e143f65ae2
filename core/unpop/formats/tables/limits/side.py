"""Whether a table of limits is about the side that its flag is for."""

from typing import NamedTuple

from unpop.formats.files.grid import is_number
from unpop.formats.tables import cells, headings
from unpop.formats.tables import vocabulary as v
from unpop.formats.tables.evidence import Evidence
from unpop.formats.tables.limits.columns import is_for_left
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
    if is_for_left(plan.part):
        own, theirs = theirs, own
    meant = headings.side_meant(column.heading, other.labels)
    is_named = meant != own and column.keys.isdisjoint(evidence.known.offered)
    is_named &= not all(map(is_number, column.values))
    if not (meant == theirs or is_named) or not column.keys <= set(map(cells.key, other.names)):
        return
    what = evidence.name(column) if column.heading else "this column"
    cause = f"{what} names the {theirs} side, "
    if plan.part == "weights":
        cause += "whose houses do not vote"
        ways = {}
    else:
        cause += f"but --{plan.part.replace('_', '-')} is for the {own}"
        ways = {f"it as {_COUNTERPARTS[plan.part]} FILE": ""}
    if is_named:
        raise doubt(evidence.place(column), cause, ways)
    confirmed = evidence.flags({column.at: Role.NAME})
    is_chooser = not column.says(v.ALSO_CHOSEN) or not column.keys <= evidence.known.offered
    if other.labels[0] or plan.part not in ("capacities", "weights") or (ways and is_chooser):
        ways[confirmed] = f"if they are the {own} side's names"
        raise doubt(evidence.place(column), cause, ways)
    # Where the lists do not say who chooses, it may be patients who choose doctors.
    cause = f"read {what} as the {own} side's names, which {confirmed} confirms"
    remedy = "".join(f"; if they are the {theirs} side's, give {way}" for way in ways)
    evidence.remarks.warn(evidence.place(column), cause + remedy)
