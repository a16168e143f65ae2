"""Numbering the distinct strings among very many, with no Python object made for a repeat.

The strings are spans of one buffer. They go through a hash table with linear probing, which is
never more than half full. The hash has two secret multipliers, drawn once per process, so no file
can be written to collide; the codes do not depend on them. Among strings of one length up to 8
bytes the hash is one-to-one, so only longer strings have their bytes compared.
"""

import os
from collections.abc import Sequence
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from unpop.kernels import Records, inline_step, kernel, prefetch, wide
from unpop.model.arrays import MAX_INDEX, NOBODY, Amounts, Bytes, Indexes, Integers

_Words: TypeAlias = Annotated[NDArray[np.uint64], np.uint64]

_SLOT = np.dtype([("hash", np.uint64), ("length", np.int32), ("number", np.int32)], align=True)
"""``number`` is 1 more than the code, and 0 in an empty slot."""
_Slots: TypeAlias = Annotated[Records, _SLOT]

_SECRETS = np.frombuffer(os.urandom(16), np.uint64) | np.uint64(1)
_FIRST_SLOTS = 1 << 10
_BATCH = 64
"""Spans are hashed this many at a time, so that their slots' cache misses overlap."""
FEW_STRINGS = 500
"""Up to this many, Python's own sets and dicts are done before a kernel could start."""


class Interned(NamedTuple):
    codes: Indexes
    """For each span, its string's index in ``strings``."""
    strings: list[str]
    """The distinct strings, in order of first appearance."""


class _Spans(NamedTuple):
    data: Bytes
    starts: Amounts
    ends: Amounts


class _Pool(NamedTuple):
    """The distinct strings so far, each followed by a zero byte."""

    data: Bytes
    offsets: Amounts


def intern_spans(data: bytes | Bytes, starts: Integers, ends: Integers) -> Interned:
    """Intern each ``data[starts[i]:ends[i]]``, which must be UTF-8. Spans may be empty."""
    codes, distinct, _, pool = _tabulate(_spans_in(data, starts, ends), _FIRST_SLOTS)
    return Interned(codes, _decoded(pool, distinct))


def distinct_spans(data: bytes, starts: Integers, ends: Integers, most: int) -> list[str] | None:
    """The strings of :func:`intern_spans`. None, with memory for few more, if over ``most``."""
    _, distinct, _, pool = _tabulate(_spans_in(data, starts, ends), _FIRST_SLOTS, most)
    return _decoded(pool, distinct) if distinct <= most else None


def _spans_in(data: bytes | Bytes, starts: Integers, ends: Integers) -> _Spans:
    return _Spans(
        np.frombuffer(data, np.uint8),
        np.ascontiguousarray(starts, np.int64),
        np.ascontiguousarray(ends, np.int64),
    )


def _tabulate(
    spans: _Spans, first_slots: int, most: int = MAX_INDEX
) -> tuple[Indexes, int, _Slots, _Pool]:
    """Each span's code, how many are distinct, and the table that holds those.

    It may give up once more than ``most`` are distinct.
    """
    count, size = len(spans.starts), _total_length(spans)
    if size < 0 or count >= MAX_INDEX:
        raise ValueError("the spans are too many, or do not lie within the buffer")
    # Only the pages that the distinct strings reach are ever touched.
    pool = _Pool(np.empty(size + count, np.uint8), np.zeros(count + 1, np.int64))
    codes, hashes = np.empty(count, np.int32), np.empty(_BATCH, np.uint64)
    slots, done, distinct = np.zeros(first_slots, _SLOT), 0, 0
    while True:
        done, distinct = _intern(spans, _SECRETS, hashes, slots, pool, codes, done, distinct)
        if done == count or distinct > most:
            return codes, distinct, slots, pool
        full, slots = slots, np.zeros(4 * len(slots), _SLOT)
        _move_slots(full, slots)


def intern_strings(strings: Sequence[str]) -> Interned:
    """Intern strings that Python holds, sooner than a dict could. TypeError if one is not."""
    return intern_spans(*_spans_of(strings))


class Lexicon:
    """A number for each of some strings, as in a dict, but to be looked up many at a time."""

    def __init__(self, strings: Sequence[str], numbers: Integers) -> None:
        slots = 1 << (2 * (len(strings) + _BATCH)).bit_length()
        codes, distinct, self._slots, self._pool = _tabulate(_spans_of(strings), slots)
        self._secrets = _SECRETS  # Another process, which may unpickle this, has its own.
        self._numbers = np.full(distinct + 1, NOBODY, np.int32)
        self._numbers[codes + 1] = numbers

    def numbers_of(self, strings: Sequence[str]) -> Indexes:
        """Each one's number, or -1 if it has none. TypeError if one is not a string."""
        found, hashes = np.empty(len(strings), np.int32), np.empty(_BATCH, np.uint64)
        _look_up(_spans_of(strings), self._secrets, hashes, self._slots, self._pool, found)
        return self._numbers.take(found)


def surely_distinct(strings: Sequence[str]) -> bool:
    """Whether no two share a hash. Sorting hashes is several times faster than making a set."""
    if len(strings) <= FEW_STRINGS:
        return len(set(strings)) == len(strings)
    hashes = np.empty(len(strings), np.uint64)
    _hash_all(_spans_of(strings), _SECRETS, hashes)
    hashes.sort()
    return bool((hashes[1:] != hashes[:-1]).all())


def _spans_of(strings: Sequence[str]) -> _Spans:
    data = np.frombuffer("\0".join(strings).encode(errors="surrogatepass") + b"\0", np.uint8)
    ends = np.flatnonzero(data == 0)
    if len(ends) != len(strings):  # There are none, or one holds a zero.
        sizes = [len(string.encode(errors="surrogatepass")) + 1 for string in strings]
        ends = np.cumsum(sizes, dtype=np.int64) - 1
    starts = np.zeros_like(ends)
    np.add(ends[:-1], 1, out=starts[1:])
    return _Spans(data, starts, ends)


def _decoded(pool: _Pool, count: int) -> list[str]:
    data = pool.data[: pool.offsets[count]].data
    strings = str(data, "utf-8", "surrogatepass").split("\0")
    strings.pop()
    if len(strings) == count:
        return strings
    offsets = pool.offsets[: count + 1].tolist()
    return [
        str(data[offsets[at] : offsets[at + 1] - 1], "utf-8", "surrogatepass")
        for at in range(count)
    ]


@kernel
def _total_length(spans: _Spans) -> int:
    """The spans' total length, or -1 if any could not be read safely."""
    if len(spans.starts) != len(spans.ends):
        return -1
    total = 0
    for at in range(len(spans.starts)):
        start, end = spans.starts[at], spans.ends[at]
        if start < 0 or end < start or end > len(spans.data) or end - start >= MAX_INDEX:
            return -1
        total += end - start
    return total


@kernel
def _hash_all(spans: _Spans, secrets: _Words, hashes: _Words) -> None:
    for at in range(len(hashes)):
        hashes[at] = _hash(spans.data, spans.starts[at], spans.ends[at], secrets)


@kernel
def _intern(
    spans: _Spans,
    secrets: _Words,
    hashes: _Words,
    slots: _Slots,
    pool: _Pool,
    codes: Indexes,
    done: int,
    distinct: int,
) -> tuple[int, int]:
    """Go on until the spans end or the table must grow. Returns ``done`` and ``distinct``."""
    data, starts, ends, mask = spans.data, spans.starts, spans.ends, len(slots) - 1
    while done < len(codes) and 2 * (distinct + _BATCH) <= len(slots):
        batch = min(_BATCH, len(codes) - done)
        for at in range(batch):
            hashes[at] = _hash(data, starts[done + at], ends[done + at], secrets)
            prefetch(slots, wide(hashes[at]) & mask)
        for at in range(batch):
            start, length = starts[done + at], ends[done + at] - starts[done + at]
            slot = slots[_find(slots, pool, hashes[at], data, start, length)]
            if slot.number == 0:
                _append(pool, distinct, data, start, length)
                distinct += 1
                slot.hash, slot.length, slot.number = hashes[at], length, distinct
            codes[done + at] = slot.number - 1
        done += batch
    return done, distinct


@kernel
def _look_up(
    spans: _Spans, secrets: _Words, hashes: _Words, slots: _Slots, pool: _Pool, found: Indexes
) -> None:
    """Write the ``number`` of each span's slot."""
    data, starts, ends = spans.data, spans.starts, spans.ends
    for done in range(0, len(found), _BATCH):
        batch = min(_BATCH, len(found) - done)
        for at in range(batch):
            hashes[at] = _hash(data, starts[done + at], ends[done + at], secrets)
            prefetch(slots, wide(hashes[at]) & (len(slots) - 1))
        for at in range(batch):
            start, length = starts[done + at], ends[done + at] - starts[done + at]
            found[done + at] = slots[_find(slots, pool, hashes[at], data, start, length)].number


@kernel
def _move_slots(old: _Slots, new: _Slots) -> None:
    mask = len(new) - 1
    for at in range(len(old)):
        if old[at].number:
            place = wide(old[at].hash) & mask
            while new[place].number:
                place = (place + 1) & mask
            new[place] = old[at]


@inline_step
def _find(
    slots: _Slots, pool: _Pool, hashed: np.uint64, data: Bytes, start: int, length: int
) -> int:
    """The string's slot, or the empty one where it belongs."""
    mask = len(slots) - 1
    place = wide(hashed) & mask
    while slots[place].number:
        slot = slots[place]
        alike = slot.hash == hashed and slot.length == length
        if alike and (length <= 8 or _is_at(pool, slot.number - 1, data, start, length)):
            break
        place = (place + 1) & mask
    return place


@inline_step
def _is_at(pool: _Pool, code: int, data: Bytes, start: int, length: int) -> bool:
    """Whether a string of at least 8 bytes is the one with this code, whose length it has."""
    kept = pool.offsets[code]
    differences = _word(pool.data, kept + length - 8) ^ _word(data, start + length - 8)
    for at in range(0, length - 8, 8):
        differences |= _word(pool.data, kept + at) ^ _word(data, start + at)
    return wide(differences) == 0


@inline_step
def _append(pool: _Pool, code: int, data: Bytes, start: int, length: int) -> None:
    kept = pool.offsets[code]
    for at in range(length):
        pool.data[kept + at] = data[start + at]
    pool.data[kept + length] = 0
    pool.offsets[code + 1] = kept + length + 1


@inline_step
def _hash(data: Bytes, start: int, end: int, secrets: _Words) -> np.uint64:
    state = np.uint64(end - start) * secrets[1]
    while end - start > 8:
        state = _mixed(state ^ _word(data, start), secrets)
        start += 8
    last = np.uint64(0)
    if start < end and start + 8 <= len(data):
        last = _word(data, start) << np.uint64(64 - 8 * (end - start))
    else:
        for at in range(start, end):
            last = last >> np.uint64(8) | np.uint64(data[at]) << np.uint64(56)
    return _mixed(state ^ last, secrets)


@inline_step
def _mixed(word: np.uint64, secrets: _Words) -> np.uint64:
    """Each step can be undone, so different words stay different."""
    half = np.uint64(32)
    word = (word ^ word >> half) * secrets[0]
    word = (word ^ word >> half) * secrets[1]
    return np.uint64(word ^ word >> half)


@inline_step
def _word(data: Bytes, start: int) -> np.uint64:
    """Eight bytes, the first lowest. The compiler makes one load of them."""
    word = np.uint64(0)
    for at in range(8):
        word |= np.uint64(data[start + at]) << np.uint64(8 * at)
    return word
