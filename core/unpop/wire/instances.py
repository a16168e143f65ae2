"""Instances and matchings, to and from messages. Encoding always uses columns and indexes."""

from collections.abc import Sequence, Sized
from dataclasses import replace
from typing import Any

import numpy as np

from unpop.errors import refusal
from unpop.model.arrays import positions_in
from unpop.model.columns import Kind
from unpop.model.instance import Instance
from unpop.model.matching import Matching
from unpop.v1 import instance_pb2
from unpop.wire.enums import KINDS
from unpop.wire.packed import put_column
from unpop.wire.paths import REMEDIES, inside
from unpop.wire.people import read_people
from unpop.wire.rules import RULE_PATHS, decode_rules, encode_rules

_MAX_WARNING_BYTES = 250_000
"""In all. Keeps any response that repeats the warnings under 1 MiB."""

_FROM_COLUMNS = RULE_PATHS | {
    r"preferences": "columns.partners",
    r"(?:left_)?(.+)": r"columns.\1",
    r"": "columns",
}
_FROM_MATCHING = {
    r"matching\.first(.*)": r"left_indexes\1",
    r"matching\.second(.*)": r"right_indexes\1",
    r"matching(\[\d+\])": r"pairs\1",
    r"matching": "",
}


def encode_instance(
    instance: Instance, into: instance_pb2.Instance | None = None
) -> instance_pb2.Instance:
    """The columnar message. Filling a field of a larger message, ``into``, saves a copy."""
    message = instance_pb2.Instance() if into is None else into
    message.kind = KINDS.encode(instance.kind)
    message.warnings.extend(instance.warnings)
    arrays, columns = instance.to_columns(), message.columns
    columns.names.extend(instance.names)
    put_column(columns, "offsets", arrays["offsets"])
    put_column(columns, "partners", arrays["partners"])
    if not np.array_equal(arrays["ranks"], positions_in(arrays["offsets"])):
        put_column(columns, "ranks", arrays["ranks"])
    for name in ("weights", "capacities"):
        if np.count_nonzero(arrays[name] != 1):
            put_column(columns, name, arrays[name])
    for name in ("on_right", "minimums"):
        if arrays.get(name) is not None:
            put_column(columns, name, arrays[name])
    encode_rules(arrays, message)
    return message


def decode_instance(message: instance_pb2.Instance) -> Instance:
    """The validated instance, from either form."""
    with inside("instance"):
        kind = KINDS.decode(message.kind, "kind")
        carried = _checked_warnings(message.warnings)
        if not message.HasField("columns"):
            instance = read_people(kind, message, decode_rules(message))
        elif message.people:
            raise refusal("columns", "give either people or columns, not both")
        else:
            instance = _read_columns(kind, message.columns, decode_rules(message))
    return replace(instance, warnings=carried + instance.warnings) if carried else instance


def _read_columns(kind: Kind, columns: instance_pb2.Columns, rules: dict[str, Any]) -> Instance:
    def optional(column: Sized) -> Any:
        return np.asarray(column) if len(column) else None

    with inside("", _FROM_COLUMNS, REMEDIES):
        return Instance.from_columns(
            kind,
            columns.names[:],
            np.asarray(columns.offsets),
            np.asarray(columns.partners),
            ranks=optional(columns.ranks),
            weights=optional(columns.weights),
            capacities=optional(columns.capacities),
            on_right=optional(columns.on_right),
            minimums=optional(columns.minimums),
            **rules,
        )


def encode_matching(
    matching: Matching, into: instance_pb2.Matching | None = None
) -> instance_pb2.Matching:
    """The message by index, which goes with :func:`encode_instance`'s."""
    message = instance_pb2.Matching() if into is None else into
    message.SetInParent()
    left, right = matching.to_indexes()
    put_column(message, "left_indexes", left)
    put_column(message, "right_indexes", right)
    message.warnings.extend(matching.warnings)
    return message


def decode_matching(
    instance: Instance, message: instance_pb2.Matching, columnar: bool = True
) -> Matching:
    """The validated matching. Indexes mean something only if the instance came ``columnar``."""
    with inside("matching", _FROM_MATCHING):
        carried = _checked_warnings(message.warnings)
        if not message.left_indexes and not message.right_indexes:
            matching = Matching.from_pairs(instance, [(p.left, p.right) for p in message.pairs])
        elif message.pairs:
            raise refusal("pairs", "give either pairs or indexes, not both")
        elif not columnar:
            raise refusal("left_indexes", "indexes need an instance in columns: give pairs")
        else:
            left, right = np.asarray(message.left_indexes), np.asarray(message.right_indexes)
            matching = Matching.from_indexes(instance, left, right)
    return replace(matching, warnings=carried + matching.warnings) if carried else matching


def _checked_warnings(warnings: Sequence[str]) -> tuple[str, ...]:
    carried = tuple(warnings[:])
    if len("".join(carried).encode()) > _MAX_WARNING_BYTES:
        raise refusal("warnings", f"at most {_MAX_WARNING_BYTES:,} bytes of warnings are carried")
    return carried
