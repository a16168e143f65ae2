"""The rules in the columnar form, where people are indexes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from unpop.errors import quote, refusal
from unpop.model.arrays import NOBODY, Indexes
from unpop.model.columns import integer_column
from unpop.model.names import as_name
from unpop.model.rules import NO_RULES, UNLIMITED, Group, Groups, Rules, forest_of, is_on, no_pairs


def checked_rules(
    names: Sequence[str],
    unlisted: str | None,
    rivals: str | None,
    forced: ArrayLike | None,
    forbidden: ArrayLike | None,
    minimums: ArrayLike | None,
    groups: Mapping[str, Mapping[str, Any]] | None,
) -> Rules:
    """Check and copy the rules that :meth:`Instance.from_columns` was given."""
    if all(rule is None for rule in (unlisted, rivals, forced, forbidden, minimums, groups)):
        return NO_RULES
    count = len(names)
    least = None if minimums is None else integer_column("minimums", minimums, count, 2**63)
    return Rules(
        is_on("unlisted", unlisted),
        is_on("rivals", rivals),
        _pairs("forced", forced, count),
        _pairs("forbidden", forbidden, count),
        least.astype(np.int64) if least is not None and least.any() else None,
        None if groups is None else forest_of(_groups(groups, count), names),
    )


def _pairs(field: str, pairs: ArrayLike | None, count: int) -> Indexes:
    try:
        rows = no_pairs() if pairs is None else np.asarray(pairs)
    except (ValueError, TypeError, OverflowError):
        rows = np.zeros(1)
    if rows.size and rows.shape[1:] != (2,):
        raise refusal(field, "must be a sequence of pairs of indexes")
    return integer_column(field, rows.ravel(), None, count).astype(np.int32).reshape(-1, 2)


def _groups(given: object, count: int) -> list[Group]:
    if not isinstance(given, Mapping) or not all(type(n) is str and as_name(n) for n in given):
        raise refusal("groups", "must map each group's name to its members and limits")
    number = {name: at for at, name in enumerate(given)}
    groups = []
    for name, spec in given.items():
        place = f"groups[{quote(name)}]"
        if not isinstance(spec, Mapping) or set(spec) - {"capacity", "minimum"} != {"members"}:
            raise refusal(place, "must hold 'members', and may hold 'capacity' and 'minimum'")
        if not isinstance(members := spec["members"], list | tuple | range | np.ndarray):
            raise refusal(place, "its members must be a list of indexes and names of groups")
        members = np.atleast_1d(members).tolist() if isinstance(members, np.ndarray) else members
        inner = [member for member in members if isinstance(member, str)]
        for member in inner:
            if member not in number:
                raise refusal(place, f"{quote(member)} is not a group: give a person by index")
        people = [member for member in members if not isinstance(member, str)]
        groups.append(
            Group(
                name,
                [_whole(place, "member", person, count - 1) for person in people],
                [number[member] for member in inner],
                _limit(place, spec, "capacity", UNLIMITED),
                _limit(place, spec, "minimum", 0),
            )
        )
    return groups


def _limit(place: str, spec: Mapping[Any, Any], key: str, default: int) -> int:
    return default if spec.get(key) is None else _whole(place, key, spec[key], UNLIMITED)


def _whole(place: str, what: str, value: object, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not 0 <= value <= most:
        raise refusal(place, f"the {what} {quote(value)} is not an integer from 0 to {most:,}")
    return int(value)


def rule_columns(rules: Rules) -> dict[str, Any]:
    """The keyword arguments of :meth:`Instance.from_columns` for the rules in force."""
    given = {
        "unlisted": "last" if rules.unlisted else None,
        "rivals": "as-many" if rules.as_many else None,
        "forced": rules.forced if len(rules.forced) else None,
        "forbidden": rules.forbidden if len(rules.forbidden) else None,
        "minimums": rules.minimums,
        "groups": rules.groups and group_table(rules.groups, range(len(rules.groups.of_person))),
    }
    return {key: value for key, value in given.items() if value is not None}


def group_table(groups: Groups, people: Sequence[object]) -> dict[str, dict[str, Any]]:
    """Each group's members and limits. ``people`` says what to call a person."""
    specs: list[dict[str, Any]] = [{"members": []} for _ in groups.names]
    for homes, called in ((groups.of_person, people), (groups.parents, groups.names)):
        inside = np.flatnonzero(homes != NOBODY)
        for member, home in zip(inside.tolist(), homes[inside].tolist(), strict=True):
            specs[home]["members"].append(called[member])
    limits = zip(specs, groups.capacities.tolist(), groups.minimums.tolist(), strict=True)
    for spec, capacity, minimum in limits:
        if capacity != UNLIMITED:
            spec["capacity"] = capacity
        if minimum:
            spec["minimum"] = minimum
    return dict(zip(groups.names, specs, strict=True))
