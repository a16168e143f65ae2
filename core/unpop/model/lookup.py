"""Finding very many names at once. A dict would miss the processor's cache on nearly every one."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from unpop.model.arrays import NOBODY, Indexes

_Words: TypeAlias = NDArray[np.uint64]

_MOST_WORDS = 8
_CHUNK = 1 << 14
_LOW_BYTES = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)
_MIX = np.uint64(0x9E3779B97F4A7C15)


class NameTable:
    """A hash table without chaining. It proposes a name, which stands only if every byte agrees."""

    def __init__(self, indexes: Mapping[str, int]) -> None:
        names = [name for name in indexes if "\0" not in name]
        self._width = min(_MOST_WORDS, max(map(len, names), default=0) // 8 + 1)
        self._bits = len(names).bit_length() + 3
        # Row 0 is for empty slots. No name that ends within the row could equal it.
        self._words = np.full((len(names) + 1, self._width), ~np.uint64(0))
        self._indexes = np.array([NOBODY, *map(indexes.__getitem__, names)], np.int32)
        self._rows = np.zeros(1 << self._bits, np.int32)
        if (words := self._pack(names)) is not None:
            self._words[1:] = words
            self._rows[self._slots(words)] = np.arange(1, len(names) + 1)

    def find_all(self, names: Sequence[str]) -> Indexes:
        """Each name's index, or -1 for the caller to look up: a name unknown, long or unlucky.

        Raises TypeError if one is not a string.
        """
        found = np.full(len(names), NOBODY, np.int32)
        for start in range(0, len(names), _CHUNK):
            if (words := self._pack(names[start : start + _CHUNK])) is not None:
                rows = self._rows.take(self._slots(words))
                ends_within = words[:, -1] >> 56 == 0
                same = (self._words.take(rows, axis=0) == words).all(axis=1) & ends_within
                found[start : start + _CHUNK] = np.where(same, self._indexes.take(rows), NOBODY)
        return found

    def _pack(self, names: Sequence[str]) -> _Words | None:
        """A row per name: its first bytes, padded with zeros. None if a name holds a zero."""
        padding = 8 * self._width
        text = "\0".join(names).encode(errors="surrogatepass") + bytes(1 + padding)
        ends = np.flatnonzero(np.frombuffer(text, np.uint8, len(text) - padding) == 0)
        if len(ends) != len(names):
            return None
        starts = np.concatenate([[0], ends[:-1] + 1])[:, None] + np.arange(0, padding, 8)
        from_each_byte: _Words = np.ndarray(len(text) - 7, "<u8", text, strides=1)
        words: _Words = from_each_byte[starts] & _LOW_BYTES[np.clip(ends[:, None] - starts, 0, 8)]
        return words

    def _slots(self, words: _Words) -> NDArray[np.intp]:
        mixed = np.zeros(len(words), np.uint64)
        for word in words.T:
            mixed = (mixed ^ word ^ (word >> 29)) * _MIX
        return (mixed >> (64 - self._bits)).astype(np.intp)
