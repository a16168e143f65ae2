"""Parsing a request only once its bytes are known to be within limits.

Two bytes on the wire can become a hundred in memory, so a cap on the message size is not enough.
The bytes are walked first, counting values without building them. The walk ends at the first
limit passed.

The walk also refuses fields that the schema lacks or that have the wrong type. A parser would set
them aside in silence, and the answer would be to a different question than the caller asked.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import NamedTuple, Self, TypeVar

import numpy as np
from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import DecodeError, Message

from unpop.errors import InputError, Violation, refusal
from unpop.model.completion import MAX_COMPLETED_PAIRS
from unpop.model.interning import distinct_spans
from unpop.scanning import DELIMITED, FIXED32, MESSAGE, NONE, RULE, VARINT, Schema, Verdict, measure
from unpop.v1 import instance_pb2, service_pb2
from unpop.wire.people import People

Request = TypeVar("Request", bound=Message)

_MAX_REPEATS = 1_000
"""For a field that no limit covers: the warnings, or a single field sent again and again."""
_LONGEST_PEEK = 1_000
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


class _Place(NamedTuple):
    """What a rule of the walk is about."""

    path: str
    limit: str
    """What the limit on its values is called."""
    setting: tuple[str, int] | None
    """The server's setting that it follows from, and its value."""


def parse_request(request_type: type[Request], raw: bytes, limits: Limits) -> Request:
    """Parse an untrusted request. Raises :class:`TooLarge` or another :class:`InputError`."""
    schema, places, naming_people = _walk_of(request_type.DESCRIPTOR, limits)
    verdict, rule, detail, tallies = measure(raw, schema)
    path, limit, setting = places[rule]
    if verdict == Verdict.UNKNOWN_FIELD:
        cause = "is unknown to this server, or has the wrong type"
        raise refusal(path, f"field number {detail % 2**64 >> 3} {cause}")
    if verdict == Verdict.TOO_MANY:
        raise TooLarge([Violation(path, f"past the limit of {limit}")]).past(setting)
    if verdict == Verdict.TOO_LONG:
        cause = f"is past the limit of {limits.name_bytes:,} bytes a name"
        error = TooLarge([Violation(path, f"a name of {detail:,} bytes {cause}")])
        raise error.past(("max_name_bytes", limits.name_bytes))
    request = None
    with suppress(DecodeError):
        request = request_type.FromString(raw) if verdict == Verdict.WITHIN_LIMITS else None
    if request is None:
        raise refusal("", f"the request is not a valid {request_type.__name__}")
    if sum(map(tallies.item, naming_people)) > limits.people:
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
    span = _peek(raw, service_pb2.SubmitJobRequest.REQUEST_ID_FIELD_NUMBER, (DELIMITED,))
    if span is not None and len(span) <= _LONGEST_PEEK:
        with suppress(UnicodeDecodeError):
            return raw[span.start : span.stop].decode()
    return None


def peek_certificate_size(raw: bytes) -> int:
    """Likewise, how many bytes of an unparsed verify request are its certificate, or else 0."""
    number = service_pb2.VerifyCertificateRequest.CERTIFICATE_FIELD_NUMBER
    return len(_peek(raw, number, (VARINT, DELIMITED)) or ())


def _peek(raw: bytes, number: int, wire_types: tuple[int, ...]) -> range | None:
    """Where a request's own field of that number has its last value. Empty if it has none.

    ``wire_types`` are those of that request's fields: any other is not plain.
    """
    at, found = 0, range(0)
    with suppress(IndexError, DecodeError):
        for _ in range(_MAX_REPEATS):
            if at == len(raw):
                return found
            tag, (size, start) = raw[at], _varint(raw, at + 1)
            if tag >= 0x80 or tag & 7 not in wire_types:
                break
            at = start + size * (tag & 7 == DELIMITED)
            if tag == number << 3 | DELIMITED:
                found = range(start, at)
    return None


@cache
def _walk_of(request: Descriptor, limits: Limits) -> tuple[Schema, list[_Place], list[int]]:
    """The rules for a request, the place of each, and the tallies of values that name people."""
    rules, places = [(NONE, 0, 0, NONE, MESSAGE)], [_Place("", "", None)]
    tallies: dict[str, int] = {}
    rule_of: dict[tuple[int, int], int] = {}
    messages = [(0, request)]
    for parent, message in messages:
        for field in message.fields:
            name = f"{message.name}.{field.name}"
            most, limit, setting = _limit(name, limits)
            longest = limits.name_bytes if name in _NAMES else NONE
            path = f"{places[parent].path}.{field.name}".removeprefix(".")
            if field.message_type:
                messages.append((len(rules), field.message_type))
            for wire_type, holds in _forms(field):
                tally = tallies.setdefault(name, len(rules))
                rule_of[parent, field.number << 3 | wire_type] = len(rules)
                rules.append((parent, tally, min(most, 2**62), longest, holds))
                places.append(_Place(path, limit, setting))
    by_tag = np.full((len(rules), max(tag for _, tag in rule_of) + 1), NONE, np.int32)
    for key, rule in rule_of.items():
        by_tag[key] = rule
    naming_people = [tally for name, tally in tallies.items() if name in _NAMING_PEOPLE]
    return Schema(np.array(rules, RULE), by_tag), places, naming_people


def _limit(field: str, limits: Limits) -> tuple[int, str, tuple[str, int] | None]:
    """How many values a field may have in the whole request, and the rest of its ``_Place``."""
    people, entries = ("max_people", limits.people), ("max_entries", limits.entries)
    if field in _PER_ENTRY:
        return limits.entries, f"{limits.entries:,} entries", entries
    if field.startswith(_PER_PERSON):
        return limits.people + (field == "Columns.offsets"), f"{limits.people:,} people", people
    if field.startswith(_PER_PAIR):
        most = max(limits.people, limits.entries // 2)
        return most, f"{most:,} pairs, which the limit on entries sets", entries
    if field.startswith(_PER_GROUP):
        most = limits.people * (2 if field == "Group.members" else 1)
        return most, f"{limits.people:,} people, and as many groups", people
    return _MAX_REPEATS, f"{_MAX_REPEATS:,} values of one field", None


def _forms(field: FieldDescriptor) -> list[tuple[int, int]]:
    """Each wire type that a field may come in, and what it then holds."""
    if field.message_type:
        return [(DELIMITED, MESSAGE)]
    if field.type in (FieldDescriptor.TYPE_STRING, FieldDescriptor.TYPE_BYTES):
        return [(DELIMITED, NONE)]
    plain = FIXED32 if field.type == FieldDescriptor.TYPE_SFIXED32 else VARINT
    return [(plain, NONE), (DELIMITED, plain)] if field.is_repeated else [(plain, NONE)]


def _varint(raw: bytes, start: int) -> tuple[int, int]:
    """The value, and where the next one starts."""
    value = 0
    for place in range(10):
        byte = raw[start + place]
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return value, start + place + 1
    raise DecodeError


def _check_listed_names(instance: instance_pb2.Instance, limits: Limits) -> None:
    """In the readable form, a name that is only listed, or only in a rule, is a person too."""
    too_many = TooLarge(f"the names listed are past the limit of {limits.people:,} people")
    too_many.past(("max_people", limits.people))
    people = People(instance)
    names = set(people.names()[1])
    room = limits.people - people.count + len(names)
    listed = distinct_spans(people.data, *people.columns["choices"][1:], most=room)
    if listed is None:
        raise too_many
    groups = {group.name for group in instance.groups}
    for mentioned in chain(
        [listed],
        (set(group.members) - groups for group in instance.groups),
        ([pair.right] for pair in chain(instance.forced.pairs, instance.forbidden.pairs)),
    ):
        names.update(mentioned)
        if len(names) > room:
            raise too_many
