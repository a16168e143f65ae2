"""The instance: who accepts whom, in what order, with what weights and capacities."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from unpop.errors import Problems, quote
from unpop.model.acceptable import Dropped, keep_acceptable, with_indifferent_houses
from unpop.model.arrays import Amounts, Flags, Indexes, owners_of
from unpop.model.columns import MAX_TOTAL_WEIGHT, Columns, Kind, checked_columns, checked_warnings
from unpop.model.document import DOCUMENT_VERSION, read_document
from unpop.model.names import Directory, lookalikes
from unpop.model.sides import infer_sides


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A validated market. Build one with :meth:`from_dict` or :meth:`from_columns`.

    ``kind``, ``names``, ``warnings`` and the ``from_`` and ``to_`` methods are public. The arrays
    are for unpop's own use, and read-only. They hold acceptable pairs alone, each from both ends:
    a house appears as someone of weight 0 who ties all its applicants.
    """

    kind: Kind
    names: tuple[str, ...]
    """Everyone, houses and hospitals included. A name may stand once on each side."""
    warnings: tuple[str, ...]
    offsets: Amounts
    """Person i owns the entries ``offsets[i]:offsets[i + 1]``, best first."""
    partners: Indexes
    ranks: Indexes
    """From 0, equal within a tie, and as written: a dropped entry leaves a gap."""
    twins: Indexes
    """The same pair's entry in the partner's list."""
    back_ranks: Indexes
    """``ranks[twins]``, kept so that both ends' votes can be read in one sequential pass."""
    weights: Amounts
    capacities: Amounts
    """Above 1 only on the right side. Anyone may have 0."""
    on_right: Flags
    """Houses, hospitals, or the second side of a marriage market. No roommate is."""
    dropped: Dropped

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self:
        """Read a JSON document, ignoring its matching. Raises :class:`InputError`."""
        return cls._build(*read_document(document))

    @classmethod
    def from_columns(
        cls,
        kind: str,
        names: Sequence[str | int],
        offsets: ArrayLike,
        partners: ArrayLike,
        *,
        ranks: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        capacities: ArrayLike | None = None,
        on_right: ArrayLike | None = None,
        warnings: Iterable[str] = (),
    ) -> Self:
        """Read flat arrays, the form for large markets. Raises :class:`InputError`.

        Person i lists ``partners[offsets[i]:offsets[i + 1]]``, indexes into ``names``, best first.
        ``ranks`` has a value per entry, from 0 and equal within a tie; without it lists are strict.
        The rest have a value per person. ``on_right`` marks the houses, or the second side of a
        marriage market, which is inferred if left out. ``warnings`` are repeated in results.
        """
        columns = checked_columns(
            kind, names, offsets, partners, ranks, weights, capacities, on_right
        )
        return cls._build(columns, columns.capacities != 1, checked_warnings(warnings))

    @classmethod
    def _build(cls, columns: Columns, has_capacity: Flags, warnings: list[str]) -> Self:
        kind, names, lists, weights, capacities, on_right = columns
        _check_encodable(names)
        nobody = np.zeros(len(names), np.bool_)
        houses = on_right if kind == "houses" and on_right is not None else nobody
        if kind == "houses":
            lists, weights = with_indifferent_houses(lists), np.where(houses, 0, weights)
        lists, twins, dropped, drops = keep_acceptable(lists, names, ~houses)
        if on_right is None and kind == "marriage":
            on_right = infer_sides(lists, names, capacities, has_capacity)
        instance = cls(
            kind,
            names,
            (*warnings, *drops),
            *lists,
            twins,
            lists.ranks[twins],
            weights,
            capacities,
            nobody if on_right is None else on_right,
            dropped,
        )
        instance._check_amounts()
        instance.__setstate__(vars(instance))
        return instance

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Make the arrays read-only, which a copy or a pickle would undo."""
        vars(self).update(state)
        for value in state.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def _check_amounts(self) -> None:
        cause = {
            "roommates": "roommates have no capacities",
            "marriage": "only one side may have capacities, as many-to-many is not supported",
            "houses": "only houses have capacities, as many-to-many is not supported",
        }[self.kind]
        problems = Problems()
        problems.add_each(
            np.flatnonzero((self.capacities > 1) & ~self.on_right),
            lambda person: (
                f"capacities[{quote(self.names[person])}]",
                f"{quote(self.names[person])} has capacity {self.capacities[person]}: {cause}",
            ),
        )
        if self.total_weight > MAX_TOTAL_WEIGHT:
            heaviest = self.names[int(np.argmax(self._votes))]
            problems.add(
                "weights",
                f"the total weight is {self.total_weight:,} ({quote(heaviest)} has the most), "
                f"above the limit of {MAX_TOTAL_WEIGHT:,}: divide every weight by the same number",
            )
        problems.raise_if_any()

    @cached_property
    def seats(self) -> Amounts:
        """How many partners each person could have: the capacity, or fewer if few accept them."""
        seats: Amounts = np.minimum(self.capacities, np.diff(self.offsets))
        seats.flags.writeable = False
        return seats

    @property
    def _votes(self) -> Amounts:
        return self.weights * np.where(self.capacities == 1, 1, self.seats)

    @cached_property
    def total_weight(self) -> int:
        """Everyone's weight, a hospital's once per seat that could be filled."""
        return int(self._votes.sum())

    @cached_property
    def owners(self) -> Indexes:
        """For each entry, the person whose list holds it."""
        return owners_of(self.offsets)

    @cached_property
    def directories(self) -> tuple[Directory, Directory]:
        """Where to look up a pair's first and second name: one place unless sides share a name."""
        everyone = Directory(self.names, range(len(self.names)))
        if len(everyone.exact) == len(self.names):
            return everyone, everyone
        left, right = (np.flatnonzero(self.on_right == side).tolist() for side in (False, True))
        return (
            Directory([self.names[person] for person in left], left),
            Directory([self.names[person] for person in right], right),
        )

    def to_columns(self) -> dict[str, Any]:
        """The keyword arguments of :meth:`from_columns` that rebuild this instance."""
        offsets, partners, ranks = self.offsets, self.partners, self.ranks
        if self.kind == "houses":
            written = ~self.on_right[self.owners]
            partners, ranks = partners[written], ranks[written]
            offsets = np.concatenate([[0], np.cumsum(np.diff(offsets) * ~self.on_right)])
        return {
            "kind": self.kind,
            "names": self.names,
            "offsets": offsets,
            "partners": partners,
            "ranks": ranks,
            "weights": self.weights,
            "capacities": self.capacities,
            "on_right": None if self.kind == "roommates" else self.on_right,
            "warnings": self.warnings,
        }

    def to_dict(self) -> dict[str, Any]:
        """A JSON document of this instance, without the entries that were dropped."""
        left, right = (np.flatnonzero(self.on_right == side).tolist() for side in (False, True))
        document: dict[str, Any] = {"version": DOCUMENT_VERSION, "kind": self.kind}
        weights: dict[str, Any]
        if self.kind == "marriage" and len(set(self.names)) < len(self.names):
            document |= {"left": self._lists(left), "right": self._lists(right)}
            sides = {"left": left, "right": right}
            weights = {
                key: table
                for key, side in sides.items()
                if (table := self._other_than_one(self.weights, side))
            }
        else:
            voters = left if self.kind == "houses" else left + right
            document["preferences"] = self._lists(voters)
            weights = self._other_than_one(self.weights, voters)
        capacities = self._other_than_one(self.capacities, right)
        # Houses have no lists, so only a full table vouches for how each one is spelt.
        if self.kind == "houses" and (capacities or lookalikes([self.names[at] for at in right])):
            capacities = {self.names[house]: int(self.capacities[house]) for house in right}
        optional = {"weights": weights, "capacities": capacities}
        return document | {key: table for key, table in optional.items() if table}

    def _other_than_one(self, amounts: Amounts, people: list[int]) -> dict[str, int]:
        return {self.names[i]: int(amounts[i]) for i in people if amounts[i] != 1}

    def _lists(self, people: list[int]) -> dict[str, Sequence[str | list[str]]]:
        # A document gives capacities to one side. On the other, 0 is written as an empty list.
        absent = (self.capacities == 0) & ~self.on_right
        starts = self.offsets[:-1].tolist()
        ends = np.where(absent, self.offsets[:-1], self.offsets[1:]).tolist()
        listed, ranks = np.array(self.names, object)[self.partners].tolist(), self.ranks.tolist()
        spans = ((person, slice(starts[person], ends[person])) for person in people)
        return {self.names[person]: _tiers(listed[span], ranks[span]) for person, span in spans}

    def __repr__(self) -> str:
        pairs = len(self.partners) // 2
        return f"<Instance: {self.kind}, {len(self.names):,} names, {pairs:,} acceptable pairs>"


def _tiers(names: list[str], ranks: list[int]) -> Sequence[str | list[str]]:
    """One list as a document writes it, each tie an inner list."""
    if len(set(ranks)) == len(ranks):
        return names
    tiers: dict[int, list[str]] = {}
    for rank, name in zip(ranks, names, strict=True):
        tiers.setdefault(rank, []).append(name)
    return [tier if len(tier) > 1 else tier[0] for tier in tiers.values()]


def _check_encodable(names: Sequence[str]) -> None:
    """JSON can spell half a surrogate pair, which no UTF-8 output could hold."""
    try:
        "".join(names).encode()
    except UnicodeEncodeError:
        problems = Problems()
        problems.add_each(
            [name for name in names if name.encode(errors="ignore").decode() != name],
            lambda name: ("names", f"{quote(name)} is not valid Unicode"),
        )
        problems.raise_if_any()
