"""Parsing a request only once its bytes are known to be within limits.

Two bytes on the wire can become a hundred in memory, so a cap on the message size is not enough.
The bytes are walked first, counting values without building them. A packed column is skipped or
counted in one step; the walk ends at the first limit passed.

The walk also refuses fields that the schema lacks or that have the wrong type. A parser would set
them aside in silence, and the answer would be to a different question than the caller asked.
"""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import NamedTuple, Self, TypeVar

from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import DecodeError, Message

from unpop.errors import InputError, Violation, refusal
from unpop.model.completion import MAX_COMPLETED_PAIRS
from unpop.v1 import instance_pb2, service_pb2
from unpop.wire.packed import DELIMITED, FIXED32, VARINT

Request = TypeVar("Request", bound=Message)

_MAX_REPEATS = 1_000
"""For a field that no limit covers: the warnings, or a single field sent again and again."""
_BLOCK = 1 << 20
_LONGEST_PEEK = 1_000
_CONTINUATION_BYTES = bytes(range(0x80, 0x100))
_PER_ENTRY = {"Person.choices", "Person.ranks", "Columns.partners", "Columns.ranks"}
_PER_PERSON = ("Instance.people", "Person.", "Columns.")
_PER_PAIR = ("Pair.", "Pairs.", "Matching.pairs", "Matching.left_indexes", "Matching.right_indexes")
_PER_GROUP = ("Instance.groups", "Group.")
_NAMES = {
    *("Person.name", "Person.choices", "Columns.names"),
    *("Pair.left", "Pair.right", "Group.name", "Group.members"),
}
_NAMING_PEOPLE = ("Instance.people", "Person.choices", "Pairs.pairs", "Group.members")


class TooLarge(InputError):
    """The input is past one of a server's limits."""

    def past(self, setting: tuple[str, int] | None) -> Self:
        """Record the server's setting that was passed, and its value."""
        if setting:
            self.metadata = {"limit": setting[0], "limit_value": str(setting[1])}
        return self


@dataclass(frozen=True)
class Limits:
    """The most that one request may hold."""

    people: int
    entries: int
    name_bytes: int


class _Rule(NamedTuple):
    """How to walk over one field with one wire type."""

    field: str
    """Such as ``Person.choices``."""
    most: int
    """How many values it may have in the whole request."""
    limit: str
    """What that limit is called."""
    setting: tuple[str, int] | None
    """The server's setting that it follows from, and its value."""
    longest: int | None
    """For a name, how many bytes it may have."""
    packed: int | None
    """For a packed run of numbers, their wire type."""
    rules: "dict[int, _Rule] | None"
    """For a message, the rule of each tag in it."""


def parse_request(request_type: type[Request], raw: bytes, limits: Limits) -> Request:
    """Parse an untrusted request. Raises :class:`TooLarge` or another :class:`InputError`."""
    counts: Counter[str] = Counter()
    try:
        _walk(raw, 0, len(raw), _rules(request_type.DESCRIPTOR, limits), counts, "")
        request = request_type.FromString(raw)
    except (IndexError, DecodeError):
        raise refusal("", f"the request is not a valid {request_type.__name__}") from None
    if sum(counts[field] for field in _NAMING_PEOPLE) > limits.people:
        _check_listed_names(getattr(request, "task", request).instance, limits)  # type: ignore[union-attr]
    return request


def check_completed(pairs: int, limits: Limits) -> None:
    """Refuse to complete lists under ``unlisted`` that would be past the limit if written out."""
    if 2 * pairs > (most := min(limits.entries, 2 * MAX_COMPLETED_PAIRS)):
        cause = (
            f"the completed lists have {2 * pairs:,} entries, past the limit of {most:,} entries"
        )
        remedy = "write out the placements that are allowed, as a last tie"
        setting = ("max_entries", most) if most == limits.entries else None
        raise TooLarge([Violation("unlisted", f"{cause}: {remedy}")]).past(setting)


def peek_request_id(raw: bytes) -> str | None:
    """The id in an unparsed submit, at a cost that is not the task's. None if it is not plain."""
    wanted = service_pb2.SubmitJobRequest.REQUEST_ID_FIELD_NUMBER << 3 | DELIMITED
    at, found = 0, b""
    with suppress(IndexError, DecodeError, UnicodeDecodeError):
        for _ in range(_MAX_REPEATS):
            if at == len(raw):
                return found.decode()
            tag, (size, start) = raw[at], _varint(raw, at + 1)
            if tag >= 0x80 or tag & 7 != DELIMITED or (tag == wanted and size > _LONGEST_PEEK):
                break
            at = start + size
            if tag == wanted:
                found = raw[start:at]
    return None


@cache
def _rules(message: Descriptor, limits: Limits) -> dict[int, _Rule]:
    rules = {}
    for field in message.fields:
        name = f"{message.name}.{field.name}"
        setting: tuple[str, int] | None = "max_people", limits.people
        if name in _PER_ENTRY:
            most, limit = limits.entries, f"{limits.entries:,} entries"
            setting = "max_entries", limits.entries
        elif name.startswith(_PER_PERSON):
            most, limit = limits.people + (name == "Columns.offsets"), f"{limits.people:,} people"
        elif name.startswith(_PER_PAIR):
            most = max(limits.people, limits.entries // 2)
            limit = f"{most:,} pairs, which the limit on entries sets"
            setting = "max_entries", limits.entries
        elif name.startswith(_PER_GROUP):
            most = limits.people * (2 if name == "Group.members" else 1)
            limit = f"{limits.people:,} people, and as many groups"
        else:
            most, limit, setting = _MAX_REPEATS, f"{_MAX_REPEATS:,} values of one field", None
        longest = limits.name_bytes if name in _NAMES else None
        rule = _Rule(name, most, limit, setting, longest, None, None)
        tag = field.number << 3
        if field.message_type:
            rules[tag | DELIMITED] = rule._replace(rules=_rules(field.message_type, limits))
        elif field.type == FieldDescriptor.TYPE_STRING:
            rules[tag | DELIMITED] = rule
        else:
            wire_type = FIXED32 if field.type == FieldDescriptor.TYPE_SFIXED32 else VARINT
            rules[tag | wire_type] = rule
            if field.is_repeated:
                rules[tag | DELIMITED] = rule._replace(packed=wire_type)
    return rules


def _walk(
    raw: bytes, at: int, end: int, rules: dict[int, _Rule], counts: Counter[str], path: str
) -> None:
    """Count the values of the message in ``raw[at:end]``, which is the request's ``path``."""
    scouted = at
    while at < end:
        tag, at = (raw[at], at + 1) if raw[at] < 0x80 else _varint(raw, at)
        if tag not in rules:
            cause = "is unknown to this server, or has the wrong type"
            raise refusal(path, f"field number {tag >> 3} {cause}")
        field, most, _, _, longest, packed, inner = rules[tag]
        values = 1
        if inner is not None and at > scouted:  # Count people before walking into any of them.
            ahead, scouted = _count_messages(raw, at, end, tag, most - counts[field])
            if counts[field] + ahead > most:
                raise _too_many(path, rules[tag])
        if tag & 7 == FIXED32:
            at += 4
        elif tag & 7 == VARINT:
            _, at = _varint(raw, at)
        else:
            size, start = (raw[at], at + 1) if raw[at] < 0x80 else _varint(raw, at)
            at = start + size
            if at > end:
                raise DecodeError
            if longest is not None and size > longest:
                cause = f"a name of {size:,} bytes is past the limit of {longest:,} bytes a name"
                error = TooLarge([Violation(_joined(path, field), cause)])
                raise error.past(("max_name_bytes", longest))
            if inner is not None and size:
                _walk(raw, start, at, inner, counts, _joined(path, field))
            elif longest is not None and at < end and raw[at] == tag:
                more, at = _count_names(raw, at, end, longest)
                values += more
            elif packed is not None:
                values = max(1, size // 4 if packed == FIXED32 else _count_varints(raw, start, at))
        counts[field] = total = counts[field] + values
        if total > most:
            raise _too_many(path, rules[tag])


def _too_many(path: str, rule: _Rule) -> TooLarge:
    violation = Violation(_joined(path, rule.field), f"past the limit of {rule.limit}")
    return TooLarge([violation]).past(rule.setting)


def _varint(raw: bytes, start: int) -> tuple[int, int]:
    """The value, and where the next one starts."""
    value = 0
    for place in range(10):
        byte = raw[start + place]
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return value, start + place + 1
    raise DecodeError


def _count_messages(raw: bytes, at: int, end: int, tag: int, room: int) -> tuple[int, int]:
    """Pass a run of messages with one tag, from the first one's length, until ``room`` is passed.
    Returns how many there were, and where the run ends."""
    for count in range(1, room + 2):  # noqa: B007
        if (size := raw[at]) < 0x80:
            at += size + 2
        elif (high := raw[at + 1]) < 0x80:
            at += (high << 7) + size - 0x80 + 3
        else:
            at = sum(_varint(raw, at)) + 1
        if at > end or raw[at - 1] != tag:
            break
    return count, at - 1


def _count_varints(raw: bytes, start: int, end: int) -> int:
    blocks = (raw[at : min(at + _BLOCK, end)] for at in range(start, end, _BLOCK))
    return sum(len(block.translate(None, _CONTINUATION_BYTES)) for block in blocks)


def _count_names(raw: bytes, start: int, end: int, longest: int) -> tuple[int, int]:
    """Pass a run of short names with one tag, far faster than the walk could. Returns how many
    there were, and where the run ends."""
    one, run = _name_patterns(raw[start], longest)
    found = run.match(raw, start, end)
    return (len(one.findall(raw, start, found.end())), found.end()) if found else (0, start)


@cache
def _name_patterns(tag: int, longest: int) -> tuple[re.Pattern[bytes], re.Pattern[bytes]]:
    bodies = b"|".join(rb"\x%02x.{%d}" % (size, size) for size in range(min(longest, 0x7F) + 1))
    name = rb"\x%02x(?:%s)" % (tag, bodies)
    return re.compile(name, re.DOTALL), re.compile(rb"(?:%s){1,4096}" % name, re.DOTALL)


def _joined(path: str, field: str) -> str:
    return (path + field[field.index(".") :]).removeprefix(".")


def _check_listed_names(instance: instance_pb2.Instance, limits: Limits) -> None:
    """In the readable form, a name that is only listed, or only in a rule, is a person too."""
    names = {person.name for person in instance.people}
    room = limits.people - len(instance.people) + len(names)
    groups = {group.name for group in instance.groups}
    for mentioned in chain(
        (person.choices for person in instance.people),
        (set(group.members) - groups for group in instance.groups),
        ([pair.right] for pair in chain(instance.forced.pairs, instance.forbidden.pairs)),
    ):
        names.update(mentioned)
        if len(names) > room:
            cause = f"the names listed are past the limit of {limits.people:,} people"
            raise TooLarge(cause).past(("max_people", limits.people))
