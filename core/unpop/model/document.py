"""Reading the JSON document, already parsed into dicts and lists, into columns."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from unpop.errors import Problems, quote, refusal
from unpop.model.acceptable import Lists
from unpop.model.arrays import Amounts, Flags, Indexes, offsets_of, positions_in
from unpop.model.columns import MAX_TOTAL_WEIGHT, Columns, Kind, checked_kind
from unpop.model.names import (
    Directory,
    as_name,
    close_spelling,
    counted,
    examples,
    not_a_name,
    respelling_warnings,
    tidy,
)

DOCUMENT_VERSION = 1
_KEYS = ("version", "kind", "preferences", "left", "right", "weights", "capacities", "matching")
_SEQUENCES = (list, tuple, np.ndarray, range)
_TIES = (list, tuple, set, frozenset)


class Reading(NamedTuple):
    columns: Columns
    has_capacity: Flags
    warnings: list[str]


class _Table(NamedTuple):
    """A mapping of the document, its keys turned into names."""

    field: str
    names: list[str]
    values: list[Any]

    def place(self, row: int) -> str:
        return f"{self.field}[{quote(self.names[row])}]"


class _Side(dict[Any, int]):
    """The index of each name as it is written in lists. Looking up a new name adds a person.

    ``people`` is shared by both sides, and holds every name in index order.
    """

    def __init__(self, people: list[str], declared: list[str], respelled: dict[str, str]) -> None:
        self.people, self.respelled = people, respelled
        self.declared = Directory(declared, range(len(people), len(people) + len(declared)))
        self.added: dict[str, int] = {}
        people.extend(declared)
        super().__init__(self.declared.exact)

    def __missing__(self, written: object) -> int:
        name = as_name(written)
        if name is None:
            raise KeyError(written)
        index = self.find(name)
        if index is None:
            index = self.added[tidy(name)] = len(self.people)
            self.people.append(name)
        self[written] = index
        return index

    def find(self, name: str) -> int | None:
        index = self.declared.find(name, self.respelled)
        return self.added.get(tidy(name)) if index is None else index


def read_document(document: object) -> Reading:
    """The document's market. Its matching is not looked at."""
    if not isinstance(document, Mapping):
        raise refusal("", f"the document must be an object, not {quote(document)}")
    problems = Problems()
    warnings = _check_keys(document, problems)
    kind = checked_kind(document.get("kind"))
    tables = _list_tables(document, kind, problems)
    seats = _table("capacities", document.get("capacities"), problems)
    problems.raise_if_any()

    people: list[str] = []
    respelled: dict[str, str] = {}
    left = _Side(people, tables[0].names, respelled)
    if kind == "houses":
        right = _Side(people, seats.names, respelled)
    else:
        right = _Side(people, tables[1].names, respelled) if len(tables) == 2 else left
    seated = [right[name] for name in seats.names]
    parts = [
        _read_lists(table, side, problems)
        for table, side in zip(tables, (right, left), strict=False)
    ]
    capacities = np.ones(len(people), np.int64)
    capacities[seated] = _amounts(seats, seated, "capacity", 2**63 - 1, problems)
    weights = _read_weights(document.get("weights"), kind, left, right, problems)
    problems.raise_if_any()

    lists = _joined(parts, len(people))
    has_capacity = np.zeros(len(people), np.bool_)
    has_capacity[seated] = True
    on_right = None
    if right is not left:
        on_right = np.zeros(len(people), np.bool_)
        on_right[[*right.declared.exact.values(), *right.added.values()]] = True
    warnings += respelling_warnings(respelled)
    if kind == "houses":
        warnings += _lookalike_houses(right)
    else:
        warnings += _listless(left, right, has_capacity)
    warnings += _unlisted(right, seated, lists)
    columns = Columns(kind, tuple(people), lists, weights, capacities, on_right)
    return Reading(columns, has_capacity, warnings)


def _check_keys(document: Mapping[Any, Any], problems: Problems) -> list[str]:
    """Refuse a misspelt key, which would change the answer unseen; warn of any other stray."""
    version = document.get("version", DOCUMENT_VERSION)
    if type(version) is not int or version != DOCUMENT_VERSION:
        raise refusal("version", f"this release reads version 1, not {quote(version)}")
    strays = []
    for key in document:
        if key not in _KEYS:
            if hint := close_spelling(str(key), _KEYS):
                problems.add("", f"unknown key {quote(key)}{hint}")
            strays.append(quote(key))
    problems.raise_if_any()
    if not strays:
        return []
    return [f"ignored {counted(len(strays), 'unknown key')}: {examples(strays, len(strays))}"]


def _list_tables(document: Mapping[Any, Any], kind: Kind, problems: Problems) -> list[_Table]:
    given = [key for key in ("preferences", "left", "right") if document.get(key) is not None]
    if given == ["preferences"] or (kind, given) in [
        ("marriage", ["left", "right"]),
        ("houses", ["left"]),
    ]:
        return [_table(key, document[key], problems) for key in given]
    needed = {
        "roommates": "roommates have no sides, and need 'preferences' alone",
        "marriage": "a marriage market needs either 'preferences', or both 'left' and 'right'",
        "houses": "only applicants have lists, so houses need 'preferences' alone",
    }[kind]
    found = " and ".join(map(quote, given)) or "none of them"
    raise refusal("preferences", f"{needed}; found {found}")


def _table(field: str, mapping: object, problems: Problems) -> _Table:
    if mapping is None:
        return _Table(field, [], [])
    if not isinstance(mapping, Mapping):
        raise refusal(field, f"must be an object keyed by name, not {quote(mapping)}")
    by_name = {}
    for key, value in mapping.items():
        name = as_name(key)
        if name is None:
            problems.add(field, not_a_name(key))
        elif name in by_name:
            problems.add(field, f"{quote(name)} is given twice")
        else:
            by_name[name] = value
    return _Table(field, list(by_name), list(by_name.values()))


def _read_lists(table: _Table, listed: _Side, problems: Problems) -> Lists:
    """Flatten a table's lists, with no Python object made per entry."""
    rows = table.values
    if not set(map(type, rows)) <= {list, tuple}:
        rows = [_as_list(table, row, problems) for row in range(len(rows))]
    offsets = offsets_of(np.fromiter(map(len, rows), np.int64, len(rows)))
    ranks = positions_in(offsets)
    entries = list(chain.from_iterable(rows))
    types = set(map(type, entries))
    if any(issubclass(kind, _TIES) for kind in types):
        sizes = np.fromiter(
            (len(tier) if isinstance(tier, _TIES) else 1 for tier in entries), np.int64
        )
        offsets, ranks = offsets_of(sizes)[offsets], np.repeat(ranks, sizes)
        entries = list(_untied(entries))
        types = set(map(type, entries))
    return Lists(offsets, _indexes(table, offsets, entries, types, listed, problems), ranks)


def _as_list(table: _Table, row: int, problems: Problems) -> Sequence[Any]:
    value = table.values[row]
    if isinstance(value, _SEQUENCES) and getattr(value, "ndim", 1) > 0:
        return list(value.tolist() if isinstance(value, np.ndarray) else value)
    problems.add(table.place(row), f"must be a list of names, best first, not {quote(value)}")
    return []


def _untied(tiers: list[Any]) -> Iterator[Any]:
    for tier in tiers:
        if isinstance(tier, list | tuple):
            yield from tier
        elif isinstance(tier, _TIES):
            yield from sorted(tier, key=quote)  # A set's order differs from run to run.
        else:
            yield tier


def _indexes(
    table: _Table,
    offsets: Amounts,
    entries: list[Any],
    types: set[type],
    listed: _Side,
    problems: Problems,
) -> Indexes:
    # Types are checked first because True and 1.0 would both find the person 1 in a dict.
    if all(issubclass(kind, str | int | np.integer) and kind is not bool for kind in types):
        try:
            return np.fromiter(map(listed.__getitem__, entries), np.int32, len(entries))
        except KeyError:
            pass
    problems.add_each(
        [at for at, entry in enumerate(entries) if as_name(entry) is None],
        lambda at: (
            table.place(int(np.searchsorted(offsets, at, side="right")) - 1),
            "a tie cannot hold another list"
            if isinstance(entries[at], _TIES)
            else not_a_name(entries[at]),
        ),
    )
    return np.zeros(len(entries), np.int32)


def _joined(parts: list[Lists], count: int) -> Lists:
    """The tables' lists one after the other, then an empty list for everyone else."""
    lengths = np.concatenate([np.diff(part.offsets) for part in parts])
    return Lists(
        offsets_of(np.pad(lengths, (0, count - len(lengths)))),
        np.concatenate([part.partners for part in parts]),
        np.concatenate([part.ranks for part in parts]),
    )


def _read_weights(
    given: object, kind: Kind, left: _Side, right: _Side, problems: Problems
) -> Amounts:
    by_side = isinstance(given, Mapping) and any(isinstance(v, Mapping) for v in given.values())
    if isinstance(given, Mapping) and by_side and right is not left:
        sides = {"left": left} if kind == "houses" else {"left": left, "right": right}
        for key in given:
            if key not in sides and given[key]:
                problems.add("weights", f"{quote(key)} is not a side that votes")
        tables = [(f"weights.{key}", given.get(key), [side]) for key, side in sides.items()]
    else:
        voters = [left] if kind == "houses" or right is left else [left, right]
        tables = [("weights", given, voters)]

    weights = np.ones(len(left.people), np.int64)
    for field, mapping, voters in tables:
        table = _table(field, mapping, problems)
        people = _weighted_people(table, voters, right if kind == "houses" else None, problems)
        amounts = _amounts(table, people, "weight", MAX_TOTAL_WEIGHT, problems)
        problems.raise_if_any()
        weights[people] = amounts
    return weights


def _weighted_people(
    table: _Table, voters: list[_Side], houses: _Side | None, problems: Problems
) -> list[int]:
    found = [
        [index for side in voters if (index := side.find(name)) is not None] for name in table.names
    ]

    def describe(row: int) -> tuple[str, str]:
        name = table.names[row]
        if found[row]:
            cause = 'is on both sides: write weights as {"left": {...}, "right": {...}}'
        elif houses is not None and houses.find(name) is not None:
            cause = "is a house, and houses do not vote"
        else:
            known = chain.from_iterable(side.declared.exact for side in voters)
            cause = "is not in the market" + close_spelling(name, known)
        return table.place(row), f"{quote(name)} {cause}"

    problems.add_each([row for row, people in enumerate(found) if len(people) != 1], describe)
    return [people[0] if people else -1 - row for row, people in enumerate(found)]


def _amounts(table: _Table, people: list[int], what: str, most: int, problems: Problems) -> Amounts:
    """A table's whole numbers. ``people`` says whom each row turned out to name."""
    amounts = np.zeros(len(people), np.int64)
    seen = set()
    for row, (person, value) in enumerate(zip(people, table.values, strict=True)):
        if person in seen:
            problems.add(table.place(row), f"this person has two {what} rows, spelt differently")
        seen.add(person)
        if cause := _bad_amount(value, what, most):
            problems.add(table.place(row), f"the {what} {quote(value)} {cause}")
        else:
            amounts[row] = int(value)
    return amounts


def _bad_amount(value: object, what: str, most: int) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        return "is not a whole number"
    if not 0 <= value <= most:
        return f"is outside 0 to {most:,}"
    if value != int(value):
        scale = ": multiply every weight by the same number (such as 10 or 100) until all are "
        scale += "whole, which leaves the factor unchanged"
        return "is not a whole number" + (scale if what == "weight" else "")
    return ""


def _listless(left: _Side, right: _Side, has_capacity: Flags) -> list[str]:
    """A warning for names that have no list and no capacity, which are often typos."""
    missing = [
        (side, side.people[index])
        for side in ([left] if right is left else [left, right])
        for index in side.added.values()
        if not has_capacity[index]
    ]
    if not missing:
        return []
    shown = (quote(name) + close_spelling(name, side.declared.exact) for side, name in missing)
    return [
        f"read {counted(len(missing), 'name')} with no list as accepting nobody: "
        + examples(shown, len(missing))
    ]


def _lookalike_houses(houses: _Side) -> list[str]:
    """A warning for houses that may be typos: no list or capacity vouches for their spelling."""
    declared = houses.declared.exact
    if declared and houses.added:
        shown = (quote(name) + close_spelling(name, declared) for name in houses.added)
        count = len(houses.added)
        return [
            f"gave 1 seat to {counted(count, 'house')} with no capacity: {examples(shown, count)}"
        ]
    first: dict[str, str] = {}
    alike = [
        f"{quote(other)} and {quote(name)}"
        for name in houses.added
        if (other := first.setdefault(name.casefold(), name)) != name
    ]
    if not alike:
        return []
    return [f"read names differing only by case as different houses: {examples(alike, len(alike))}"]


def _unlisted(right: _Side, seated: list[int], lists: Lists) -> list[str]:
    """A warning for capacities of names that appear nowhere else."""
    if not seated:
        return []
    mentions = np.bincount(lists.partners, minlength=len(right.people)) + np.diff(lists.offsets)
    idle = [right.people[index] for index in seated if not mentions[index]]
    if not idle:
        return []
    shown = (quote(name) + close_spelling(name, right.people) for name in idle)
    return [
        f"nobody lists {counted(len(idle), 'name')} given a capacity: {examples(shown, len(idle))}"
    ]
