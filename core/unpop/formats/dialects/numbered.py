"""What the text formats with numbered people share: lists of ids with bracketed ties."""

import re
from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple

from unpop.errors import Problems, quote, refusal
from unpop.formats.files.grid import is_whole
from unpop.formats.files.opening import File
from unpop.formats.ranking import Tiers, as_tiers, flattened

_TOKEN = re.compile(r"[0-9]{1,18}(?![0-9])|[(){}\[\]]|[^\s,:(){}\[\]]+")
_CLOSING = {"(": ")", "{": "}", "[": "]"}
_MAX_PROMISED = 1_000_000


class Line(NamedTuple):
    number: int
    text: str


People = dict[str, tuple[Line, list[str | list[str]]]]
"""Each id's line, and what follows the id on it."""


def content_lines(file: File) -> list[Line]:
    """The lines without their comments. Blank ones stay, as they may be empty lists."""
    return [
        Line(number, text.partition("#")[0].strip())
        for number, text in enumerate(file.lines(), 1)
        if not text.lstrip().startswith("#")
    ]


def parse_groups(file: File, line: Line) -> list[str | list[str]]:
    """The ids of a line. Each bracket becomes a list, even if it holds one id or none."""
    groups: list[str | list[str]] = []
    tie: list[str] = []
    closing = None
    for token in _TOKEN.findall(line.text):
        if token.isascii() and token.isdigit() and len(token) <= 18:
            (groups if closing is None else tie).append(token.lstrip("0") or "0")
        elif token in _CLOSING and closing is None:
            closing, tie = _CLOSING[token], []
        elif token == closing:
            groups.append(tie)
            closing = None
        elif token in _CLOSING:
            raise refusal(file.place(line.number), "a tie cannot hold another tie")
        else:
            cause = "closes no tie" if token in _CLOSING.values() else "is not an id"
            raise refusal(file.place(line.number), f"{quote(token)} {cause}")
    if closing is not None:
        raise refusal(file.place(line.number), f"a tie is not closed: {quote(closing)} is missing")
    return groups


def tiers_of(groups: Iterable[str | list[str]]) -> Tiers:
    return as_tiers(group if isinstance(group, list) else [group] for group in groups)


def check_listed(
    file: File, lists: Iterable[tuple[Line, Tiers]], known: Container[str], what: str
) -> None:
    problems = Problems()
    problems.add_each(
        [(line, name) for line, tiers in lists for name in flattened(tiers) if name not in known],
        lambda stray: (file.place(stray[0].number), f"{stray[1]} is not {what}"),
    )
    problems.raise_if_any()


def flaws(left: Mapping[str, Tiers], right: Mapping[str, Tiers]) -> int:
    """How many entries are repeated, not returned or, among roommates, one's own id.

    Generated files have none, which is how a dialect's right reading is told from a wrong one.
    """
    there = [(a, b) for a, tiers in left.items() for b in flattened(tiers)]
    back = [(a, b) for b, tiers in right.items() for a in flattened(tiers)]
    mutual = {(a, b) for a, b in set(there) & set(back) if a != b or left is not right}
    return len(there) + len(back) - 2 * len(mutual)


def people_of(file: File, lines: list[Line]) -> People:
    people: People = {}
    for line in lines:
        name, *groups = parse_groups(file, line) or [[]]
        if not isinstance(name, str):
            raise refusal(file.place(line.number), "the line must start with an id")
        if name in people:
            cause = f"{name} has two lines, this and {people[name][0].number}: keep one"
            raise refusal(file.place(line.number), cause)
        people[name] = line, groups
    return people


def lists_of(people: People, skip: int = 0) -> dict[str, Tiers]:
    return {name: tiers_of(groups[skip:]) for name, (_, groups) in people.items()}


def check_people(file: File, people: People, others: Container[str], what: str) -> None:
    check_listed(file, ((line, tiers_of(groups)) for line, groups in people.values()), others, what)


def numbered_from_one(count: str) -> list[str]:
    """The ids that a size promises, unless there are more than any market has."""
    size = int(count) if is_whole(count) else 0
    return list(map(str, range(1, size + 1))) if size <= _MAX_PROMISED else []
