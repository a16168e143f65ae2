"""Finding people by name, forgiving the ways in which one name gets typed differently."""

import unicodedata
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from itertools import repeat
from operator import countOf
from typing import Any

import numpy as np

from unpop.errors import quote
from unpop.model.arrays import NOBODY, Indexes
from unpop.model.interning import FEW_STRINGS, Lexicon

_MAX_EXAMPLES = 5


def as_name(value: object) -> str | None:
    """The name that a string or an integer stands for; None for anything else."""
    if isinstance(value, str):
        return str.__str__(value) if value.strip() else None  # str() would misname an enum.
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return str(int(value)) if abs(int(value)) < 10**100 else None
    return None


def are_names(values: Collection[Any]) -> bool:
    """Whether each is already its own :func:`as_name`, settled without a Python call for each."""
    return countOf(map(type, values), str) == len(values) and all(map(str.strip, values))


def not_a_name(value: object) -> str:
    return f"{quote(value)} is not a name: use a non-blank string or an integer"


def tidy(name: str) -> str:
    """A name without stray spaces, its accents composed."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def are_tidy(names: Iterable[str]) -> bool:
    """The usual case, settled without a call per name."""
    together = " ".join(names)
    return tidy(together) == together


def lookalikes(names: Collection[str]) -> list[tuple[str, str]]:
    """The pairs of names that differ only by stray spaces or accent encoding."""
    if are_tidy(names):
        return []
    first: dict[str, str] = {}
    return [
        (other, name) for name in names if (other := first.setdefault(tidy(name), name)) != name
    ]


def close_names(name: str, known: Iterable[str], edits: int = 3) -> list[str]:
    """The known names that are a typo away, the closest first."""
    from rapidfuzz import distance, process

    matches = process.extract(
        name[:200],
        list(known),
        scorer=distance.OSA.distance,
        processor=str.casefold,
        score_cutoff=min(edits, (len(name) + 1) // 3),
        limit=None,
    )
    return [other for other, _, _ in matches if other != name]


def close_spelling(name: str, known: Iterable[str], edits: int = 3) -> str:
    """`` (did you mean 'x'?)`` if a known name is a typo away, else the empty string."""
    close = close_names(name, known, edits)
    return f" (did you mean {quote(close[0])}?)" if close else ""


def examples(first: Iterable[str], total: int) -> str:
    """The first few of ``total`` descriptions, for a warning. Consumes only those it shows."""
    shown = [text for _, text in zip(range(_MAX_EXAMPLES), first, strict=False)]
    more = f" and {total - len(shown):,} more" if total > len(shown) else ""
    return ", ".join(shown) + more


def counted(count: int, one: str, many: str = "") -> str:
    """``1 entry`` or ``2 entries``."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


class Directory:
    """The names of one side, or of everyone, each with its index."""

    def __init__(self, names: Sequence[str], indexes: Sequence[int]) -> None:
        self._names, self._indexes = names, indexes

    @cached_property
    def exact(self) -> dict[str, int]:
        return dict(zip(self._names, self._indexes, strict=True))

    @cached_property
    def _lexicon(self) -> Lexicon:
        return Lexicon(self._names, np.fromiter(self._indexes, np.int32, len(self._names)))

    def numbers_of(self, names: Sequence[str]) -> Indexes:
        """What ``exact`` gives for each, or -1. May raise TypeError if one is not a string."""
        if len(self._names) <= FEW_STRINGS:
            return np.fromiter(map(self.exact.get, names, repeat(NOBODY)), np.int32, len(names))
        return self._lexicon.numbers_of(names)

    @cached_property
    def _folded(self) -> dict[str, list[str]]:
        folded: dict[str, list[str]] = {}
        for name in self.exact:
            folded.setdefault(tidy(name).casefold(), []).append(name)
        return folded

    @cached_property
    def _foldings(self) -> set[str]:
        """The keys of ``_folded``, which are all that it takes to tell a stranger."""
        return set(map(str.casefold, self.exact) if are_tidy(self.exact) else self._folded)

    def has_any_like(self, tidy_names: Iterable[str]) -> bool:
        """Whether :meth:`find` could take any of these for someone here."""
        return not self._foldings.isdisjoint(map(str.casefold, tidy_names))

    def find(self, name: str, respelled: dict[str, str]) -> int | None:
        """The one person meant, ignoring spaces, accent encoding and, failing that, case.

        A match that needed case ignored is recorded in ``respelled``, for a warning.
        """
        if name in self.exact:
            return self.exact[name]
        clean = tidy(name)
        if clean.casefold() not in self._foldings:
            return None
        alike = self._folded[clean.casefold()]
        same_case = [other for other in alike if tidy(other) == clean]
        if len(same_case) == 1:
            return self.exact[same_case[0]]
        if len(alike) == 1:
            respelled[name] = alike[0]
            return self.exact[alike[0]]
        return None


def respelling_warnings(respelled: dict[str, str]) -> list[str]:
    if not respelled:
        return []
    shown = (f"{quote(typed)} as {quote(known)}" for typed, known in respelled.items())
    return [
        f"read {counted(len(respelled), 'name')} differing only by case: "
        + examples(shown, len(respelled))
    ]
