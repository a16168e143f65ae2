"""Plans with a row per choice: who chooses, whom, and with what rank or score."""

import re
from collections.abc import Iterator
from functools import partial

from unpop.errors import refusal
from unpop.formats.files.grid import is_number
from unpop.formats.tables import cells, headings
from unpop.formats.tables import vocabulary as v
from unpop.formats.tables.evidence import Column, Evidence, most
from unpop.formats.tables.limits.columns import GROUP_LIMITS, limit_meant
from unpop.formats.tables.lists import rankings
from unpop.formats.tables.lists.proposal import Proposal, Support
from unpop.formats.tables.names import name_grade, name_parts
from unpop.formats.tables.plan import Plan, Role
from unpop.formats.tables.stated import doubt, listing


def proposals(evidence: Evidence) -> Iterator[Proposal]:
    numbers = evidence.having(Role.NUMBER)
    if numbers[1:]:
        return
    is_stated = bool(numbers) or evidence.options.format == "ratings" or evidence.having(Role.LABEL)
    support = Support.STATED if is_stated else _support(evidence)
    if support:
        free = [c for c in _free(evidence) if not c.is_graded] + evidence.having(Role.CHOICE)
        is_agreed = any(most(map(evidence.known.offers, column.values)) for column in free)
        yield Proposal("ratings", support, {}, partial(_plan, evidence), is_agreed)


def _free(evidence: Evidence) -> list[Column]:
    return [column for column in evidence.free if not column.is_time and not _is_index(column)]


def _is_index(column: Column) -> bool:
    return column.at == 0 and not column.heading and column.cells[:3] == ["0", "1", "2"]


def _support(evidence: Evidence) -> Support | None:
    if evidence.having(Role.OPTION, Role.LIST) or evidence.having(Role.CHOICE)[1:]:
        return None
    columns = _free(evidence) + evidence.having(Role.NAME, Role.CHOICE)
    columns.sort(key=lambda column: column.at)
    if len(columns) < 3:
        return None
    headed = [column for column in columns if _is_number(column) or _is_answered(evidence, column)]
    if not evidence.options.answers:  # Under "Would like" may stand names, as in the next column.
        names = set().union(*(c.keys for c in columns if c not in headed and not c.is_graded))
        headed = [c for c in headed if c.is_graded or not most(k in names for k in c.keys)]
    others = [column for column in columns if column not in headed]
    owner = (evidence.having(Role.NAME) or sorted(others, key=lambda c: -name_grade(c, evidence)))[
        :1
    ]
    repeats = bool(owner) and 0 < 4 * len(owner[0].keys) <= 3 * len(owner[0].cells)
    if evidence.having(Role.CHOICE):
        return Support.STATED if headed and owner and not owner[0].is_unique else None
    if any(headings.choice_number(column.heading) is not None for column in columns):
        return None
    if not repeats and sum(c.is_graded and c.heading.endswith("]") for c in columns) > 1:
        return None
    if headed and others[1:] and not (evidence.options.answers and headed[1:]):
        counted = [
            c
            for c in others
            if headings.words(c.heading)[-1:] and headings.words(c.heading)[-1].isdigit()
        ]
        if (
            len(columns) == 3
            or repeats
            or (len(counted) == 2 and counted[0].says(v.PERSON | v.LEFT))
        ):
            return Support.WORDING
        if all(column.says(v.LABELS) for column in columns) and not counted:
            return Support.PATTERN
        is_matrix = sum(column.is_graded and not column.says(v.LABELS) for column in others) > 1
        return None if is_matrix or counted[1:] else Support.SHAPE
    if len(columns) > 3 and repeats and _ranks_own_rows(owner[0], columns):
        return Support.PATTERN
    return (
        _support_of_three(evidence, columns, repeats)
        if len(columns) == 3
        else (
            Support.PATTERN
            if repeats
            and owner[0].says(v.LABELS)
            and sum(c.is_graded for c in columns if c not in owner) == 1
            and any(c.says(v.RIGHT | v.CHOSEN) for c in others if c not in owner)
            else None
        )
    )


def _ranks_own_rows(owner: Column, columns: list[Column]) -> bool:
    """Whether the one column of numbers counts 1, 2, 3 over each person's rows."""
    graded = [column for column in columns if column.is_graded and column is not owner]
    if len(graded) != 1 or not all(graded[0].numbers):
        return False
    return all(rankings.is_ranking(own, strict=True) for own in _grouped([owner], graded[0]))


def _support_of_three(evidence: Evidence, columns: list[Column], repeats: bool) -> Support | None:
    """Three columns, and no heading over the numbers."""
    first, second, third = columns
    if second.is_graded and third.is_graded and first.is_unique and "" not in first.cells:
        repeats = False  # An option may be headed like people, as "Student Radio" is.
    if not (third.is_graded or _is_answered(evidence, third)):
        return Support.PATTERN if second.is_numeric and repeats and evidence.table.header else None
    if not second.is_graded and second.values:
        is_fact = third.says(v.DETAIL - v.NUMBER) or (
            second.says(v.CHOICE | v.RANK) and not third.says(v.NUMBER)
        )
        if evidence.table.header and not repeats and (is_fact or _holds_lists(second)):
            return Support.POSSIBLE
        is_scale = not second.keys.isdisjoint(third.keys)
        return None if is_scale else Support.PATTERN if third.is_numeric or repeats else None
    if evidence.table.header is None:
        return Support.SHAPE if repeats else None
    # The columns of a matrix of roommates are headed by the names of its rows.
    words = evidence.table.words
    is_apart = evidence.options.kind == "roommates" and words.isdisjoint(c.heading for c in columns)
    is_counted = headings.shape(second.heading) == headings.shape(third.heading)
    is_worded = headings.says_only(second.heading, v.CHOSEN | v.RIGHT, v.ID)
    return Support.PATTERN if repeats or is_worded or (is_apart and not is_counted) else None


def _is_answered(evidence: Evidence, column: Column) -> bool:
    return any(cells.key(word) in column.keys for tier in evidence.options.answers for word in tier)


def _holds_lists(column: Column) -> bool:
    return most(re.search("[,;>]", cell) for cell in column.values)


def _is_number(column: Column) -> bool:
    if headings.is_number_heading(column.heading):
        is_worded = len(column.keys) <= 7 and not _holds_lists(column)
        return (
            column.is_graded
            or not column.values
            or (is_worded and not column.says(v.CHOICE | v.RANK))
        )
    return False


def _plan(evidence: Evidence) -> Plan:
    free = _free(evidence)
    number = _number(evidence, free)
    free = [column for column in free if column is not number]
    owners, chosen = _ends(evidence, free, number)
    roles = {column.at: evidence.stated.get(column.at, Role.NAME) for column in owners}
    if (
        len(owners) == 1
        and owners[0].at not in evidence.stated
        and _is_written_once(owners[0], chosen)
    ):
        roles = {owners[0].at: Role.LABEL}
    roles[chosen.at] = Role.CHOICE
    if number is not None:
        roles[number.at] = Role.NUMBER
    for column in evidence.having(Role.WEIGHT, Role.GROUP, *GROUP_LIMITS):
        cause = f"with a row per choice, {evidence.name(column)} cannot be read"
        raise refusal(
            evidence.place(column), f"{cause}: give it in --weights FILE or --groups FILE"
        )
    table = evidence.table
    if chosen.at < owners[0].at and _is_written_once(chosen, owners[0]):
        table = table.filled_down([chosen.at])
    return Plan(table, evidence.part, "ratings", roles | evidence.stated, evidence.rows)


def settle_limits(evidence: Evidence, plan: Plan) -> None:
    """A limit that is repeated in each row is the right side's, if it goes with those names."""
    if plan.layout != "ratings" or evidence.options.kind == "roommates" or plan.names[1:]:
        return
    left, right = (evidence.columns[at] for at in (plan.names[0], plan.having(Role.CHOICE)[0]))
    if (plan.part == "right") != plan.is_reversed:
        left, right = right, left

    def goes_with(limit: Column, names: Column) -> bool:
        return all(len(set(filter(None, own))) == 1 for own in _grouped([names], limit))

    for column in evidence.free:
        role = limit_meant(column.heading) if column.is_numeric else None
        if role in (Role.CAPACITY, Role.MINIMUM) and column.at not in plan.columns:
            is_clear = right.says(v.PLACES) or not goes_with(column, left)
            if is_clear and goes_with(column, right) and not plan.having(role):
                plan.columns[column.at] = role


def _number(evidence: Evidence, free: list[Column]) -> Column | None:
    """None where each person's rows are simply in order."""
    if stated := evidence.having(Role.NUMBER):
        return stated[0]
    wanted = 2 - bool(evidence.having(Role.NAME, Role.LABEL)) - bool(evidence.having(Role.CHOICE))
    if len(free) <= wanted:
        return None
    headed = [c for c in free if (c.says(v.NUMBER) and c.is_graded) or _is_number(c)]
    if not any(column.is_graded or _is_answered(evidence, column) for column in headed):
        headed = [c for c in free if most(map(cells.place_in, c.values))] or headed
    if headed[1:]:  # A person's grade is the same in all their rows.
        owner = max(
            (c for c in free if c not in headed),
            key=lambda c: name_grade(c, evidence),
            default=None,
        )
        owners = evidence.having(Role.NAME, Role.LABEL) or ([owner] if owner else [])
        headed = [c for c in headed if any(len(set(g)) > 1 for g in _grouped(owners, c))] or headed
    if not headed:
        graded = [c for c in free if c.is_graded or _is_answered(evidence, c)]
        counts = [column for column in graded if column.says(v.CHOICE)]
        if counts and headings.subject(free[-1].heading):
            return counts[-1]
        headed = (
            graded[-1:]
            if len(free) == wanted + 1
            else [c for c in graded if not c.says(v.LABELS | v.DETAIL)]
        )
        if not graded and evidence.having(Role.CHOICE):
            return None
    if len(headed) == 1:
        return headed[0]
    if headed:
        ways = {evidence.flags({column.at: Role.NUMBER}): "" for column in headed[:4]}
        raise doubt(evidence.place(), "more than one column could hold the ranks or scores", ways)
    raise _unsettled(evidence)


def _ends(
    evidence: Evidence, free: list[Column], number: Column | None
) -> tuple[list[Column], Column]:
    """The columns of the chooser, and that of the chosen."""
    owners, chosen = evidence.having(Role.NAME, Role.LABEL), evidence.having(Role.CHOICE)
    owners = owners or name_parts(free)
    free = [column for column in free if column not in owners]
    if not owners and not chosen and len(free) == 2:
        first, second = free[::-1] if _chosen_comes_first(evidence, free, number) else free
        _check_direction(evidence, first, second, number)
        return [first], second
    free = [column for column in free if not limit_meant(column.heading) or not column.is_numeric]
    facts = [c for c in free if c.is_numeric and c.says(v.DETAIL) and not c.says(v.ID)]
    free = [c for c in free if c not in facts] if len(free) - len(facts) > 1 else free
    if sum(not column.is_unique for column in free) >= 2 - bool(owners) - bool(chosen):
        free = [c for c in free if not (c.is_unique and c.is_numeric)]  # Each row's own id.
    if not chosen:
        offered = [column for column in free if most(map(evidence.known.offers, column.values))]
        chosen = _only(free, offered, v.PLACES, v.CHOSEN, v.RIGHT)
        free = [column for column in free if column not in chosen]
    if not owners:
        mentioned = [column for column in free if most(map(evidence.known.mentions, column.values))]
        grades = {column: name_grade(column, evidence) for column in mentioned or free}
        best = [c for c, grade in grades.items() if grade == max(grades.values())]
        owners = best if len(best) == 1 else _only(free, [], v.LEFT, v.PERSON)
        free = [column for column in free if column not in owners]
    chosen = chosen or _only(
        [c for c in free if not c.is_email and not c.says(v.NOTE | v.DETAIL)], []
    )
    if not owners or not chosen:
        raise _unsettled(evidence)
    return owners, chosen[0]


def _only(free: list[Column], agreed: list[Column], *vocabularies: frozenset[str]) -> list[Column]:
    headed = ([column for column in free if column.says(words)] for words in vocabularies)
    return next((found for found in (free, agreed, *headed) if len(found) == 1), [])


def _chosen_comes_first(evidence: Evidence, pair: list[Column], number: Column | None) -> bool:
    """The chooser comes first, unless the other files, the headings or the order say not."""
    first, second = pair
    if evidence.options.kind == "houses":
        offered = [most(map(evidence.known.offers, column.values)) for column in pair]
        if offered[0] != offered[1]:
            return offered[0]
    is_backwards = number is not None and number.at < first.at
    chosen = v.CHOSEN
    if is_backwards or evidence.options.kind == "houses":  # Else a hospital may be choosing.
        chosen |= v.PLACES
    return first.says(chosen) and not second.says(chosen)


def _check_direction(
    evidence: Evidence, owner: Column, chosen: Column, number: Column | None
) -> None:
    """Each chooser's ranks make a ranking. If only the chosen's do, the two may be swapped."""
    if number is None or evidence.part != "left" or evidence.options.numbers == "scores":
        return
    own, other = (
        [rankings.is_ranking(g, strict=True) for g in _grouped([c], number)]
        for c in (owner, chosen)
    )
    if (
        all(other)
        and not most(own)
        and len(other) > 1
        and not most(map(rankings.is_ranking, _grouped([owner], number)))
    ):
        ways = {
            evidence.flags({a.at: Role.NAME, b.at: Role.CHOICE}): f"if {evidence.name(a)} chooses"
            for a, b in ((chosen, owner), (owner, chosen))
        }
        cause = f"the numbers make a ranking for each {evidence.name(chosen)}, not for each "
        raise doubt(evidence.place(), cause + evidence.name(owner), ways)


def _grouped(owners: list[Column], number: Column) -> list[list[float | None]]:
    groups: dict[tuple[str, ...], list[float | None]] = {}
    name: tuple[str, ...] = ()
    for *parts, value in zip(*(owner.cells for owner in owners), number.numbers, strict=True):
        name = tuple(parts) if any(parts) else name
        groups.setdefault(name, []).append(value)
    return list(groups.values())


def _is_written_once(owner: Column, chosen: Column) -> bool:
    gaps = [bool(c) for name, c in zip(owner.cells, chosen.cells, strict=True) if not name]
    return owner.is_unique and bool(owner.cells[0]) and any(gaps) and not is_number(owner.heading)


def _unsettled(evidence: Evidence) -> Exception:
    cause = "the header does not settle who chooses, whom, and with what rank or score"
    free = [column for column in _free(evidence) if column.values]
    graded = sorted((c for c in free if c.is_graded), key=lambda c: (c.says(v.NUMBER), c.at))
    numbers = evidence.having(Role.NUMBER) or graded[-1:]
    free = sorted((c for c in free if c not in numbers), key=lambda c: -name_grade(c, evidence))
    owners = evidence.having(Role.NAME, Role.LABEL) or free[:1]
    chosen = sorted(
        (column for column in free if column not in owners),
        key=lambda column: (not column.says(v.RIGHT | v.CHOSEN), column.is_numeric),
    )
    guesses = (
        {c.at: Role.NAME for c in owners}
        | {one.at: Role.CHOICE}
        | {c.at: Role.NUMBER for c in numbers}
        for one in evidence.having(Role.CHOICE) or chosen[:3]
    )
    ways = dict.fromkeys(map(evidence.flags, guesses), "")
    return doubt(evidence.table.origin, f"{cause}; {listing(evidence.table)}", ways)
