"""The steps that every table goes through, whichever part of a market it holds."""

from collections.abc import Callable
from dataclasses import replace

from unpop.errors import InputError
from unpop.formats.files.grid import Table
from unpop.formats.options import Options, Remarks
from unpop.formats.tables.evidence import Evidence, Known
from unpop.formats.tables.limits.columns import warn_of_unread_limits
from unpop.formats.tables.plan import Plan, Role
from unpop.formats.tables.rows import worded_rows
from unpop.formats.tables.stated import filtered, stated_columns, stated_rows


def gathered(
    table: Table,
    part: str,
    options: Options,
    known: Known,
    remarks: Remarks,
    headed: Callable[[Table], Table],
    is_name: Callable[[str], bool],
) -> Evidence:
    """Set the header apart, and settle the roles that flags and the rows' wording give.

    ``headed`` finds the header, where no flag says which row it is.
    """
    rows = stated_rows(table, part, options)
    numbers = [row.number for row in table.rows]
    headers = [number for number, role in rows.items() if role is Role.HEADER]
    if headers:
        body = table.below(numbers.index(headers[-1]))
    else:
        rest = [row for row in table.rows if rows.get(row.number, Role.DATA) is Role.DATA]
        body = headed(replace(table, rows=rest) if rows and rest else table)
        if rows:
            body = _with_stated_rows(table, body, rows)
    body = filtered(body, part, options)
    rows = worded_rows(body, is_name) | rows
    return Evidence(body, part, options, known, remarks, stated_columns(body, part, options), rows)


def planned(evidence: Evidence, *steps: Callable[[Plan], Plan | None]) -> Plan:
    """Each step refines the plan or replaces it. One that is refused is shown as far as it got."""
    plan = Plan(evidence.table, evidence.part, None, dict(evidence.stated), evidence.rows)
    try:
        for step in steps:
            plan = step(plan) or plan
    except InputError:
        evidence.remarks.plans.append(str(plan))
        raise
    warn_of_unread_limits(evidence, plan)
    plan.report(evidence.remarks)
    return plan


def _with_stated_rows(table: Table, body: Table, rows: dict[int, Role]) -> Table:
    """The rows that were held back while the header was looked for, in their places again."""
    start = body.header.number + 1 if body.header else body.rows[0].number if body.rows else 0
    first_data = min((n for n, role in rows.items() if role is Role.DATA), default=start)
    if first_data < start:
        return table.from_row([row.number for row in table.rows].index(first_data))
    kept = {row.number for row in body.rows}
    kept |= {n for n, role in rows.items() if n >= start or role is not Role.IGNORE}
    skipped = {row.number for row in body.above} | (rows.keys() - kept)
    return replace(
        body,
        rows=[row for row in table.rows if row.number in kept],
        above=[row for row in table.rows if row.number in skipped],
    )
