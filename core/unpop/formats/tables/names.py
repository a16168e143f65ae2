"""Which column, or columns, say whose row it is.

Agreement with the other files decides first, then the heading, then the look of the cells.
"""

import re
from collections.abc import Container
from dataclasses import dataclass

from unpop.errors import InputError
from unpop.formats.tables import cells, headings
from unpop.formats.tables import vocabulary as v
from unpop.formats.tables.evidence import Column, Evidence, most
from unpop.formats.tables.plan import Role
from unpop.formats.tables.stated import doubt, listing
from unpop.model.names import examples

_ABOUT_A_NAME = v.NAME | v.FILLER | v.LEFT | v.PERSON | {"recipient", "legal", "preferred"}


@dataclass(frozen=True)
class _Candidate:
    columns: list[Column]
    grade: int

    @property
    def names(self) -> list[str]:
        rows = zip(*(column.cells for column in self.columns), strict=True)
        return [name for parts in rows if (name := " ".join(filter(None, parts)))]

    @property
    def roles(self) -> dict[int, Role]:
        return {column.at: Role.NAME for column in self.columns}


def name_roles(
    evidence: Evidence, free: list[Column], recurring: Container[str]
) -> dict[int, Role]:
    """``recurring`` are the keys of names that other files, or other people's lists, use."""
    if stated := evidence.having(Role.NAME, Role.LABEL):
        return {column.at: evidence.stated[column.at] for column in stated}
    if evidence.options.number_rows:
        return {}
    free = [column for column in free if column.values and not column.is_time]
    candidates = [_Candidate([column], name_grade(column, evidence)) for column in free]
    if parts := name_parts(free):
        candidates = [
            c if c.columns[0] not in parts else _Candidate(c.columns, 2) for c in candidates
        ]
        candidates += [_Candidate(parts, 5), _Candidate(parts[::-1], 0)]

    def recurs(candidate: _Candidate) -> bool:
        names = candidate.names
        is_varied = 2 * len(set(names)) > len(evidence.sample)
        if (
            candidate.grade
            and candidate.columns[1:]
            and all(recurs_alone(c) for c in candidate.columns)
        ):
            return True  # The other file has the names in two columns too.
        if candidate.grade > 4 and most(
            all(cells.key(p) in recurring for p in n.split()) for n in names
        ):
            return is_varied  # The other file may have them in two.
        return is_varied and most(cells.key(name) in recurring for name in names)

    def recurs_alone(column: Column) -> bool:
        return most(cells.key(name) in recurring for name in column.values)

    headed = [candidate for candidate in candidates if candidate.grade]
    agreed = [c for c in candidates if recurs(c) and (c.grade or not c.columns[0].is_numeric)]
    best = agreed or headed or list(filter(recurs, candidates)) or _by_look(candidates)
    best = [c for c in best if c.grade == max(other.grade for other in best)]
    if len(best) > 1 and len({tuple(candidate.names) for candidate in best}) > 1:
        best = [c for c in best if len(set(c.names)) > 1] or best  # Not "anonymous" throughout.
        if len(best) > 1:
            raise _unsure(evidence, best)
    if not best:
        raise no_names(evidence)
    if not agreed and (first := _passed_over(best[0], candidates)):
        raise _unsure(evidence, [first, best[0]])
    if not agreed:
        _warn_of_a_count(evidence, best[0].columns[0], free)
    return best[0].roles


def _warn_of_a_count(evidence: Evidence, chosen: Column, free: list[Column]) -> None:
    """A form numbers its responses, and may ask for the name in words that are not known."""
    if chosen.cells != [str(number) for number in range(1, len(chosen.cells) + 1)]:
        return
    for column in free:
        is_full = column.is_unique and len(column.values) == len(column.cells) > 1
        if is_full and all(cell.istitle() for cell in column.values):
            cause = f"took the names from {evidence.name(chosen)}, which only counts the rows"
            way = f"give {evidence.flags({column.at: Role.NAME})} if that holds them"
            evidence.remarks.warn(evidence.place(chosen), f"{cause}: {way}")
            return


def _passed_over(best: _Candidate, candidates: list[_Candidate]) -> _Candidate | None:
    """Names usually come first. A later ``Doctor's name`` may be someone else's."""
    chosen = best.columns[0]
    found = set(headings.words(chosen.heading))
    is_plain = found <= _ABOUT_A_NAME | v.GIVEN | v.FAMILY | v.ID | v.COUNT or "your" in found
    if not best.grade or (is_plain and not re.match(r"(?i)doctor.s", chosen.heading)):
        return None
    for other in candidates:
        column = other.columns[0]
        is_text = column.is_unique and not (column.is_numeric or column.is_email)
        is_other = column.says(v.OTHER_PERSON | v.PLACES | v.DETAIL | v.ID | v.NOTE | v.COUNT)
        is_beside = 0 < abs(column.at - chosen.at) < 2 and chosen.says(frozenset({"by"}))
        if is_text and not is_other and (column.at < chosen.at or is_beside):
            return other
    return None


def name_grade(column: Column, evidence: Evidence) -> int:
    """How surely a heading is over people's names; 0 if it is not."""
    found = set(headings.words(column.heading))
    is_applicant = evidence.options.kind == "houses"
    if found & v.OTHER_PERSON and not found & v.LEFT and evidence.part == "left":
        return 0
    if found & v.PLACES and not found & v.LEFT and evidence.options.kind in ("houses", "roommates"):
        return 0
    if found & (v.NAME | v.GIVEN | v.FAMILY) and (is_applicant or not found & v.RIGHT):
        if found & (v.GIVEN | v.FAMILY | {"user"}):
            return 2 if len(found) <= 4 else 0
        return 6 if found <= _ABOUT_A_NAME or found & {"your", "full"} or found & v.LEFT else 4
    if found >= {"who", "you"} and len(found) <= 3:
        return 6
    if not column.values or (column.is_numeric and any(map(str.isdigit, found))):
        return 0
    people = v.LEFT | v.RIGHT | v.PERSON - {"id", "from"}
    if found & people:
        is_bare = found <= people and not column.is_numeric
        return 5 if is_bare and not found & v.RIGHT else 3 if len(found) <= 3 else 1
    return 2 if found & v.ID else int(bool(found & v.EMAIL))


def name_parts(columns: list[Column]) -> list[Column]:
    """The columns of given and family names, in that order, if the table has both."""

    def headed(words: frozenset[str]) -> list[Column]:
        return [c for c in columns if headings.says_only(c.heading, words, _ABOUT_A_NAME)]

    given, family = headed(v.GIVEN), headed(v.FAMILY)
    plain = [c for c in columns if headings.says_only(c.heading, v.NAME, frozenset())]
    if len(given) + len(family) == 1 and len(plain) == 1:  # "Vorname, Name"; "Nombre, Apellido"
        pairs = zip((given + family)[0].cells, plain[0].cells, strict=True)
        is_bare = headings.words((given + family)[0].heading) in (("given",), ("first",))
        if not is_bare and not most(part in whole for part, whole in pairs):
            given, family = given or plain, family or plain
    return given + family if len(given) == 1 and family else []


def no_names(evidence: Evidence) -> InputError:
    ways = {
        evidence.flags({evidence.table.columns[0]: Role.NAME}): "if that one does",
        "--number-rows": "to number the rows from 1",
    }
    cause = f"no column holds the names that say whose row it is; {listing(evidence.table)}"
    return doubt(evidence.table.origin, cause, ways)


def _by_look(candidates: list[_Candidate]) -> list[_Candidate]:
    """With no word to go by: not a column of a few values, and text before numbers or addresses."""
    single = [candidate.columns[0] for candidate in candidates]
    varied = [column for column in single if 2 * len(column.keys) > len(column.cells)] or single
    text = [column for column in varied if not column.is_numeric and not column.is_email]
    return [_Candidate([column], 0) for column in text or varied]


def _unsure(evidence: Evidence, best: list[_Candidate]) -> InputError:
    shown = examples((evidence.name(candidate.columns[0]) for candidate in best), len(best))
    ways = {evidence.flags(candidate.roles): "" for candidate in best[:4]}
    cause = f"the names could be under any of {shown}, or in several that join"
    return doubt(evidence.place(), cause, ways)
