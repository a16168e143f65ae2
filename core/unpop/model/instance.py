"""The instance: who accepts whom, in what order, with what weights and capacities."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from unpop.errors import Problems, quote, refusal
from unpop.model.acceptable import (
    Dropped,
    entries_of,
    keep_acceptable,
    without_pairs,
)
from unpop.model.arrays import UNRANKED, Amounts, Flags, Indexes, Lists, owners_of
from unpop.model.captions import NO_CAPTIONS, Captions
from unpop.model.columns import (
    MAX_TOTAL_WEIGHT,
    Columns,
    Kind,
    checked_columns,
    checked_warnings,
    owned,
)
from unpop.model.completion import complete
from unpop.model.document import read_document, write_document
from unpop.model.interning import surely_distinct
from unpop.model.names import Directory
from unpop.model.rule_checks import check_rules
from unpop.model.rule_columns import checked_rules, rule_columns
from unpop.model.rules import NO_RULES, RULE_KEYS, Rules
from unpop.model.sides import Hints, infer_sides


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A validated market. Build one with :meth:`from_dict` or :meth:`from_columns`.

    ``kind``, ``names``, ``warnings`` and the ``from_`` and ``to_`` methods are public. The arrays
    are for unpop's own use, and read-only. They hold acceptable pairs alone, each from both ends:
    a house appears as someone of weight 0 who ties all its applicants. Under ``unlisted`` the lists
    are complete. A forbidden pair is in no list.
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
    """Above 1 only in a market of two sides. Anyone may have 0."""
    on_right: Flags
    """Houses, hospitals, or the second side of a marriage market. No roommate is."""
    dropped: Dropped
    rules: Rules = NO_RULES
    unlisted_ranks: tuple[int, int] = (UNRANKED, UNRANKED)
    """The rank of every unlisted partner, in the left side's lists and in the right's."""
    _written: Lists | None = None
    captions: Captions = NO_CAPTIONS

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
        unlisted: str | None = None,
        rivals: str | None = None,
        forced: ArrayLike | None = None,
        forbidden: ArrayLike | None = None,
        minimums: ArrayLike | None = None,
        groups: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> Self:
        """Read flat arrays, the form for large markets. Raises :class:`InputError`.

        Person i lists ``partners[offsets[i]:offsets[i + 1]]``, indexes into ``names``, best first.
        ``ranks`` has a value per entry, from 0 and equal within a tie; without it lists are strict.
        The rest have a value per person. ``on_right`` marks the houses, or the second side of a
        marriage market, which is inferred if left out. ``warnings`` are repeated in results.
        The arrays are copied, and nothing may change them until the call returns.

        The rules are the document's, with indexes for names. ``capacities`` and ``minimums`` speak
        of both sides, and capacities above 1 on both need ``on_right``. A member of a group is a
        person's index or a group's name.
        """
        columns = checked_columns(
            kind, names, offsets, partners, ranks, weights, capacities, on_right
        )
        rules = checked_rules(columns.names, unlisted, rivals, forced, forbidden, minimums, groups)
        if kind == "roommates" and (rules.groups or rules.minimums is not None):
            key = "groups" if rules.groups else "minimums"
            raise refusal(key, "this rule needs two sides, and roommates have none")
        nobody = np.zeros(len(columns.names), np.bool_)
        grouped = rules.groups.of_person >= 0 if rules.groups else nobody
        hints = Hints(columns.capacities != 1, nobody, grouped)
        return cls._build(columns._replace(rules=rules), hints, checked_warnings(warnings))

    @classmethod
    def _build(cls, columns: Columns, hints: Hints, warnings: list[str]) -> Self:
        kind, names, lists, weights, capacities, on_right, rules = columns
        _check_encodable(names, "names")
        _check_encodable(rules.groups.names if rules.groups else (), "groups")
        nobody = np.zeros(len(names), np.bool_)
        houses = on_right if kind == "houses" and on_right is not None else nobody
        if kind == "houses":
            weights = np.where(houses, 0, weights)
        lists, twins, dropped, notes = keep_acceptable(lists, names, houses, rules.unlisted)
        lists = owned(lists)
        if on_right is None and kind == "marriage":
            on_right, doubts = infer_sides(lists, names, capacities, hints, rules.unlisted)
            notes += doubts
        on_right = nobody if on_right is None else on_right

        written, last = lists, (UNRANKED, UNRANKED)
        if rules.unlisted:
            lists, twins, last = complete(lists, None if kind == "roommates" else on_right)
        if len(rules.forced) or len(rules.forbidden):
            forced, forbidden = (_ordered(p, on_right) for p in (rules.forced, rules.forbidden))
            rules = replace(rules, forced=forced, forbidden=forbidden)
        if len(rules.forbidden):
            lists, twins = without_pairs(lists, twins, rules.forbidden)
        instance = cls(
            kind,
            names,
            (*warnings, *notes),
            *lists,
            *twins,
            weights,
            capacities,
            on_right,
            dropped,
            rules,
            last,
            None if written is lists else written,
        )
        instance._check()
        instance.__setstate__(vars(instance))
        return instance

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "directories"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Make the arrays read-only, which a copy or a pickle would undo."""
        vars(self).update(state)
        vars(self).pop("directories", None)  # An earlier release pickled this cache too.
        rules, groups = vars(self.rules), vars(self.rules.groups) if self.rules.groups else {}
        for value in (*state.values(), *rules.values(), *groups.values(), *(self._written or ())):
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def _check(self) -> None:
        problems = Problems()
        problems.add_each(
            (self.capacities > 1).nonzero()[0] if self.kind == "roommates" else (),
            lambda person: (
                f"capacities[{quote(self.names[person])}]",
                f"{quote(self.names[person])} has capacity {self.capacities[person]}: "
                "roommates have no capacities",
            ),
        )
        if self.rule_keys:
            check_rules(self, problems)
        if self.total_weight > MAX_TOTAL_WEIGHT:
            heaviest = self.names[int(np.argmax(self._votes))]
            problems.add(
                "weights",
                f"the total weight is {self.total_weight:,} ({quote(heaviest)} has the most), "
                f"above the limit of {MAX_TOTAL_WEIGHT:,}: divide every weight by the same number",
            )
        problems.raise_if_any()

    @cached_property
    def rule_keys(self) -> tuple[str, ...]:
        """The document's key for each rule in force."""
        if self.rules is NO_RULES and not np.count_nonzero(self.capacities > 1):
            return ()
        rules, left = self.rules, ~self.on_right
        bound = np.zeros(len(left), np.bool_) if rules.minimums is None else rules.minimums > 0
        in_force = {
            "unlisted": rules.unlisted,
            "rivals": rules.as_many,
            "forced": len(rules.forced),
            "forbidden": len(rules.forbidden),
            "minimums": (bound & ~left).any(),
            "left_capacities": ((self.capacities > 1) & left).any(),
            "left_minimums": (bound & left).any(),
            "groups": rules.groups,
        }
        return tuple(key for key in RULE_KEYS if in_force[key])

    @property
    def lists(self) -> Lists:
        return Lists(self.offsets, self.partners, self.ranks)

    @property
    def written(self) -> Lists:
        """The lists before any rule completed them or took a pair out."""
        return self.lists if self._written is None else self._written

    @cached_property
    def forced_entries(self) -> Indexes:
        """Each forced pair's entry, as ``Matching.entries`` gives it."""
        return entries_of(self.lists, *self.rules.forced.T)

    @cached_property
    def seats(self) -> Amounts:
        """How many partners each person could have: the capacity, or fewer if few accept them."""
        seats: Amounts = np.minimum(self.capacities, self.offsets[1:] - self.offsets[:-1])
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
    def shown_names(self) -> tuple[str, ...]:
        """``names`` as people should read them: see :class:`Captions`."""
        if not (self.captions.names or any(self.captions.words)):
            return self.names
        return tuple(map(self.captions.show, self.names, self.on_right.tolist()))

    @cached_property
    def directories(self) -> tuple[Directory, Directory]:
        """Where to look up a pair's first and second name: one place unless sides share a name."""
        everyone = Directory(self.names, range(len(self.names)))
        if surely_distinct(self.names) or len(everyone.exact) == len(self.names):
            return everyone, everyone
        left, right = (np.flatnonzero(self.on_right == side).tolist() for side in (False, True))
        return (
            Directory([self.names[person] for person in left], left),
            Directory([self.names[person] for person in right], right),
        )

    def to_columns(self) -> dict[str, Any]:
        """The keyword arguments of :meth:`from_columns` that rebuild this instance."""
        offsets, partners, ranks = self.written
        if self.kind == "houses":
            written = ~self.on_right[owners_of(offsets)]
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
            **rule_columns(self.rules),
        }

    def to_dict(self) -> dict[str, Any]:
        """A JSON document of this instance, without the entries that were dropped."""
        return write_document(self)

    def __repr__(self) -> str:
        pairs = len(self.partners) // 2
        return f"<Instance: {self.kind}, {len(self.names):,} names, {pairs:,} acceptable pairs>"


def _ordered(pairs: Indexes, on_right: Flags) -> Indexes:
    """Each pair once, in order, with its left side or else its lower index first."""
    pairs = np.sort(pairs, axis=1)
    ordered: Indexes = np.unique(np.where(on_right[pairs[:, :1]], pairs[:, ::-1], pairs), axis=0)
    return ordered


def _check_encodable(names: Sequence[str], field: str) -> None:
    """JSON can spell half a surrogate pair, which no UTF-8 output could hold."""
    try:
        "".join(names).encode()
    except UnicodeEncodeError:
        problems = Problems()
        problems.add_each(
            [name for name in names if name.encode(errors="ignore").decode() != name],
            lambda name: (field, f"{quote(name)} is not valid Unicode"),
        )
        problems.raise_if_any()
