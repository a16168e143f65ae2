"""Going through protobuf's wire format in compiled code, with no Python object per value.

A message is a run of fields. Each is a varint *tag*, which holds the field's number and its wire
type, and then a value. Every kernel here is safe on any bytes. The schema reaches them as tables,
which ``wire`` makes, so that a wheel can be built without protobuf.
"""

from enum import IntEnum
from typing import Annotated, NamedTuple

import numpy as np

from unpop.kernels import Records, inline_step, kernel, wide
from unpop.model.arrays import Amounts, Bytes, Flags, Indexes

VARINT, FIXED64, DELIMITED, FIXED32 = 0, 1, 2, 5
"""The wire types."""
NONE = -1

RULE = np.dtype([(name, np.int64) for name in ("parent", "tally", "most", "longest", "holds")])
"""How to pass one field, with one wire type, at one place in a request.

Its values count towards the ``tally`` with that index, which may reach ``most``. A name may have
``longest`` bytes. A delimited field ``holds`` a ``MESSAGE``, a packed run of one wire type, or
``NONE``. ``parent`` is the rule of the message that it stands in. Rule 0 is the request itself.
"""
MESSAGE = 8
_STATE = np.dtype([(name, np.int64) for name in ("count", "end", "scouted")])


class Verdict(IntEnum):
    WITHIN_LIMITS = 0
    MALFORMED = 1
    UNKNOWN_FIELD = 2
    TOO_MANY = 3
    TOO_LONG = 4


class Schema(NamedTuple):
    """A tree, so a message may not hold its own type at any depth."""

    rules: Annotated[Records, RULE]
    by_tag: Annotated[Indexes, 2]
    """For a message's rule and a tag, the field's rule, or ``NONE``."""


class Measure(NamedTuple):
    verdict: int
    rule: int
    """Of the field at fault, or of the message that holds an unknown one."""
    detail: int
    """The unknown field's tag, or the long name's size."""
    tallies: Amounts


class Column(NamedTuple):
    """One field's values in a run of messages, end to end."""

    counts: Indexes
    """How many each message has."""
    values: Amounts
    """Numbers, or where strings start."""
    ends: Amounts
    """Where strings end."""


class _Table(NamedTuple):
    by_tag: Indexes
    """Each tag's column, or ``NONE``."""
    is_text: Flags
    counts: Annotated[Indexes, 2]
    cursors: Amounts
    """Per column, the place of its next value."""
    values: Amounts
    """Empty while the values are only counted."""
    ends: Amounts


def measure(raw: bytes, schema: Schema) -> Measure:
    """Count a request's values, as far as the first fault."""
    state = np.zeros(len(schema.rules), _STATE)
    return Measure(*_measure(np.frombuffer(raw, np.uint8), schema, state), state["count"])


def gather(raw: bytes, tag: int, count: int, by_tag: Indexes, is_text: Flags) -> list[Column]:
    """The columns of the ``count`` messages with this tag. Their fields are strings or varints.

    Raises ValueError if the bytes are malformed.
    """
    data, nothing = np.frombuffer(raw, np.uint8), np.zeros(0, np.int64)
    counts, sizes = np.zeros((len(is_text), count), np.int32), np.zeros(len(is_text), np.int64)
    if not _gather(data, tag, _Table(by_tag, is_text, counts, sizes, nothing, nothing)):
        raise ValueError("the message is malformed")
    stops = sizes.cumsum()
    values, ends = np.empty(stops[-1], np.int64), np.empty(stops[-1], np.int64)
    _gather(data, tag, _Table(by_tag, is_text, counts, stops - sizes, values, ends))
    spans = map(slice, (stops - sizes).tolist(), stops.tolist())
    return [Column(counts[at], values[span], ends[span]) for at, span in enumerate(spans)]


@inline_step
def _varint(data: Bytes, at: int, end: int) -> tuple[int, int]:
    """The value, and where it ends: past ``end`` if it is malformed."""
    value = wide(0)
    for place in range(min(10, end - at)):
        byte = wide(data[at + place])
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return value, at + place + 1
    return wide(0), end + 1


@inline_step
def _field(data: Bytes, at: int, end: int) -> tuple[int, int, int]:
    """The tag, where the value starts, and where it ends: past ``end`` if it is malformed."""
    tag, start = _varint(data, at, end)
    stop = end + 1
    if tag & 7 == DELIMITED:
        size, start = _varint(data, start, end)
        if 0 <= size <= end - start:
            stop = start + size
    elif tag & 7 == VARINT:
        stop = _varint(data, start, end)[1]
    elif tag & 7 == FIXED32:
        stop = start + 4
    elif tag & 7 == FIXED64:
        stop = start + 8
    return tag, start, stop


@inline_step
def _run(data: Bytes, at: int, end: int, tag: int) -> tuple[int, int]:
    """How many fields in a row have this tag, and where they end."""
    count = 0
    while at < end:
        found, _, stop = _field(data, at, end)
        if found != tag or stop > end:
            break
        count, at = count + 1, stop
    return count, at


@kernel
def _measure(
    data: Bytes, schema: Schema, state: Annotated[Records, _STATE]
) -> tuple[int, int, int]:
    at, inside = wide(0), wide(0)
    state[0].end = len(data)
    while at < len(data):
        end = state[inside].end
        if at == end:
            inside = schema.rules[inside].parent
            continue
        if _varint(data, at, end)[1] > end:
            return wide(Verdict.MALFORMED.value), inside, wide(0)
        tag, start, stop = _field(data, at, end)
        index = wide(schema.by_tag[inside, tag] if 0 <= tag < schema.by_tag.shape[1] else NONE)
        if index == NONE:
            return wide(Verdict.UNKNOWN_FIELD.value), inside, tag
        if stop > end:
            return wide(Verdict.MALFORMED.value), index, wide(0)
        rule, values = schema.rules[index], wide(1)
        if 0 <= rule.longest < stop - start:
            return wide(Verdict.TOO_LONG.value), index, stop - start
        if rule.holds == MESSAGE:  # People are counted before any of them is read.
            values = wide(0)
            if at >= state[index].scouted:
                values, state[index].scouted = _run(data, at, end, tag)
        elif rule.holds == FIXED32:
            values = max(1, (stop - start) // 4)
        elif rule.holds == VARINT:
            for place in range(start, stop - 1):
                values += data[place] < 0x80
        state[rule.tally].count += values
        if state[rule.tally].count > rule.most:
            return wide(Verdict.TOO_MANY.value), index, wide(0)
        at = stop
        if rule.holds == MESSAGE:
            at, inside, state[index].end = start, index, stop
    return wide(Verdict.WITHIN_LIMITS.value), wide(0), wide(0)


@kernel
def _gather(data: Bytes, wanted: int, table: _Table) -> bool:
    at, row = wide(0), wide(0)
    while at < len(data):
        tag, start, at = _field(data, at, len(data))
        if at > len(data):
            return False
        if tag == wanted:
            if row == table.counts.shape[1] or not _gather_row(data, start, at, row, table):
                return False
            row += 1
    return True


@inline_step
def _gather_row(data: Bytes, at: int, end: int, row: int, table: _Table) -> bool:
    while at < end:
        tag, start, at = _field(data, at, end)
        if at > end:
            return False
        column = wide(table.by_tag[tag] if 0 <= tag < len(table.by_tag) else NONE)
        if column == NONE:
            continue
        if table.is_text[column]:
            place = _next_place(table, column, row)
            if place < len(table.values):
                table.values[place], table.ends[place] = start, at
            continue
        while start < at:  # One number, or a packed run.
            value, start = _varint(data, start, at)
            place = _next_place(table, column, row)
            if place < len(table.values):
                table.values[place] = value
    return True


@inline_step
def _next_place(table: _Table, column: int, row: int) -> int:
    table.counts[column, row] += len(table.values) == 0
    table.cursors[column] += 1
    return wide(table.cursors[column] - 1)
