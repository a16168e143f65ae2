"""What stops a plan with a column per choice: a column that does not fit it."""

import re
from itertools import pairwise

from unpop.errors import quote
from unpop.formats.files.grid import is_blank, is_number, is_whole
from unpop.formats.tables import cells, headings
from unpop.formats.tables import vocabulary as v
from unpop.formats.tables.evidence import Column, Evidence, most
from unpop.formats.tables.lists.proposal import Support
from unpop.formats.tables.plan import Role
from unpop.formats.tables.stated import doubt, listing, transpose_flag


def check(
    evidence: Evidence,
    run: list[Column],
    support: Support,
    owners: list[Column],
    rest: list[Column],
) -> None:
    """``owners`` are the columns of names, and ``rest`` those that the plan would ignore."""
    if evidence.table.header is None:
        _check_owners(evidence, run, owners)
    if support is Support.WORDING:
        _check_numbering(evidence, run)
    else:
        _check_not_answers(evidence, run)
        _check_not_points(evidence, run)
    _check_choosers(evidence, run)
    _check_strangers(evidence, run)
    if support < Support.WORDING and evidence.table.header and evidence.options.format is None:
        _check_alternatives(evidence, run, rest)
    _check_numbers_beside(evidence, run, rest)
    if more := [column for column in rest if _may_be_another(evidence, column, run)]:
        before = [c for c in more if c.at < run[0].at and not c.says(v.RESERVE)]
        after = [column for column in more if column not in before]
        roles = {
            c.at: Role.LIST if c in more and _holds_lists(c, run) else Role.CHOICE
            for c in (*before, *run, *after)
        }
        ways = {
            evidence.flags(roles): "if that is their order",
            evidence.flags({column.at: Role.IGNORE for column in more}): "if not",
        }
        cause = f"{evidence.name(more[0])} may be one more choice"
        raise doubt(evidence.place(more[0]), cause, ways)


def as_choices(evidence: Evidence, run: list[Column]) -> str:
    return evidence.flags({column.at: Role.CHOICE for column in run})


def check_all_stated(evidence: Evidence, stated: list[Column], runs: list[list[Column]]) -> None:
    """A flag that adds one choice must not silently drop those that the headings name."""
    for run in runs:
        chosen = set().union(*(column.keys for column in stated))
        if any(not column.keys.isdisjoint(chosen) for column in run) and len(stated) == 1:
            ways = {
                as_choices(evidence, run + stated): "to list all the choices, best first",
                evidence.flags({column.at: Role.IGNORE for column in run}): "to leave it out",
            }
            cause = f"{evidence.name(run[0])} is headed as a choice too, but has no flag"
            raise doubt(evidence.place(run[0]), cause, ways)


def _check_numbering(evidence: Evidence, run: list[Column]) -> None:
    numbers = [headings.choice_number(column.heading) for column in run if column.heading]
    start = 0 if numbers[0] == 0 else 1
    for expected, number in enumerate(numbers, start):
        if number != expected:
            fault = "no column is" if (number or 0) > expected else "two columns are"
            cause = f"{fault} headed as choice {min(expected, number or 0)}"
            ways = {as_choices(evidence, run): "or the like, to list the choices best first"}
            raise doubt(evidence.place(), f"{cause}; {listing(evidence.table)}", ways)


def _check_owners(evidence: Evidence, run: list[Column], owners: list[Column]) -> None:
    """With no header, the first column may be everyone's first choice."""
    if len(owners) != 1 or owners[0].at in evidence.stated or evidence.options.kind == "roommates":
        return
    first, chosen = owners[0], set().union(*(column.keys for column in run))
    rows = [row.filled for row in evidence.sample]
    never_own = len(rows) > 1 and all(len(set(row)) == len(row) for row in rows)
    if first.is_numeric:
        is_complete = all(len(row) == len(chosen | first.keys) > 2 for row in rows)
        is_listed = is_complete or (not first.is_unique and first.keys <= chosen)
    else:
        is_two_sided = evidence.options.kind != "marriage" and evidence.options.kind is not None
        is_listed = is_two_sided and most(key in chosen for key in first.keys)
    if never_own and is_listed:
        ways = {
            "--number-rows": "to number the owners from 1",
            evidence.flags({first.at: Role.NAME}): "if it does hold them",
        }
        cause = "the first column looks like a choice, so no name or id says whose list a row is"
        raise doubt(evidence.table.origin, cause, ways)


def _check_not_answers(evidence: Evidence, run: list[Column]) -> None:
    """A list names nothing twice. Answers on a scale, such as Yes and No, repeat along a row."""
    repeats = sum(len(set(row)) < len(row) for row in _lists(evidence, run))
    names = {cell for column in run for cell in column.values}
    if (
        repeats
        and 2 * repeats >= len(evidence.sample)
        and len(names) <= max(7, len(run))
        and not most(map(evidence.known.offers, names))
        and evidence.options.format is None
    ):
        ways = {
            "--format matrix": "if each heading is an option, and the cells are answers",
            transpose_flag(evidence.part): "if there is a column per person",
            "--format choices": "if they are choices all the same",
        }
        raise doubt(evidence.place(run[0]), "most rows repeat a cell, as lists do not", ways)


def _check_not_points(evidence: Evidence, run: list[Column]) -> None:
    """Under ``1 point, 2 points`` the best choice comes last."""
    if run[1:] and run[0].says(v.SCORE | {"star", "pt"}) and not run[0].is_numeric:
        ways = {
            as_choices(evidence, run[::-1]): "if the highest is best",
            as_choices(evidence, run): "if 1 is",
        }
        raise doubt(evidence.place(run[0]), "the headings could be scores or ranks", ways)


def _check_strangers(evidence: Evidence, run: list[Column]) -> None:
    """Under no heading, a column is a choice only if it holds what the other choices do."""
    filled = [column for column in run if column.values]
    odd = [c for c in filled if not c.heading and _is_stranger(evidence, c, filled)]
    if odd and len(odd) < len(filled):
        ways = {
            as_choices(evidence, [c for c in filled if c not in odd]): "to leave it out",
            as_choices(evidence, run): "if it is a choice",
        }
        if odd[0].is_numeric and evidence.options.kind in (None, "marriage"):
            ways[evidence.flags({odd[0].at: Role.CAPACITY})] = "if it holds capacities"
        cause = f"{evidence.name(odd[0])} has no heading, and holds other things than the choices"
        raise doubt(evidence.place(odd[0]), cause, ways)


def _is_stranger(evidence: Evidence, column: Column, run: list[Column]) -> bool:
    others = [other for other in run if other is not column]
    own, theirs = set(map(cells.key, _names([column]))), set(map(cells.key, _names(others)))
    if evidence.options.kind in ("roommates", "marriage") and evidence.part == "left":
        theirs |= evidence.columns[evidence.table.columns[0]].keys
    if not own.isdisjoint(theirs) or any(map(evidence.known.mentions, own)):
        return False
    if _is_everyones_choice(evidence, column, others):
        return False
    shapes = set(map(headings.shape, own | theirs))
    if len(shapes) == 1 and not column.is_numeric:  # Ids of one kind.
        return False
    if all(map(is_whole, own | theirs)):
        ids = set(map(int, own | theirs))
        if own <= evidence.known.offered or max(ids) - min(ids) < len(ids):
            return False
        if not column.is_numeric or not all(other.is_numeric for other in others):
            return False  # Ties of ids.
    if column.is_time or (column.is_email and not most(other.is_email for other in others)):
        return evidence.options.kind != "roommates" or column.is_time or bool(others)
    if column.is_numeric != most(other.is_numeric for other in others) and not column.is_numeric:
        return most(other.is_numeric for other in others) and len(column.values) > 1
    if column.is_numeric and not all(other.is_numeric for other in others):
        return True
    if column.is_numeric and not all(is_whole(cells.key(cell)) for cell in column.values):
        return True
    varied = [other for other in others if len(other.keys) > 1]
    values = list(map(cells.key, _names(varied)))
    is_pooled = len(varied) > 1 and 3 * len(set(values)) <= 2 * len(values)
    is_prose = most(len(cell.split()) > 3 for cell in column.values)
    is_vouched = most(map(evidence.known.offers, _names(others)))
    looks = map(_look, theirs - {""})  # A stray mark ties a name with nothing.
    is_vouched &= evidence.known.is_complete or _look(column.values[0]) not in looks
    return is_vouched or (is_pooled and (len(column.values) > 2 or is_prose))


def _names(columns: list[Column]) -> list[str]:
    """Each name of a tie counts, or ties would hide what the columns have in common."""
    return [name for column in columns for cell in column.values for name in cells.tied(cell)]


def _is_everyones_choice(evidence: Evidence, column: Column, others: list[Column]) -> bool:
    """A name that all put in one place is in no other, since no list has it twice."""
    theirs = [cell for other in others for cell in other.values]
    is_listed = evidence.known.is_complete and most(map(evidence.known.offers, theirs))
    if len(column.keys) != 1 or not theirs or is_listed:
        return False
    name = column.values[0]
    if is_number(name):
        is_alike = all(map(is_whole, [name, *theirs])) and int(name) <= 2 * max(map(int, theirs))
    else:
        is_alike = _look(name) in set(map(_look, theirs)) and cells.mark_in(name) is None
    if is_alike and len(evidence.sample) > 2:
        cause = f"read {quote(name)} as a choice that everyone makes"
        way = f"if it is not one, give {evidence.flags({column.at: Role.IGNORE})}"
        evidence.remarks.warn(evidence.place(column), f"{cause}: {way}")
    return is_alike


def _look(name: str) -> tuple[bool, ...]:
    return (
        name[0].isdigit(),
        any(map(str.isdigit, name)),
        len(name) > 1,
        cells.is_time(name),
        "@" in name,
    )


def _check_choosers(evidence: Evidence, run: list[Column]) -> None:
    """Under ``First choice of`` stand those who choose, and not what they choose."""
    if all(headings.words(column.heading)[-1:] in (("of",), ("by",)) for column in run):
        cause = (
            f"{evidence.name(run[0])} seems to hold those who choose, which needs a row for each"
        )
        raise doubt(
            evidence.place(run[0]),
            cause,
            {as_choices(evidence, run): "if each row does choose them"},
        )


def _check_alternatives(evidence: Evidence, run: list[Column], rest: list[Column]) -> None:
    """``Address 1, Address 2`` count up as choices do, but share no values as choices would."""
    first = run[0]
    is_worded = first.says(v.CHOICE | v.CHOSEN | v.RIGHT | v.LEFT | v.RANK | {"roommate"})
    is_pooled = any(not a.keys.isdisjoint(b.keys) for a, b in pairwise(run))
    if first.says(v.OTHER_PERSON - {"partner", "roommate"}) and evidence.options.kind == "houses":
        is_worded = is_pooled = False
    if (
        is_worded
        or is_pooled
        or is_whole(first.heading)
        or most(map(evidence.known.offers, first.values))
    ):
        return
    if others := [c for c in rest if c.values and not (c.is_time or c.is_email or c.says(v.NOTE))]:
        cause = f"the choices may start at {evidence.name(first)}, or be under "
        ways = {as_choices(evidence, run): "if those are they"}
        ways[as_choices(evidence, others[:1])] = "or the like, to list others best first"
        raise doubt(evidence.place(first), cause + evidence.name(others[0]), ways)


def _check_numbers_beside(evidence: Evidence, run: list[Column], rest: list[Column]) -> None:
    """``Project 1, Rank 1, Project 2, Rank 2`` may order the projects otherwise, or tie them."""
    following = {column.at - 1: column for column in rest if column.is_numeric}
    beside = [following[column.at] for column in run if column.at in following]
    if len(beside) < 2 or not beside[0].says(v.NUMBER):
        return
    rows = zip(*(column.numbers for column in beside), strict=True)
    steps = [b - a for row in rows for a, b in pairwise(n for n in row if n is not None)]
    is_falling = (evidence.options.numbers or headings.numbers_meant(beside[0].heading)) == "scores"
    if not all(step < 0 if is_falling else step > 0 for step in steps):
        ways = {
            evidence.flags({column.at: Role.NUMBER for column in beside}): "if they set the order",
            evidence.flags({column.at: Role.IGNORE for column in beside}): "if the columns do",
        }
        cause = f"the numbers under {evidence.name(beside[0])} do not follow the choices' order"
        raise doubt(evidence.place(beside[0]), cause, ways)


def _may_be_another(evidence: Evidence, column: Column, run: list[Column]) -> bool:
    """Whether a column holds the same names as the choices, and none that its row has chosen."""
    if (
        not column.values or column.says(v.UNWANTED | v.OUTCOME | v.NOTE | v.REASON - v.CHOICE)
    ) and not (column.values and column.says(v.CHOICE) and column.says(frozenset({"final"}))):
        return False
    is_next = min(abs(column.at - other.at) for other in run) == 1
    is_worded = column.says(v.RESERVE) or bool(
        re.fullmatch(r"(?i)\d+(st|nd|rd|th) \w+|\w+ (choice|preference)", column.heading)
    )
    lists = _lists(evidence, run)
    own = [cells.key(cell) in row for cell, row in zip(column.cells, lists, strict=True) if cell]
    if 4 * sum(own) > len(own):
        return False
    chosen = set().union(*lists)
    if is_number(column.values[0]):
        is_likely = is_worded or (is_next and not column.says(v.DETAIL | v.LABELS | v.COUNT))
        return is_likely and most(cells.key(cell) in chosen for cell in column.values)
    shared = [cells.key(c) in chosen or evidence.known.offers(c) for c in column.values]
    is_person = column.says(v.NAME | v.ID | v.EMAIL) and not is_worded
    is_shared = 2 * sum(shared) >= len(shared) or _holds_lists(column, run)
    return (is_worded and is_next) or (is_shared and not is_person)


def _holds_lists(column: Column, run: list[Column]) -> bool:
    """Whether its cells list several of the names that are chosen, as ``Other choices`` may."""
    chosen = set().union(*(other.keys for other in run))
    lists = [parts for cell in column.values if (parts := re.split(" ?[,;>] ?", cell))[1:]]
    items = (cells.key(item) in chosen for parts in lists for item in parts)
    return column.says(v.CHOICE | v.RESERVE | {"other"}) and most(items)


def _lists(evidence: Evidence, run: list[Column]) -> list[list[str]]:
    rows = ([row.cells[column.at] for column in run] for row in evidence.sample)
    return [
        [cells.key(cell) for cell in row if not is_blank(cell) and not cells.says_nobody(cell)]
        for row in rows
    ]
