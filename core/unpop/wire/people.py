"""Reading the readable form of an instance, by way of the JSON document.

The people are read from their wire bytes as columns, so no Python object is made per entry.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from unpop.errors import Problems, quote, refusal
from unpop.model.arrays import (
    Amounts,
    Flags,
    Indexes,
    against_previous,
    offsets_of,
    owners_at,
    positions_in,
)
from unpop.model.columns import Kind
from unpop.model.document.tables import CodedLists
from unpop.model.instance import Instance
from unpop.model.interning import intern_spans
from unpop.model.names import are_names, as_name, not_a_name
from unpop.scanning import DELIMITED, NONE, VARINT, Column, gather
from unpop.v1 import instance_pb2 as pb
from unpop.wire.enums import SIDES
from unpop.wire.paths import REMEDIES, inside
from unpop.wire.rules import RULE_PATHS

_FROM_DOCUMENT = RULE_PATHS | {
    r"(?:preferences|left|right)(\[.*\])": r"people\1.choices",
    r"weights(?:\.left|\.right)?(\[.*\])": r"people\1.weight",
    r"(?:left_)?capacities(\[.*\])": r"people\1.capacity",
    r"(?:left_)?minimums(\[.*\])": r"people\1.minimum",
    r".*": "people",
}
_FIELDS = pb.Person.DESCRIPTOR.fields


class People:
    """``Instance.people``, a column per field."""

    def __init__(self, message: pb.Instance) -> None:
        self.count, self.data = len(message.people), message.SerializeToString()
        tag = pb.Instance.PEOPLE_FIELD_NUMBER << 3 | DELIMITED
        try:
            columns = gather(self.data, tag, self.count, *_layout())
        except ValueError:
            raise refusal("people", "is not a valid list of people") from None
        self.columns: dict[str, Column] = dict(zip((f.name for f in _FIELDS), columns, strict=True))

    def has(self, field: str) -> Flags:
        return self.columns[field].counts > 0

    def each(self, field: str, of: str = "values") -> Amounts:
        """A single field's value for everyone, 0 where it is unset."""
        values = np.zeros(self.count, np.int64)
        values[self.has(field)] = getattr(self.columns[field], of)
        return values

    def names(self) -> tuple[Indexes, list[str]]:
        """Everyone's name, as a code that namesakes share, and as text."""
        codes, texts = intern_spans(self.data, self.each("name"), self.each("name", "ends"))
        return codes, texts if len(texts) == self.count else [texts[at] for at in codes.tolist()]


@cache
def _layout() -> tuple[Indexes, Flags]:
    is_text = np.array([field.type == field.TYPE_STRING for field in _FIELDS])
    by_tag = np.full(max(field.number for field in _FIELDS) + 1 << 3, NONE, np.int32)
    for column, field in enumerate(_FIELDS):
        if is_text[column] or field.is_repeated:
            by_tag[field.number << 3 | DELIMITED] = column
        if not is_text[column]:
            by_tag[field.number << 3 | VARINT] = column
    return by_tag, is_text


def read_people(kind: Kind, message: pb.Instance, rules: dict[str, Any]) -> Instance:
    """The instance that its people make, under the rules that some keys of a document give."""
    document = _document(kind, People(message)) | rules
    with inside("", _FROM_DOCUMENT, REMEDIES):
        return Instance.from_dict(document)


def _document(kind: Kind, people: People) -> dict[str, Any]:
    codes, names = people.names()
    sides = _sides(kind, people, names)
    left, right = sides == pb.SIDE_LEFT, sides == pb.SIDE_RIGHT
    _check_people(kind, people, names, sides, _repeated(2 * codes + right))

    def table(values: Amounts, given: Flags) -> dict[str, int]:
        rows = given.nonzero()[0]
        return dict(zip(map(names.__getitem__, rows.tolist()), values[rows].tolist(), strict=True))

    weights, has_weight = people.each("weight"), people.has("weight")
    minimums, has_minimum = people.each("minimum"), people.has("minimum")
    has_capacity = people.has("capacity")
    capacities = np.where(has_capacity, people.each("capacity"), 1)
    amounts = {
        "capacities": table(capacities, right if kind == "houses" else has_capacity & ~left),
        "left_capacities": table(capacities, left & (capacities != 1)),
        "minimums": table(minimums, has_minimum & ~left),
        "left_minimums": table(minimums, has_minimum & left),
    }
    document: dict[str, Any] = {key: given for key, given in amounts.items() if given}
    owners = {"preferences": ~right}
    if kind == "marriage" and np.count_nonzero(sides):
        owners = {"left": left, "right": right}
        document["weights"] = {key: table(weights, has_weight & on) for key, on in owners.items()}
    else:
        document["weights"] = table(weights, has_weight)
    problems, ranks = Problems(), _ranks(people)
    document |= {key: _lists(people, names, ranks, on, problems) for key, on in owners.items()}
    problems.raise_if_any()
    return document | {"kind": kind}


def _sides(kind: Kind, people: People, names: list[str]) -> Amounts:
    """As they are stated. Of houses and applicants, the rest are inferred."""
    sides = people.each("side")
    for at in ((sides < 0) | (sides > pb.SIDE_RIGHT)).nonzero()[0][:1].tolist():
        SIDES.decode(int(sides[at]), f"people[{at}].side")
    if kind == "marriage" and 0 < np.count_nonzero(sides) < len(sides):
        at = int(sides.argmin())
        cause = f"{quote(names[at])} has no side: state everyone's, or nobody's"
        raise refusal(f"people[{at}].side", cause)
    if kind == "houses":
        is_house = (people.has("capacity") | people.has("minimum")) & ~people.has("choices")
        return np.where(sides, sides, np.where(is_house, pb.SIDE_RIGHT, pb.SIDE_LEFT))
    return sides


def _repeated(keys: Indexes) -> Flags:
    """Whether each has been seen before."""
    repeated = np.bincount(keys)[keys] > 1
    if len(shared := repeated.nonzero()[0]):
        repeated[shared[np.unique(keys[shared], return_index=True)[1]]] = False
    return repeated


def _check_people(
    kind: Kind, people: People, names: list[str], sides: Amounts, repeated: Flags
) -> None:
    """Refuse each person's first fault, of those that a document could not hold."""
    choices, ranks = people.columns["choices"].counts, people.columns["ranks"]
    blank, falling = np.zeros(people.count, np.bool_), np.zeros(people.count, np.bool_)
    if not are_names(names):
        blank[:] = [as_name(name) is None for name in names]
    if len(ranks.values):
        offsets = offsets_of(ranks.counts)
        falls = against_previous(np.less, offsets, ranks.values)
        falling[owners_at(offsets, falls.nonzero()[0])] = True
    is_roommate, is_house = kind == "roommates", (sides == pb.SIDE_RIGHT) & (kind == "houses")

    def twice(at: int) -> str:
        hint = " (if the sides share names, state everyone's side)"
        return "{} is given twice" + (hint if kind == "marriage" and not sides[at] else "")

    faults: list[tuple[Flags, str, str | Callable[[int], str]]] = [
        (repeated, "name", twice),
        ((sides != 0) & is_roommate, "side", "{} has a side, but roommates have none"),
        (
            people.has("ranks") & (ranks.counts != choices),
            "ranks",
            lambda at: f"{{}} has {ranks.counts[at]:,} ranks for {choices[at]:,} choices",
        ),
        (falling, "ranks", "the ranks of {} fall: choices run best first"),
        (
            people.has("minimum") & is_roommate,
            "minimum",
            "{} has a minimum, but roommates have none",
        ),
        (is_house & (choices > 0), "choices", "{} is a house, and houses have no choices"),
        (is_house & people.has("weight"), "weight", "{} is a house, and houses do not vote"),
    ]

    def describe(at: int) -> tuple[str, str]:
        if blank[at]:
            return f"people[{at}].name", not_a_name(names[at])
        field, cause = next((field, cause) for marked, field, cause in faults if marked[at])
        text = cause if isinstance(cause, str) else cause(at)
        return f"people[{at}].{field}", text.format(quote(names[at]))

    faulty = blank.copy()
    for marked, _, _ in faults:
        faulty |= marked
    problems = Problems()
    problems.add_each(faulty.nonzero()[0], describe)
    problems.raise_if_any()


def _ranks(people: People) -> Indexes:
    """For each choice, how many ties or lone choices come before it in its list."""
    lengths, given = people.columns["choices"].counts, people.columns["ranks"]
    ranks = positions_in(offsets_of(lengths))
    if len(given.values):
        tiers = np.zeros(len(given.values), np.int32)
        np.cumsum(given.values[1:] != given.values[:-1], out=tiers[1:])
        counts = given.counts[given.counts > 0]
        tiers -= tiers[offsets_of(counts)[:-1]].repeat(counts)
        ranks[people.has("ranks").repeat(lengths)] = tiers
    return ranks


def _lists(
    people: People, names: list[str], ranks: Indexes, chosen: Flags, problems: Problems
) -> CodedLists:
    """The table of those who are ``chosen``."""
    lengths, starts, ends = people.columns["choices"]
    if np.count_nonzero(chosen) < people.count:
        theirs = chosen.repeat(lengths)
        starts, ends, ranks, lengths = starts[theirs], ends[theirs], ranks[theirs], lengths[chosen]
        names = list(map(names.__getitem__, chosen.nonzero()[0].tolist()))
    offsets, (codes, listed) = offsets_of(lengths), intern_spans(people.data, starts, ends)
    if not are_names(listed):
        problems.add_each(
            np.array([as_name(name) is None for name in listed])[codes].nonzero()[0],
            lambda at: (
                f"people[{quote(names[int(owners_at(offsets, at))])}].choices",
                not_a_name(listed[codes[at]]),
            ),
        )
    return CodedLists(names, offsets, codes, ranks, listed)
