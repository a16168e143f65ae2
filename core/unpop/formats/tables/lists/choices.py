"""Plans with a row per person and a column per choice."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain

from unpop.formats.files.grid import is_blank, is_number, is_whole
from unpop.formats.files.texts import as_id
from unpop.formats.tables import cells, headings
from unpop.formats.tables import vocabulary as v
from unpop.formats.tables.evidence import Column, Evidence, Together, most
from unpop.formats.tables.limits.columns import limits_beside
from unpop.formats.tables.lists import choice_doubts
from unpop.formats.tables.lists.one_cell import are_orders, separator_of
from unpop.formats.tables.lists.proposal import Proposal, Support
from unpop.formats.tables.names import name_grade, name_roles
from unpop.formats.tables.plan import Plan, Role

_COUNTERS = {
    sign: number
    for signs in ("ABCDEFGH", ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X"))
    for number, sign in enumerate(signs, 1)
}


def proposals(evidence: Evidence) -> Iterator[Proposal]:
    if stated := evidence.having(Role.CHOICE, Role.LIST):
        if not evidence.options.choice_columns:
            choice_doubts.check_all_stated(evidence, stated, list(_ordinal_runs(evidence)))
        yield _proposal(evidence, stated, Support.STATED)
        return
    if evidence.table.header is None:
        if columns := _after_the_names(evidence):
            yield _proposal(evidence, columns, Support.SHAPE)
        return
    ordinal = list(_ordinal_runs(evidence))
    for run in ordinal:
        yield _proposal(evidence, run, Support.WORDING)
    taken = set(chain.from_iterable(ordinal))
    for run in _counting_runs(evidence):
        if taken.isdisjoint(run) and (support := _support_of_count(evidence, run)):
            yield _proposal(evidence, run, support)
    for run, support in _unnumbered(evidence, taken):
        yield _proposal(evidence, run, support)
    if evidence.options.format == "choices" and (columns := _after_the_names(evidence)):
        yield _proposal(evidence, columns, Support.POSSIBLE)


def make_lists(run: list[Column]) -> bool:
    """Whether there are several columns, and no row says a thing twice in them."""
    rows = zip(*(column.cells for column in run), strict=True)
    lists = ([cell for cell in row if not is_blank(cell)] for row in rows)
    return bool(run[1:]) and all(len(set(own)) == len(own) for own in lists)


def _proposal(evidence: Evidence, run: list[Column], support: Support) -> Proposal:
    if support is not Support.STATED:
        run = run + _running_on(evidence, run)
        run += _reserves(evidence, run)
    names = (name for cell in run[0].values[:50] for name in re.split("[;,>]", cell)[:1])
    is_agreed = support > Support.POSSIBLE and most(map(evidence.known.offers, names))
    roles = {column.at: evidence.stated.get(column.at, Role.CHOICE) for column in run}
    return Proposal("choices", support, roles, partial(_plan, evidence, run, support), is_agreed)


def _plan(evidence: Evidence, run: list[Column], support: Support) -> Plan:
    free = [column for column in evidence.free if column not in run]
    limits = limits_beside(evidence, free)
    free = [column for column in free if column.at not in limits]
    recurring = evidence.known.mentioned
    if evidence.options.kind != "houses":
        recurring = Together(recurring, set().union(*(column.keys for column in run)))
    names = name_roles(evidence, free, recurring)
    rest = [column for column in free if column.at not in names]
    owners = [evidence.columns[at] for at in names]
    if support is not Support.STATED:
        choice_doubts.check(evidence, run, support, owners, rest)

    roles = names | {column.at: Role.CHOICE for column in run} | limits
    plan = Plan(evidence.table, evidence.part, "choices", roles | evidence.stated, evidence.rows)
    filled = [column for column in run if column.values]
    if len(filled) == 1 or plan.having(Role.LIST):
        plan.split = separator_of(evidence, (evidence.having(Role.LIST) or filled)[0], owners)
        if plan.split and not plan.having(Role.LIST):
            plan.columns[filled[0].at] = Role.LIST
    return plan


def _could_be_chosen(evidence: Evidence, column: Column) -> bool:
    """Not a time, an option's own column, or the answer to "which would you avoid?"."""
    is_against = column.says(v.UNWANTED) and not column.says(v.FONDNESS)
    is_option = column.is_graded and evidence.known.offers(_item(column))
    return not (is_against or is_option or (column.is_time and not _is_ordinal(column)))


def _item(column: Column) -> str:
    parts = re.fullmatch(r".*\[(.+)\]", column.heading[:1000])
    return parts[1] if parts else column.heading


def _is_ordinal(column: Column) -> bool:
    return headings.choice_number(column.heading) is not None


def _ordinal_runs(evidence: Evidence) -> Iterator[list[Column]]:
    """``1st choice, 2nd choice``. Where a number comes twice, each wording is a run of its own."""
    columns = [c for c in evidence.free if _is_ordinal(c) and _could_be_chosen(evidence, c)]
    if any(headings.says_only(c.heading, v.FAMILY) for c in evidence.free):
        columns = [column for column in columns if headings.words(column.heading) != ("first",)]
    columns = [column for column in columns if not _is_item_of_a_grid(evidence, column)]
    numbers = {column: headings.choice_number(column.heading) or 0 for column in columns}
    # Beside "1st choice" may stand its supervisor, or a count of first choices.
    plain = [c for c in columns if c.values and not c.is_numeric and not c.says(v.GROUP)]
    taken = {numbers[column] for column in plain}
    columns = [c for c in columns if c in plain or numbers[c] not in taken]
    numbers = {column: numbers[column] for column in columns}
    runs: dict[tuple[str, ...], list[Column]] = {}
    is_one_run = len(set(numbers.values())) == len(numbers)
    for column in sorted(columns, key=numbers.__getitem__):
        runs.setdefault(() if is_one_run else headings.pattern(column.heading), []).append(column)
    return (run for run in runs.values() if not _are_own_people(evidence, run))


def _is_item_of_a_grid(evidence: Evidence, column: Column) -> bool:
    """``Rank these [1st floor]`` holds ranks, and its question has items that are no ordinals."""
    parts = headings.question_and_item(column.heading)
    if parts is None or not (column.is_graded or not column.values):
        return False
    siblings = (headings.question_and_item(other.heading) for other in evidence.free)
    items = [other[1] for other in siblings if other and other[0] == parts[0]]
    return len(items) > 1 and not all(is_whole(i) or cells.place_in(i) for i in items)


def _counting_runs(evidence: Evidence) -> Iterator[list[Column]]:
    """Headings that count up from 0 or 1, such as ``Q3_1, Q3_2``."""
    runs: dict[str, dict[int, Column]] = {}
    for column in evidence.free:
        heading = " ".join(headings.words(_in_figures(as_id(column.heading))))
        match = re.fullmatch(r"(.{0,200}?)([0-9]{1,6})(\D{0,200})", heading)
        if match and _could_be_chosen(evidence, column):
            runs.setdefault(f"{match[1]}#{match[3]}", {})[int(match[2])] = column
    for numbered in runs.values():
        run = [numbered[number] for number in sorted(numbered)]
        is_count = min(numbered) <= 1 and max(numbered) - min(numbered) + 1 == len(numbered)
        if is_count and not _are_own_people(evidence, run):
            yield run


def _in_figures(heading: str) -> str:
    """``Choice 2``, for ``Choice B``, ``Choice II`` and ``II. choice``."""
    for words, _, sign in (heading.rpartition(" "), heading.partition(" ")[::-1]):
        if sign.rstrip(".") in _COUNTERS and headings.says(words, v.CHOICE | {"plan"}):
            return f"{words} {_COUNTERS[sign.rstrip('.')]}"
    return heading


def _support_of_count(evidence: Evidence, run: list[Column]) -> Support | None:
    """Over numbers, such headings are as likely to be the options of a matrix."""
    filled = [column for column in run if column.values]
    is_scale = evidence.options.numbers or evidence.options.answers
    numeric = [
        column
        for column in filled
        if column.is_numeric
        or most(map(cells.place_in, column.values))
        or (is_scale and column.is_graded)
    ]
    if evidence.options.answers or not filled:
        return None
    if 2 * len(numeric) < len(filled):
        return Support.PATTERN if run[1:] or not run[0].is_unique else Support.POSSIBLE
    could_be_ids = all(is_whole(as_id(cell)) for column in filled for cell in column.values)
    is_grid = re.search(r"\[\D", run[0].heading)
    if evidence.options.format == "choices" or (could_be_ids and not is_grid and not is_scale):
        return Support.SHAPE
    return None


def _are_own_people(evidence: Evidence, run: list[Column]) -> bool:
    """With two sides, a column that names the table's own people is of friends, not of choices."""
    if evidence.options.kind != "houses" and evidence.part == "left" and not evidence.known.offered:
        return False
    if evidence.options.kind in ("roommates", "marriage") and evidence.part == "left":
        return False
    values = [cell for column in run for cell in column.values if not is_number(cell)]
    owners = [c for c in evidence.columns.values() if c not in run and name_grade(c, evidence) > 2]
    first = run[0].cells  # A tally under the lists names the options, but chooses none.
    people = (
        {cells.key(name) for name, cell in zip(c.cells, first, strict=True) if not is_number(cell)}
        for c in owners
    )
    return any(most(cells.key(cell) in own for cell in values) for own in people)


def _unnumbered(evidence: Evidence, taken: set[Column]) -> Iterator[tuple[list[Column], Support]]:
    """``Choice, Choice``, ``Preferences,,``, or one column that holds each whole list."""
    runs: dict[str, list[Column]] = {}
    for column in evidence.free:
        if column not in taken and column.heading and _could_be_chosen(evidence, column):
            runs.setdefault(re.sub(r"\.\d+$", "", column.heading), []).append(column)
    has_two = sum(bool(column.heading) for column in evidence.columns.values()) == 2
    for heading, run in runs.items():
        is_worded = headings.says(heading, v.CHOICE | v.RANK) and not headings.says(
            heading, v.REASON
        )
        is_numbers = run[0].is_graded and not any(re.search("[,;>] ?\\d", c) for c in run[0].values)
        if has_two and headings.says_only(heading, v.CHOICE):
            yield run, Support.PATTERN
        elif is_numbers or not run[0].values:
            continue
        elif run[1:] or _running_on(evidence, run):
            yield run, Support.PATTERN if is_worded else Support.POSSIBLE
        elif most(re.search("[,;>\n]", row.written[run[0].at]) for row in evidence.sample):
            if is_worded:
                yield run, Support.PATTERN
            elif _shares_items(run[0], lists := _items(evidence, run[0])):
                yield run, Support.SHAPE if are_orders(lists) else Support.POSSIBLE
        elif is_worded:
            yield run, Support.POSSIBLE


def _items(evidence: Evidence, column: Column) -> list[list[str]]:
    lists = (re.split("[,;>\n]", row.written[column.at]) for row in evidence.sample[:200])
    return [[name for item in items if (name := cells.unnumbered(item))] for items in lists]


def _shares_items(column: Column, lists: list[list[str]]) -> bool:
    items = list(chain.from_iterable(lists))
    return 3 * len(set(items)) <= 2 * len(items) and len(column.keys) > 1 and not column.is_time


def _running_on(evidence: Evidence, run: list[Column]) -> list[Column]:
    """A list that is longer than the header runs on under no heading."""
    places = [column.at for column in run]
    more: list[Column] = []
    for column in evidence.columns.values() if places == sorted(places) else ():
        if column.at > places[-1]:
            if column.heading or column.at in evidence.stated:
                break
            more.append(column)
    return more


def _reserves(evidence: Evidence, run: list[Column]) -> list[Column]:
    """The columns such as ``Backup`` that follow the choices, and hold what those do."""
    more: list[Column] = []
    if run[0].says(v.RESERVE) or run[0].is_numeric:
        return more
    chosen = set().union(*(column.keys for column in run))
    for column in (c for c in evidence.free if c.at > max(other.at for other in run)):
        is_shared = most(cells.key(c) in chosen or evidence.known.offers(c) for c in column.values)
        if not (column.says(v.RESERVE) and is_shared) or column.says(v.OUTCOME - {"final"}):
            break
        more.append(column)
    return more if [c.heading for c in more] == sorted(c.heading for c in more) else []


def _after_the_names(evidence: Evidence) -> list[Column]:
    names = (
        evidence.having(Role.NAME, Role.LABEL) or [c for c in evidence.free if not c.is_time][:1]
    )
    start = -1 if evidence.options.number_rows or not names else max(c.at for c in names)
    limits = limits_beside(evidence, evidence.free)
    return [column for column in evidence.free if column.at > start and column.at not in limits]
