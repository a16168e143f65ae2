"""The Glasgow text dialects: the sizes of the sides, then a line per person that starts with an id.

The sizes are ``n m`` on one line (algmatch), or on a line each, perhaps after a line ``0`` (the
SMTI benchmarks). A hospital's capacity follows its id, and nothing but the lists shows whether
that number is a capacity or a first choice. Roommates have one size, and students with projects
and supervisors have three.
"""

from itertools import accumulate, pairwise, takewhile
from typing import Any

from unpop.errors import quote, refusal
from unpop.formats.dialects.numbered import (
    Line,
    People,
    check_people,
    content_lines,
    flaws,
    lists_of,
    numbered_from_one,
    parse_groups,
    people_of,
    tiers_of,
)
from unpop.formats.dialects.projects import read_projects
from unpop.formats.dialects.srti import read_srti
from unpop.formats.draft import Draft
from unpop.formats.files.grid import is_whole
from unpop.formats.files.opening import File
from unpop.formats.options import Options, Remarks
from unpop.formats.ranking import flattened

_TRAILER = "instance generation parameters"
"""After this line, matchingproblems writes its generator's settings."""


def read_glasgow(file: File, options: Options, remarks: Remarks) -> Draft:
    """Any file that opens with its sizes, including those whose lines have no ids."""
    lines = takewhile(lambda line: line.text != _TRAILER, content_lines(file))
    sizes, body = _sizes(file, [line for line in lines if line.text], options)
    if len(sizes) == 1:
        return _read_roommates(file, sizes[0], body, options, remarks)
    if len(sizes) == 3:
        if len(body) != sum(sizes):
            raise refusal(
                file.origin,
                f"three sizes mean students, projects and supervisors, and promise {sum(sizes):,} "
                f"lines, but {len(body):,} follow (if this is a table, give --format table)",
            )
        spans = pairwise(accumulate(sizes, initial=0))
        return read_projects(file, [people_of(file, body[a:b]) for a, b in spans], options, remarks)
    houses = options.kind == "houses"
    if len(body) != sum(sizes) and not (houses and len(body) == sizes[0]):
        raise refusal(
            file.origin,
            f"the sizes promise {sizes[0]:,} + {sizes[1]:,} lines, but {len(body):,} follow"
            + ": if only the first side has lists, give --kind houses" * (len(body) == sizes[0]),
        )
    left, right = people_of(file, body[: sizes[0]]), people_of(file, body[sizes[0] :])
    if houses:
        return _read_houses(file, left, right, sizes[1])
    check_people(file, left, right, "an id of the second side")
    hospitals = _has_capacities(left, right, options, file.origin)
    limits = _take_limits(file, right) if hospitals else {}
    check_people(file, right, left, "an id of the first side")
    document: dict[str, Any] = {
        "kind": "marriage",
        "left": lists_of(left),
        "right": lists_of(right),
    }
    if hospitals:
        return Draft(file.origin, document | limits)
    return Draft(file.origin, document, labels=("man", "woman"))


def _sizes(file: File, lines: list[Line], options: Options) -> tuple[list[int], list[Line]]:
    if not lines:
        raise refusal(file.origin, "is empty")
    first = lines[0].text.split()
    if not all(map(is_whole, first)):
        cause = f"{quote(lines[0].text)} should be the number of people on each side"
        raise refusal(file.place(lines[0].number), cause)
    if len(first) > 3:
        raise refusal(file.place(lines[0].number), "there can be at most three sizes")
    alone = [int(line.text) if is_whole(line.text) else -1 for line in lines[:3]]
    if len(first) == 1 and options.format != "glasgow-sr":
        if alone[0] == 0 and len(alone) == 3 and min(alone) >= 0:
            return alone[1:], lines[3:]
        if alone[1:] and alone[1] > 0 and len(lines) - 2 == sum(alone[:2]):
            return alone[:2], lines[2:]
    sizes = list(map(int, first))
    if options.format not in (None, "glasgow") and (options.format == "glasgow-sr") != (
        len(sizes) == 1
    ):
        needed = "one size" if options.format == "glasgow-sr" else "the sizes of two sides"
        raise refusal(file.place(lines[0].number), f"--format {options.format} needs {needed} here")
    return sizes, lines[1:]


def _has_capacities(left: People, right: People, options: Options, origin: str) -> bool:
    if options.format in ("glasgow-sm", "glasgow-hr"):
        return options.format == "glasgow-hr"
    if not right or not all(groups and isinstance(groups[0], str) for _, groups in right.values()):
        return False
    if all(line.text.count(":") > 1 for line, _ in right.values()):
        return True
    lists, as_women, as_hospitals = lists_of(left), lists_of(right), lists_of(right, skip=1)
    if not flaws(lists, as_women):
        return False
    if not flaws(lists, as_hospitals) or any(tiers[0] not in left for tiers in as_women.values()):
        return True
    if any(name not in left for tiers in as_hospitals.values() for name in flattened(tiers)):
        return False  # Wrong either way, and the check of the lists will say where.
    raise refusal(
        origin,
        "on the second side, the number after each id could be a capacity or a first choice: "
        "give --format glasgow-hr if it is a capacity, or --format glasgow-sm if not",
    )


def _take_limits(file: File, hospitals: People) -> dict[str, dict[str, int]]:
    """The document's capacities, and any minimums. They are removed from the lines."""
    capacities, minimums = {}, {}
    for name, (line, groups) in hospitals.items():
        if line.text.count(":") == 3 and groups:  # id: minimum: capacity: list
            if not isinstance(minimum := groups.pop(0), str):
                raise refusal(file.place(line.number), f"a minimum must follow the id {name}")
            if minimum != "0":
                minimums[name] = int(minimum)
        capacity = groups.pop(0) if groups else None
        if not isinstance(capacity, str):
            raise refusal(file.place(line.number), f"a capacity must follow the id {name}")
        capacities[name] = int(capacity)
    return {"capacities": capacities} | ({"minimums": minimums} if minimums else {})


def _read_houses(file: File, applicants: People, houses: People, count: int) -> Draft:
    document: dict[str, Any] = {"kind": "houses", "preferences": lists_of(applicants)}
    listed = {name for tiers in document["preferences"].values() for name in flattened(tiers)}
    check_people(
        file, applicants, houses or {n for n in listed if int(n) <= count}, "the id of a house"
    )
    if houses:
        document |= _take_limits(file, houses)
    for line, groups in houses.values():
        if groups:
            raise refusal(file.place(line.number), "a house has no list: leave out --kind houses")
    offered = [] if houses or "0" in listed else numbered_from_one(str(count))
    return Draft(file.origin, document, offered=offered)


def _read_roommates(
    file: File, count: int, body: list[Line], options: Options, remarks: Remarks
) -> Draft:
    if options.format != "glasgow-sr" and not _starts_with_ids(file, count, body):
        return read_srti(file, options, remarks)
    if len(body) != count:
        raise refusal(file.origin, f"the size promises {count:,} lines, but {len(body):,} follow")
    people = people_of(file, body)
    check_people(file, people, people, "anyone's id")
    return Draft(file.origin, {"kind": "roommates", "preferences": lists_of(people)})


def _starts_with_ids(file: File, count: int, body: list[Line]) -> bool:
    """Whether each line's first number is its owner, rather than their first choice."""
    lines = [parse_groups(file, line) or [[]] for line in body]
    firsts = [line[0] for line in lines if isinstance(line[0], str)]
    if len(firsts) < len(body) or not body:
        return False
    start = int(firsts[0] != "0")
    if firsts == [str(start + at) for at in range(len(firsts))] or ":" in body[0].text:
        return True
    if len(firsts) != count or len(set(firsts)) != count:
        return False
    with_ids = {first: tiers_of(line[1:]) for first, line in zip(firsts, lines, strict=True)}
    without = {str(at): tiers_of(line) for at, line in enumerate(lines, int("0" not in firsts))}
    sound = not flaws(with_ids, with_ids), not flaws(without, without)
    if sound[0] == sound[1] and any(with_ids.values()):
        raise refusal(
            file.origin,
            "each line's first number could be its owner's id or their first choice: "
            "give --format glasgow-sr if it is the id, or --format srti if not",
        )
    return sound[0] and not sound[1]
