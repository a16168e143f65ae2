"""The roommates benchmarks of Fidan and Erdem: the size, then person i's list on line i, no id."""

from unpop.errors import quote, refusal
from unpop.formats.dialects.numbered import (
    Line,
    check_listed,
    content_lines,
    flaws,
    parse_groups,
    tiers_of,
)
from unpop.formats.draft import Draft
from unpop.formats.files.grid import is_whole
from unpop.formats.files.opening import File
from unpop.formats.options import Options, Remarks
from unpop.formats.ranking import Tiers, as_tiers, flattened, groups_of


def read_srti(file: File, options: Options, remarks: Remarks) -> Draft:
    lines = _lines_of_people(file)
    lists = [tiers_of(parse_groups(file, line)) for line in lines]
    start = _first_id(file, lists, remarks) if options.count_from is None else options.count_from
    if start:
        lists = [as_tiers([n for n in group if n != "0"] for group in groups_of(t)) for t in lists]
    people = _numbered(lists, start)
    known = f"an id from {start} to {start + len(lists) - 1}"
    check_listed(file, zip(lines, lists, strict=True), people, known)
    return Draft(file.origin, {"kind": "roommates", "preferences": people})


def _lines_of_people(file: File) -> list[Line]:
    """A blank line is an empty list, unless everyone has a line without counting blank ones."""
    lines = content_lines(file)
    filled = [line for line in lines if line.text]
    if not filled:
        raise refusal(file.origin, "is empty")
    size, *filled = filled
    if not is_whole(size.text):
        raise refusal(file.place(size.number), f"{quote(size.text)} should be the number of people")
    count, lines = int(size.text), lines[lines.index(size) + 1 :]
    if len(filled) == count:
        return filled
    if len(lines) < count or any(line.text for line in lines[count:]):
        cause = f"the size promises {count:,} lines, but {len(filled):,} follow"
        raise refusal(file.origin, cause + ", and the blank ones do not make it so")
    return lines[:count]


def _numbered(lists: list[Tiers], start: int) -> dict[str, Tiers]:
    return {str(number): tiers for number, tiers in enumerate(lists, start)}


def _first_id(file: File, lists: list[Tiers], remarks: Remarks) -> int:
    listed = {name for tiers in lists for name in flattened(tiers)}
    if str(len(lists)) in listed:
        return 1
    from_zero, from_one = (
        flaws(people, people) for people in (_numbered(lists, s) for s in (0, 1))
    )
    if "0" not in listed and not from_one:
        return 1
    if "0" in listed and not from_zero:
        remarks.warn(file.origin, "read the ids as starting at 0, so the first list is person 0's")
        return 0
    raise refusal(
        file.origin,
        f"nobody lists {len(lists)}, so the ids could start at 0 or at 1: "
        "give --count-from 0 or --count-from 1",
    )
