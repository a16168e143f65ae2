"""Plans with a row per person, a column per option, and a rank, score or answer in each cell."""

import re
from collections.abc import Iterator
from functools import partial

from unpop.errors import quote, refusal
from unpop.formats.files.grid import is_number, is_whole
from unpop.formats.files.texts import as_id
from unpop.formats.tables import cells, headings
from unpop.formats.tables import vocabulary as v
from unpop.formats.tables.evidence import Column, Evidence, Together, most
from unpop.formats.tables.limits.columns import limits_beside
from unpop.formats.tables.lists import rankings
from unpop.formats.tables.lists.clutter import without_clutter
from unpop.formats.tables.lists.proposal import Proposal, Support
from unpop.formats.tables.names import name_grade, name_roles, no_names
from unpop.formats.tables.plan import Plan, Role
from unpop.formats.tables.stated import doubt, row_flag

CROSSES = ("x", "X")
"""Mean nobody on the diagonal. Elsewhere one could as well be a tick, and is refused."""
_ASKS = v.RANK | v.SCORE | v.CHOICE | {"rate", "prefer", "interested", "interest"}


def proposals(evidence: Evidence) -> Iterator[Proposal]:
    stated = evidence.having(Role.OPTION)
    if evidence.table.header is None:
        if stated or evidence.options.format == "matrix":
            yield Proposal("matrix", Support.STATED, {}, partial(_bare_plan, evidence))
        return
    grids = _questions(evidence)
    for question, items in grids.items():
        if not stated or not items.keys().isdisjoint(stated):
            is_asked = headings.says(question, v.RANK | v.CHOICE)
            support = Support.WORDING if is_asked else Support.PATTERN
            is_worded = not any(column.is_graded for column in items) and not is_asked
            support = Support.SHAPE if is_worded else support
            yield _proposal(evidence, items, Support.STATED if stated else support, is_grid=True)
    asked = {column for items in grids.values() for column in items}
    if not asked.isdisjoint(stated):
        return
    plain = {c: as_id(c.heading) for c in _answered(evidence) if c not in asked}
    if not (stated or evidence.options.numbers) and all(map(_is_label, plain)):
        return
    if any(column.values for column in plain) or (
        plain and evidence.options.numbers and len(plain) + 1 == len(evidence.columns)
    ):
        support = Support.STATED if stated else _support(evidence, list(plain))
        yield _proposal(evidence, plain, support, is_grid=False)


def _proposal(
    evidence: Evidence, items: dict[Column, str], support: Support, is_grid: bool
) -> Proposal:
    offered = sum(map(evidence.known.offers, items.values()))
    is_agreed = offered > 1 or (offered == 1 and len(items) < 3)
    roles = {column.at: Role.OPTION for column in items}
    return Proposal("matrix", support, roles, partial(_plan, evidence, items, is_grid), is_agreed)


def _support(evidence: Evidence, columns: list[Column]) -> Support:
    """With ``--numbers``, an option that is called like a choice is one rank among the others."""
    graded = [column for column in columns if column.is_graded]
    ordinal = [c for c in graded if headings.choice_number(c.heading) is not None]
    others = [c for c in graded if c not in ordinal and c.at != evidence.table.columns[0]]
    others = [column for column in others if not column.says(v.DETAIL | v.LABELS - v.RIGHT)]
    if evidence.options.numbers and ordinal and others:
        return Support.WORDING
    return Support.SHAPE if len(columns) > 1 else Support.POSSIBLE


def _questions(evidence: Evidence) -> dict[str, dict[Column, str]]:
    """Each grid question, such as ``Rank these [North]``, with the option in each column."""
    found: dict[str, dict[Column, str]] = {}
    for column in evidence.free + evidence.having(Role.OPTION):
        parts = headings.question_and_item(column.heading)
        if parts and not evidence.known.offers(column.heading):
            found.setdefault(parts[0], {})[column] = parts[1]

    def is_grid(question: str, items: dict[Column, str]) -> bool:
        in_brackets = all(column.heading.endswith("]") for column in items)
        is_question = headings.says(question, _ASKS) or len(question.split()) > 3
        is_agreed = most(map(evidence.known.offers, items.values()))
        if not (in_brackets or (len(items) > 1 and (is_question or is_agreed))):
            return False
        filled = [column for column in items if column.values]
        if all(is_whole(item) or cells.place_in(item) for item in items.values()):
            is_count = next(iter(items.values())) in ("0", "1") or not is_whole(min(items.values()))
            if is_count and not is_agreed and evidence.options.format != "matrix":
                return not headings.says(question, v.CHOICE) and most(c.is_graded for c in filled)
        return most(c.is_graded for c in filled) or bool(_on_one_scale(evidence, filled)[1:])

    grids = {question: items for question, items in found.items() if is_grid(question, items)}
    return grids or _worded_alike(evidence)


def _worded_alike(evidence: Evidence) -> dict[str, dict[Column, str]]:
    """A question that is asked of each option in turn, as in ``How much do you like North?``."""
    graded = [c for c in evidence.free + evidence.having(Role.OPTION) if c.is_graded and c.heading]
    for asked in ([c for c in graded if c.says(_ASKS | {"like"})], graded):
        if len(asked) < 2 or any(evidence.known.mentions(c.heading) for c in asked):
            continue
        question, items = headings.shared_wording([column.heading for column in asked])
        if not all(items) or any(re.search(r"^\d", item) or cells.place_in(item) for item in items):
            continue
        is_asked = headings.says(question, _ASKS | {"like"}) and min(map(len, items)) > 1
        is_agreed = most(map(evidence.known.mentions, items))
        if question.strip() and (is_agreed or (is_asked and 2 * len(asked) > len(graded))):
            return {question: dict(zip(asked, items, strict=True))}
    return {}


def _answered(evidence: Evidence) -> list[Column]:
    """The columns that could be options: of numbers, of answers on one scale, or known as such."""
    free = [column for column in evidence.free if not column.is_time or not column.values]
    free = [c for c in free if c.is_graded or not _holds_options(evidence, c)]
    scale = _on_one_scale(evidence, [column for column in free if not column.is_graded])
    numeric = [column for column in free if column.is_graded or _has_numbers(column)]
    if len(numeric) > len(scale) and not evidence.options.answers:
        scale = []
    people = set().union(*(c.keys for c in evidence.columns.values() if c.is_unique))
    return [
        column
        for column in evidence.columns.values()
        if evidence.stated.get(column.at) is Role.OPTION
        or (
            column in free
            and (
                column in numeric
                or column in scale
                or (not column.values and bool(column.heading))
                or (evidence.known.offers(column.heading) and not column.is_unique)
                or (cells.key(column.heading) in people and not is_number(column.heading))
                or (numeric and column.values and set(column.values) <= set(CROSSES))
            )
        )
    ]


def _holds_options(evidence: Evidence, column: Column) -> bool:
    return most(evidence.known.offers(cells.tied(cell)[0]) for cell in column.values[:50])


def _has_numbers(column: Column) -> bool:
    """Ranks among crosses or words for "no", unlike a remark that happens to be a number."""
    words = {cell for cell in column.values if not is_number(cell)}
    return len(words) == 1 and any(map(is_number, column.values)) and len(min(words)) < 15


def _on_one_scale(evidence: Evidence, columns: list[Column]) -> list[Column]:
    """The largest set of columns that share a few answers, some of which repeat along a row."""
    if answers := {cells.key(answer) for tier in evidence.options.answers for answer in tier}:
        allowed = answers | set(map(cells.key, evidence.options.nobody))
        return [column for column in columns if not column.keys.isdisjoint(allowed)]
    few = [column for column in columns if 0 < len(column.keys) <= 7 and column.heading]
    pools = (
        [other for other in few if not other.keys.isdisjoint(column.keys)] for column in few[:20]
    )
    pool = max(pools, key=len, default=[])
    shared = set().union(*(column.keys for column in pool))
    pool = [column for column in few if not column.keys.isdisjoint(shared)]
    rows = (list(filter(None, row)) for row in zip(*(c.cells for c in pool), strict=True))
    is_named = any(evidence.known.offers(c.heading) or c.heading.endswith("]") for c in pool)
    if any(evidence.known.offers(cell) for column in pool for cell in column.values):
        return []
    is_scale = is_named or evidence.options.format == "matrix"
    return pool if pool[1:] and (is_scale or any(len(set(r)) < len(r) for r in rows)) else []


def _plan(evidence: Evidence, items: dict[Column, str], is_grid: bool) -> Plan:
    free = [column for column in evidence.free if not (is_grid and column in items)]
    names = _names(evidence, free, list(items), is_grid)
    items = {column: name for column, name in items.items() if column.at not in names}
    owners = [evidence.columns[at] for at in names]
    if is_grid:
        for column in free:
            if column.is_graded and evidence.known.offers(column.heading):
                raise evidence.either(
                    column, "stands outside the question", Role.OPTION, "is an option"
                )
        items |= {c: as_id(c.heading) for c in evidence.having(Role.OPTION) if c not in items}
    else:
        items = {column: items[column] for column in without_clutter(evidence, list(items), owners)}
    limits = limits_beside(evidence, [c for c in free if c not in items and c not in owners])
    plan = Plan(evidence.table, evidence.part, "matrix", rows=evidence.rows)
    plan.columns = names | {column.at: Role.OPTION for column in items} | limits | evidence.stated
    seen: set[str] = set()
    for column, name in items.items():
        if not name:
            cause = "this column has numbers, but no name: give it a heading, or give "
            raise refusal(evidence.place(column), cause + evidence.flags({column.at: Role.IGNORE}))
        if name in seen:
            cause = f"{quote(name)} has two columns: keep one, or give "
            raise refusal(evidence.place(column), cause + evidence.flags({column.at: Role.IGNORE}))
        seen.add(name)
        plan.options[column.at] = name
    if not items:
        raise refusal(evidence.table.origin, "has no column of ranks or scores")
    _check_row_above(evidence, plan, owners)
    return plan


def _check_row_above(evidence: Evidence, plan: Plan, owners: list[Column]) -> None:
    """Options may have two rows of headings, such as their names and then their days."""
    table, known = plan.table, evidence.known
    if not table.header or not table.above or evidence.options.header_row is not None:
        return
    above = table.above[-1]
    names = {above.cells[at] for at in plan.options}
    if len(names - {""}) < max(len(plan.options), 2) or any(map(is_number, names)):
        return
    if evidence.rows.keys() & {above.number, table.header.number} or "[" in table.heading(
        min(plan.options)
    ):
        return
    is_named = any(name_grade(column, evidence) for column in owners)
    if any(map(known.mentions, plan.options.values())) or (
        is_named and not any(map(known.mentions, names))
    ):
        return
    own, other = (partial(row_flag, table, plan.part, row) for row in (table.header, above))
    ways = {
        f"{other(Role.HEADER)} {own(Role.IGNORE)}": "if that one does",
        own(Role.HEADER): "if this one does",
    }
    raise doubt(
        evidence.place(), f"this row or {table.row_name(above)} could name the options", ways
    )


def _names(
    evidence: Evidence, free: list[Column], items: list[Column], is_grid: bool
) -> dict[int, Role]:
    """Of the columns of numbers, only one that is headed as names, or comes first, can be them."""
    if is_grid or evidence.having(Role.NAME, Role.LABEL) or evidence.options.number_rows:
        return name_roles(evidence, free, evidence.known.mentioned)
    first = next((column for column in free if not column.is_time), None)
    numbered = [
        column
        for column in free
        if column in items
        and ("\\" in column.heading or (name_grade(column, evidence) and _is_label(column)))
        and (column is first or (column.is_unique and _could_be_ids(column, items)))
    ]
    text = [
        column for column in free if column not in items and column.values and not column.is_time
    ]
    if first in items and first not in numbered and first and _could_be_ids(first, items):
        is_index = first.heading in ("", "#") or evidence.options.kind == "roommates"
        if not any(
            name_grade(c, evidence) or (c.is_unique and len(c.values) == len(c.cells)) for c in text
        ):
            return (
                {first.at: Role.NAME}
                if is_index or not text
                else name_roles(evidence, [first, *text], ())
            )
    if not text and not numbered:
        raise no_names(evidence)
    headers = {cells.key(column.heading) for column in items}
    listed = headers if evidence.options.kind != "houses" else ()
    recurring = Together(evidence.known.mentioned, listed)
    return name_roles(evidence, [c for c in free if c in text or c in numbered], recurring)


def _is_label(column: Column) -> bool:
    words = v.PERSON | v.LEFT | v.RIGHT | v.ID
    return headings.says_only(column.heading, words, v.FILLER | v.COUNT)


def _could_be_ids(first: Column, items: list[Column]) -> bool:
    """Whole numbers, each once, that are not just what the other columns' rankings lack."""
    if not all(is_whole(as_id(cell)) for cell in first.values if is_number(cell)):
        return False
    if first.heading in ("", "#") or not re.search(r"[^\W\d]", first.heading):
        return True
    others = [column.numbers for column in items if column is not first]
    completes = rankings.share_ranked([first.numbers, *others], strict=True) == 1
    return first.is_unique and not (completes and rankings.faults(others))


def _bare_plan(evidence: Evidence) -> Plan:
    """A grid with no header, perhaps with names down the side. What has none is numbered from 1."""
    names = evidence.having(Role.NAME) or [
        c for c in evidence.free[:1] if not c.is_graded and c.values
    ]
    columns = [
        c for c in evidence.columns.values() if evidence.stated.get(c.at) in (None, Role.OPTION)
    ]
    columns = [column for column in columns if column not in names]
    plan = Plan(evidence.table, evidence.part, "matrix", rows=evidence.rows)
    plan.columns = {column.at: Role.NAME for column in names}
    plan.columns |= {column.at: Role.OPTION for column in columns} | evidence.stated
    labels = [str(number) for number in range(1, len(columns) + 1)]
    if evidence.options.kind == "roommates" and names and len(plan.data) == len(columns):
        labels = list(map(plan.name_in, plan.data))
    plan.options = {column.at: label for column, label in zip(columns, labels, strict=True)}
    return plan
