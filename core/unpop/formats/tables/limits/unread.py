"""A column that looks like a limit is never left out in silence, unless a flag says so."""

import re
from itertools import pairwise

from unpop.errors import quote
from unpop.formats.files.grid import is_blank
from unpop.formats.tables import headings
from unpop.formats.tables import vocabulary as v
from unpop.formats.tables.evidence import Column, Evidence
from unpop.formats.tables.limits.columns import (
    GROUP_LIMITS,
    OF_A_GROUP,
    could_be_limits,
    flag_for,
    limit_hinted,
    limit_meant,
)
from unpop.formats.tables.plan import Plan, Role

_OF_LIMITS = ("capacities", "minimums", "left_capacities", "left_minimums", "groups", "right")
"""In these tables, a column of small counts is a limit unless its heading says what else."""
_BOUNDS = v.SEATS | v.UPPER | v.LOWER


def warn_of_unread_limits(evidence: Evidence, plan: Plan) -> None:
    for column in evidence.columns.values():
        if plan.columns.get(column.at) in GROUP_LIMITS:
            _warn_of_words(evidence, plan, column)
        if column.at in plan.columns or not (column.heading and any(column.cells + column.values)):
            continue
        if (role := _by_heading(column, plan) or _by_cells(column, plan)) is None:
            continue
        if plan.part == "groups" and not column.says(v.RIGHT):
            role = OF_A_GROUP.get(role, role)
        about = "right" if plan.layout == "ratings" else plan.part
        flags = {flag_for(role, about)}
        if plan.part == "left" and evidence.options.kind != "houses":  # It may be either side.
            flags |= {flag_for(role, "left"), flag_for(role, "right")}
        if any(
            flag[2:].replace("-", "_") in evidence.options.given - {plan.part} for flag in flags
        ):
            continue
        way = f"give those with {flag_for(role, about)} FILE"
        is_beside = plan.layout in ("choices", "matrix") or plan.part == "capacities"
        if not column.is_numeric:
            way = "if it holds limits, write them as plain numbers in a column of their own"
        elif is_beside or (plan.part == "groups" and role in GROUP_LIMITS):
            way = f"if it is a {role}, give {evidence.flags({column.at: role})}"
        evidence.remarks.warn(plan.table.origin, f"{evidence.name(column)} was not read: {way}")


def _warn_of_words(evidence: Evidence, plan: Plan, column: Column) -> None:
    """``n/a`` may mean that a group has no limit, or that it takes nobody."""
    for row in plan.data:
        if (cell := row.cells[column.at]).strip("-") and is_blank(cell):
            cause = f"read {quote(cell)} under {evidence.name(column)} as no limit"
            way = "write a number, or leave it blank if there is none"
            evidence.remarks.warn(plan.table.place(row, column.at), f"{cause}: {way}")
            return


def _by_heading(column: Column, plan: Plan) -> Role | None:
    role = limit_meant(column.heading)
    if role in GROUP_LIMITS or not column.values:
        return role if role in GROUP_LIMITS else None
    if not column.is_numeric:
        is_spelt = (
            re.search(r"\d", cell) or cell.casefold() in v.CARDINALS for cell in column.values
        )
        return role if any(is_spelt) and not column.is_time else None
    is_free = plan.part == "capacities" and column.says(v.FREE)
    if role or (column.says(_BOUNDS) and (is_free or not column.says(v.USED))):
        return role or limit_hinted(column.heading)
    if plan.part == "matching" or not could_be_limits(column):
        return None
    if column.says(v.WEIGHT) and plan.part == "left":
        return Role.WEIGHT
    is_worded = column.says(v.CAPACITY | v.MAYBE_UPPER | v.MAYBE_LOWER)
    is_worded |= headings.words(column.heading)[:1] in [(w,) for w in v.COUNT] and column.says(
        v.PLACES
    )
    is_other = column.says(
        v.NUMBER | v.TIME | v.ROOM - v.GROUP | v.COUNT - {"count"} | v.OF_AN_OPTION
    )
    if not is_worded and (is_other or plan.part not in _OF_LIMITS):
        return None
    if plan.part == "capacities":
        return Role.GROUP_CAPACITY if column.says(v.TOTAL | v.GROUP | v.CAPACITY) else Role.MINIMUM
    return Role.MINIMUM if column.says(v.MAYBE_LOWER) else Role.CAPACITY


def _by_cells(column: Column, plan: Plan) -> Role | None:
    """A remark such as ``needs at least 2`` or ``Dr Ray (max 3)``."""
    for cell in column.values[:200] if plan.part in _OF_LIMITS and not column.is_numeric else ():
        found = headings.words(cell)
        for word, after in pairwise(found):
            if word in (v.UPPER | v.LOWER) - v.NOT_LIMITS and after.isdigit():
                return Role.GROUP_CAPACITY if word in v.UPPER else Role.MINIMUM
    return None
