"""Reading the readable form of an instance, by way of the JSON document."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any

from unpop.errors import Problems, quote, refusal
from unpop.model.columns import Kind
from unpop.model.instance import Instance
from unpop.model.names import as_name, not_a_name
from unpop.model.result import Side
from unpop.v1.instance_pb2 import Person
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


def read_people(kind: Kind, people: Sequence[Person], rules: dict[str, Any]) -> Instance:
    """The instance that these people make, under the rules that some keys of a document give."""
    stated = [SIDES.decode(person.side, f"people[{at}].side") for at, person in enumerate(people)]
    sided = kind == "marriage" and any(stated)
    if sided and not all(stated):
        raise refusal(
            f"people[{stated.index(None)}].side",
            f"{quote(people[stated.index(None)].name)} has no side: state everyone's, or nobody's",
        )

    lists: dict[Side, dict[str, Any]] = {"left": {}, "right": {}}
    weights: dict[Side, dict[str, int]] = {"left": {}, "right": {}}
    amounts: defaultdict[str, dict[str, int]] = defaultdict(dict)
    problems = Problems()
    for at, (person, side) in enumerate(zip(people, stated, strict=True)):
        if kind == "houses" and side is None:
            has_seats = person.HasField("capacity") or person.minimum
            side = "right" if has_seats and not person.choices else "left"
        name, table = person.name, side or "left"
        if fault := _fault(kind, person, side, repeated=name in lists[table]):
            problems.add(f"people[{at}].{fault[0]}", fault[1])
            continue
        lists[table][name] = _tiers(person)
        if person.HasField("weight"):
            weights[table][name] = person.weight
        prefix = "left_" if side == "left" else ""
        if person.HasField("capacity") and (side, person.capacity) != ("left", 1):
            amounts[f"{prefix}capacities"][name] = person.capacity
        elif kind == "houses" and side == "right":
            amounts["capacities"][name] = 1
        if person.minimum:
            amounts[f"{prefix}minimums"][name] = person.minimum
    problems.raise_if_any()

    document: dict[str, Any] = {"kind": kind, **amounts, **rules}
    if sided:
        document |= {"left": lists["left"], "right": lists["right"], "weights": weights}
    else:
        document |= {"preferences": lists["left"], "weights": weights["left"]}
    with inside("", _FROM_DOCUMENT, REMEDIES):
        return Instance.from_dict(document)


def _fault(kind: Kind, person: Person, side: Side | None, repeated: bool) -> tuple[str, str] | None:
    """The field and cause of what is wrong with a person, of the things a document cannot say."""
    if as_name(person.name) is None:
        return "name", not_a_name(person.name)
    who, ranks = quote(person.name), person.ranks
    if repeated:
        hint = " (if the sides share names, state everyone's side)"
        return "name", f"{who} is given twice" + (hint if kind == "marriage" and not side else "")
    if kind == "roommates" and side:
        return "side", f"{who} has a side, but roommates have none"
    if ranks and len(ranks) != len(person.choices):
        return "ranks", f"{who} has {len(ranks):,} ranks for {len(person.choices):,} choices"
    if any(later < earlier for earlier, later in pairwise(ranks)):
        return "ranks", f"the ranks of {who} fall: choices run best first"
    if kind == "roommates" and person.minimum:
        return "minimum", f"{who} has a minimum, but roommates have none"
    if kind == "houses" and side == "right":
        if person.choices:
            return "choices", f"{who} is a house, and houses have no choices"
        if person.HasField("weight"):
            return "weight", f"{who} is a house, and houses do not vote"
    return None


def _tiers(person: Person) -> list[Any]:
    if not person.ranks:
        return person.choices[:]
    ranked = zip(person.ranks, person.choices, strict=True)
    return [[name for _, name in tier] for _, tier in groupby(ranked, key=lambda entry: entry[0])]
