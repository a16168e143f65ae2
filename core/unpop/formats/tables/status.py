"""A column that is not read may say that some rows no longer count."""

from functools import lru_cache

from unpop.errors import quote
from unpop.flags import flag
from unpop.formats.files.rows import Row
from unpop.formats.tables import cells, headings
from unpop.formats.tables import vocabulary as v
from unpop.formats.tables.evidence import Column, Evidence
from unpop.formats.tables.plan import Plan, Role
from unpop.formats.tables.stated import doubt, row_flags

_AROUND = v.FILLER | v.LEFT | v.RIGHT | {"ha", "still", "currently", "statu", "offer", "place"}
_LISTED_UP_TO = 5


def says_gone(column: Column, cell: str) -> bool:
    """``Withdrawn`` under any heading, yes under ``Withdrawn?``, or no under ``Active``."""
    if not cell:
        return False
    if v.GONE.fullmatch(cell[:60]) or (
        v.stem(cell.casefold()) in v.MAYBE_GONE and column.says(v.STATUS)
    ):
        return True
    if (meaning := _switch(column.heading)) is None:
        return False
    if not all(cells.mark_in(c) is not None or cells.is_time(c) for c in column.values):
        return False  # "Enrolled" may count students.
    if meaning:
        return cells.mark_in(cell) is False and not (column.is_numeric and column.says(v.USED))
    return bool(cells.mark_in(cell)) or cells.is_time(cell)


@lru_cache(maxsize=256)
def _switch(heading: str) -> bool | None:
    """Whether a tick under this heading keeps a row; None if it has no bearing on that."""
    rest = [word for word in heading[:60].rstrip("?").split() if not headings.says(word, _AROUND)]
    if v.GONE.fullmatch(" ".join(rest)) or headings.says_only(
        heading, v.MAYBE_GONE - {"left"}, _AROUND
    ):
        return False
    return headings.says_only(heading, v.PRESENT, _AROUND) or None


def check_still_in(evidence: Evidence, plan: Plan) -> None:
    """Stop at people who have withdrawn, and at places that were cancelled but have seats."""
    table, seats = plan.table, plan.having(Role.CAPACITY)
    unread = [column for column in evidence.free if column.at not in plan.columns]
    if not unread:
        return
    open_rows, texts = table.rows.without(plan.rows), table.rows.texts
    for at in seats:
        open_rows = open_rows[~texts.satisfy(open_rows.cells[:, at], "0".__eq__)]
    for column in unread:
        codes = open_rows.cells[:, column.at]
        values = set(texts.distinct(codes))
        gone = {cell for cell in values if says_gone(column, cell)}
        if not (rows := list(open_rows[texts.satisfy(codes, gone.__contains__)]) if gone else []):
            continue
        cause = f"{evidence.name(column)} says {quote(rows[0].cells[column.at])}"
        ways = {evidence.flags({column.at: Role.IGNORE}): "if every row counts"}
        if plan.part == "capacities":
            cause += ", but the row has seats"
            ways = {"it a capacity of 0": ""} | ways
        elif len(rows) < len(plan.data):
            ways = {_without(plan, column, rows, values - gone): "to leave out all such"} | ways
        raise doubt(table.place(rows[0], column.at), cause, ways)


def _without(plan: Plan, column: Column, rows: list[Row], kept: set[str]) -> str:
    if len(rows) <= _LISTED_UP_TO or len(kept) != 1:
        return row_flags(plan.table, plan.part, rows, Role.IGNORE)
    return where_flag(plan, column, min(kept))


def where_flag(plan: Plan, column: Column, value: str) -> str:
    part = f"{plan.part}:" * (plan.part != "left")
    return flag("where", f"{part}{column.heading or plan.table.column_label(column.at)}={value}")
