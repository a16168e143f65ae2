"""A matching of an instance, validated."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain
from operator import iadd
from typing import Any, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from unpop.errors import Problems, quote, refusal
from unpop.model.acceptable import entries_of
from unpop.model.arrays import NOBODY, Amounts, Indexes, pair_keys
from unpop.model.columns import integer_column
from unpop.model.document.suspects import close_wording
from unpop.model.instance import Instance
from unpop.model.names import (
    as_name,
    close_spelling,
    counted,
    examples,
    not_a_name,
    respelling_warnings,
)
from unpop.model.result import Pair
from unpop.model.rule_checks import check_kept, unacceptable

Pairs: TypeAlias = "Matching | Iterable[Sequence[str | int | None]] | Mapping[Any, Any]"
"""Pairs of names, or a mapping from a name to a partner, a list of partners, or None."""


@dataclass(frozen=True, eq=False, repr=False)
class Matching:
    """Pairs that have been checked against an instance.

    Every function that takes pairs of names takes one of these too, and skips the checks.
    The ``from_`` and ``to_`` methods are public; the fields are for unpop's own use.
    """

    instance: Instance
    entries: Indexes
    """Each pair's entry in the list of its left person (for roommates, the lower index), sorted."""
    warnings: tuple[str, ...] = ()
    origin: str = ""
    """The file that it was read from, if any."""

    @classmethod
    def from_pairs(cls, instance: Instance, pairs: "Pairs | None") -> "Matching":
        """Read pairs of names. A pair may be repeated, and None as a partner means single.

        Order within a pair matters only where the two sides share a name: then it is
        ``[left, right]``. Raises :class:`InputError`.
        """
        if not isinstance(instance, Instance):
            raise refusal("instance", "must be an Instance: see Instance.from_dict")
        if isinstance(pairs, Matching):
            if pairs.instance is instance:
                return pairs
            pairs = pairs.to_pairs()
        rows = pair_rows(pairs)
        respelled: dict[str, str] = {}
        problems = Problems()
        people = _exact_people(instance, rows)
        if people is None:
            people = _people(instance, rows, respelled, problems)
        matching = cls._checked(instance, people[0::2], people[1::2], problems)
        warnings = tuple(respelling_warnings(respelled))
        return replace(matching, warnings=warnings) if warnings else matching

    @classmethod
    def from_indexes(cls, instance: Instance, first: ArrayLike, second: ArrayLike) -> Self:
        """Pair ``first[i]`` with ``second[i]``, both indexes into ``instance.names``."""
        count = len(instance.names)
        a = integer_column("matching.first", first, None, count).astype(np.int32)
        b = integer_column("matching.second", second, len(a), count).astype(np.int32)
        return cls._checked(instance, a, b, Problems())

    @classmethod
    def _checked(cls, instance: Instance, a: Indexes, b: Indexes, problems: Problems) -> Self:
        swap = a > b if instance.kind == "roommates" else instance.on_right[a]
        if np.count_nonzero(swap):
            a, b = np.where(swap, b, a), np.where(swap, a, b)
        entries = entries_of(instance.lists, a, b)
        entries.sort()
        # Some pair is wrong, or shares its left person and so may be repeated.
        if len(a) and (entries[0] == NOBODY or np.count_nonzero(np.bincount(a)) < len(a)):
            pairs = np.sort(pair_keys(a, b))
            pairs = pairs[np.diff(pairs, prepend=-1) != 0]  # Far faster than np.unique.
            a, b = (pairs >> 32).astype(np.int32), pairs.astype(np.int32)
            entries = entries_of(instance.lists, a, b)
            problems.add_each(
                np.flatnonzero(entries == NOBODY),
                lambda at: ("matching", unacceptable(instance, a[at], b[at])),
            )
            entries.sort()
        load = np.bincount(np.concatenate([a, b[a != b]]), minlength=len(instance.names))
        _check_capacities(instance, a, b, load, problems)
        check_kept(instance, a, b, load, problems)
        problems.raise_if_any()
        return cls(instance, entries)

    def to_indexes(self) -> tuple[Indexes, Indexes]:
        """The arguments of :meth:`from_indexes`, the left side first."""
        partners = self.instance.partners
        return partners.take(self.instance.twins.take(self.entries)), partners.take(self.entries)

    def to_pairs(self) -> list[Pair]:
        """Pairs of names, the left side first."""
        names = self.instance.names
        first, second = self.to_indexes()
        return [(names[a], names[b]) for a, b in zip(first.tolist(), second.tolist(), strict=True)]

    def __iter__(self) -> Iterator[Pair]:
        return iter(self.to_pairs())

    def __len__(self) -> int:
        return len(self.entries)

    def __repr__(self) -> str:
        return f"<Matching: {counted(len(self), 'pair')}>"


class HasInstance(Protocol):
    """A :class:`unpop.Market`, which the model stands too low to name."""

    @property
    def instance(self) -> Instance: ...

    @property
    def matching(self) -> Matching | None: ...

    def to_dict(self) -> dict[str, Any]: ...


def unpacked(
    market: Instance | HasInstance, matching: "Pairs | None"
) -> "tuple[Instance, Pairs | None]":
    """A market's instance, and its own matching unless another is given."""
    if isinstance(market, Instance):
        return market, matching
    if not isinstance(getattr(market, "instance", None), Instance) or isinstance(market, Matching):
        raise refusal("instance", "must be an Instance or a Market: see Instance.from_dict")
    return market.instance, market.matching if matching is None else matching


def pair_rows(pairs: object) -> list[Any]:
    """Any form of pairs as a list, its rows not yet checked."""
    if isinstance(pairs, Mapping):
        many = (list, tuple, set, frozenset)
        return [
            (name, partner)
            for name, value in pairs.items()
            for partner in (value if isinstance(value, many) else [value])
        ]
    if isinstance(pairs, np.ndarray):
        pairs = pairs.tolist()
    if pairs is None:
        raise refusal("matching", "missing: give the pairs to audit, or [] if nobody is matched")
    if isinstance(pairs, str | bytes) or not isinstance(pairs, Iterable):
        raise refusal("matching", f"must be a list of pairs of names, not {quote(pairs)}")
    return pairs if isinstance(pairs, list) else list(pairs)


def _exact_people(instance: Instance, rows: list[Any]) -> Indexes | None:
    """Everyone in the pairs, flat, if each row is two names spelt exactly; else None."""
    if not set(map(type, rows)) <= {list, tuple} or not set(map(len, rows)) <= {2}:
        return None
    names: list[Any] = reduce(iadd, rows, [])  # Faster than a chain.
    if names and type(names[0]) is int and set(map(type, names)) == {int}:
        names = list(map(as_name, names))
    first, second = instance.directories
    try:
        if first is second:
            people = first.numbers_of(names)
        else:
            ends = first.numbers_of(names[0::2]), second.numbers_of(names[1::2])
            people = np.stack(ends, axis=1).ravel()
    except TypeError:
        return None
    return None if np.count_nonzero(people == NOBODY) else people


def _people(
    instance: Instance, rows: list[Any], respelled: dict[str, str], problems: Problems
) -> Indexes:
    """Everyone in the pairs that could be read, flat. The rest go to ``problems``."""
    directories = instance.directories
    people: list[int] = []
    strangers: list[tuple[int, int, str]] = []
    for at, given in enumerate(rows):
        row = given.tolist() if isinstance(given, np.ndarray) else given
        if not isinstance(row, list | tuple | set | frozenset) or len(row) != 2:
            problems.add(f"matching[{at}]", f"{quote(row)} is not a pair of names")
            continue
        if isinstance(row, set | frozenset) and directories[0] is not directories[1]:
            problems.add(f"matching[{at}]", "the sides share names, so a pair must be ordered")
            continue
        pair = []
        for end, value in enumerate(row):
            if (name := as_name(value)) is None:
                if value is not None:
                    problems.add(f"matching[{at}]", not_a_name(value))
            elif (person := directories[end].find(name, respelled)) is None:
                strangers.append((at, end, name))
            else:
                pair.append(person)
        if len(pair) == 2:
            people += pair

    def describe(stranger: tuple[int, int, str]) -> tuple[str, str]:
        at, end, name = stranger
        where = "in the market"
        if directories[0] is not directories[1]:
            where = f"on the {('left', 'right')[end]} side (pairs are [left, right])"
        # A house that nobody chose is in no list, so Room 7 is no sign of a slip for Room 1.
        is_house = instance.kind == "houses" and _has_applicant(instance, rows[at], end)
        hint = (close_wording if is_house else close_spelling)(name, directories[end].exact)
        if is_house and not hint and not instance.rules.unlisted:
            hint = ": nobody lists it (to accept houses that are not listed, pass --unlisted last)"
        return f"matching[{at}]", f"{quote(name)} is not {where}{hint}"

    problems.add_each(strangers, describe)
    return np.array(people, np.int32)


def _has_applicant(instance: Instance, row: Iterable[object], stranger: int) -> bool:
    """Whether the other name in a pair is someone on the left."""
    name = as_name(list(row)[1 - stranger])
    person = None if name is None else instance.directories[1 - stranger].find(name, {})
    return person is not None and not instance.on_right[person]


def _check_capacities(
    instance: Instance, a: Indexes, b: Indexes, load: Amounts, problems: Problems
) -> None:
    def describe(person: int) -> tuple[str, str]:
        partners = chain(b[a == person], a[b == person])
        shown = examples((quote(instance.names[other]) for other in partners), load[person])
        return "matching", (
            f"{quote(instance.names[person])} is over capacity: "
            f"{counted(load[person], 'partner')} ({shown}) "
            f"for a capacity of {instance.capacities[person]}"
        )

    problems.add_each((load > instance.capacities).nonzero()[0], describe)
