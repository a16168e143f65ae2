"""The rules that stand in ``Instance`` itself. Minimums and capacities go with each form."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from unpop.errors import Problems, quote, refusal
from unpop.model.columns import integer_column
from unpop.model.names import as_name, not_a_name
from unpop.v1 import instance_pb2
from unpop.wire.enums import RIVALS, UNLISTED
from unpop.wire.packed import put_column

RULE_PATHS = {
    r"(forced|forbidden)(\[\d+\])": r"\1.pairs\2",
    r"(?:unlisted|rivals|forced|forbidden|groups)\b.*": r"\g<0>",
}
"""From the places that the library's errors name, to paths in ``Instance``."""

_PAIR_RULES = ("forced", "forbidden")
_ENDS = ("left_indexes", "right_indexes")


def encode_rules(arguments: Mapping[str, Any], into: instance_pb2.Instance) -> None:
    """Write the rules among :meth:`Instance.to_columns`'s arguments. Without any, write nothing."""
    into.unlisted = UNLISTED.encode(arguments.get("unlisted"))
    into.rivals = RIVALS.encode(arguments.get("rivals"))
    for key in arguments.keys() & _PAIR_RULES:
        for end, column in zip(_ENDS, arguments[key].T, strict=True):
            put_column(getattr(into, key), end, column)
    for name, group in arguments.get("groups", {}).items():
        into.groups.add(
            name=name,
            members=[member for member in group["members"] if isinstance(member, str)],
            member_indexes=[member for member in group["members"] if not isinstance(member, str)],
            capacity=group.get("capacity"),
            minimum=group.get("minimum"),
        )


def decode_rules(message: instance_pb2.Instance) -> dict[str, Any]:
    """The rules that are set: as arguments of ``from_columns``, or else as a document's keys."""
    count = len(message.columns.names) if message.HasField("columns") else None
    rules: dict[str, Any] = {
        "unlisted": UNLISTED.decode(message.unlisted, "unlisted"),
        "rivals": RIVALS.decode(message.rivals, "rivals"),
        **{key: _pairs(key, getattr(message, key), count) for key in _PAIR_RULES},
        "groups": _groups(message, count),
    }
    return {key: value for key, value in rules.items() if value is not None and len(value)}


def _pairs(key: str, given: instance_pb2.Pairs, count: int | None) -> Any:
    """``count`` is that of the names in the columns, and None for the readable form."""
    if not (given.pairs or given.left_indexes or given.right_indexes):
        return None
    if count is None:
        if given.left_indexes or given.right_indexes:
            raise refusal(f"{key}.left_indexes", "indexes need an instance in columns: give pairs")
        return [(pair.left, pair.right) for pair in given.pairs]
    if given.pairs:
        raise refusal(f"{key}.pairs", "names need an instance in people: give indexes")
    length = len(given.left_indexes)
    ends = [integer_column(f"{key}.{end}", getattr(given, end), length, count) for end in _ENDS]
    return np.stack(ends, axis=1)


def _groups(message: instance_pb2.Instance, count: int | None) -> dict[str, Any]:
    groups: dict[str, Any] = {}
    problems = Problems()
    for at, group in enumerate(message.groups):
        if as_name(group.name) is None:
            problems.add(f"groups[{at}].name", not_a_name(group.name))
        elif group.name in groups:
            problems.add(f"groups[{at}].name", f"the group {quote(group.name)} is given twice")
        elif count is None and group.member_indexes:
            cause = "indexes need an instance in columns: give members"
            problems.add(f"groups[{at}].member_indexes", cause)
        groups[group.name] = {
            "members": [*group.member_indexes, *group.members],
            "capacity": group.capacity if group.HasField("capacity") else None,
            "minimum": group.minimum,
        }
    problems.raise_if_any()
    return groups
