"""The columnar form of an instance, and the checks that make it safe to index with."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from unpop.errors import Problems, quote, refusal
from unpop.model.arrays import (
    MAX_INDEX,
    Amounts,
    Flags,
    Indexes,
    Integers,
    Lists,
    against_previous,
    owners_of,
    positions_in,
)
from unpop.model.interning import surely_distinct
from unpop.model.names import are_names, as_name, close_spelling, not_a_name
from unpop.model.rules import NO_RULES, Rules
from unpop.model.sides import pairs_within_sides

Kind: TypeAlias = Literal["roommates", "marriage", "houses"]
KINDS: tuple[Kind, ...] = get_args(Kind)

MAX_TOTAL_WEIGHT = 500_000_000
"""Keeps every product of two vote counts, and small multiples of it, inside 64 bits."""


class Columns(NamedTuple):
    """An instance as flat arrays whose shapes and ranges have been checked."""

    kind: Kind
    names: tuple[str, ...]
    lists: Lists
    """Any array here that is a view may be the caller's memory: see :func:`owned`."""
    weights: Amounts
    capacities: Amounts
    on_right: Flags | None
    """None where the sides are still to be inferred."""
    rules: Rules = NO_RULES


def checked_kind(kind: object) -> Kind:
    for known in KINDS:
        if isinstance(kind, str) and kind == known:
            return known
    choices = "'roommates', 'marriage' or 'houses'"
    if kind is None:
        raise refusal("kind", f"missing: give {choices}")
    hint = close_spelling(kind, KINDS) if isinstance(kind, str) else ""
    raise refusal("kind", f"{quote(kind)} is not {choices}{hint}")


def integer_column(field: str, values: ArrayLike, length: int | None, limit: int) -> Integers:
    """``values`` as a flat array of ``length`` integers, each in ``range(limit)``."""
    try:
        column = np.asarray(values)
    except (ValueError, TypeError, OverflowError):
        raise refusal(field, "must be a flat sequence of integers") from None
    if column.ndim != 1 or (column.size and column.dtype.kind not in "iub"):
        raise refusal(field, "must be a flat sequence of integers of at most 64 bits")
    if length is not None and len(column) != length:
        raise refusal(field, f"has {len(column):,} values, where {length:,} are needed")
    if column.size and (int(column.min()) < 0 or int(column.max()) >= limit):
        problems = Problems()
        problems.add_each(
            np.flatnonzero((column < 0) | (column >= limit)),
            lambda at: (f"{field}[{at}]", f"{column[at]} is outside 0 to {limit - 1:,}"),
        )
        problems.raise_if_any()
    return column


def checked_columns(
    kind: object,
    names: Sequence[str | int],
    offsets: ArrayLike,
    partners: ArrayLike,
    ranks: ArrayLike | None,
    weights: ArrayLike | None,
    capacities: ArrayLike | None,
    on_right: ArrayLike | None,
) -> Columns:
    """Check a caller's arrays, and copy all but the partners and ranks."""
    known_kind, known_names = checked_kind(kind), _checked_names(names)
    count = len(known_names)

    def amounts(field: str, values: ArrayLike | None, limit: int) -> Amounts:
        if values is None:
            return np.ones(count, np.int64)
        return integer_column(field, values, count, limit).astype(np.int64)

    lists = _checked_lists(count, offsets, partners, ranks)
    sides = None
    if on_right is not None:
        sides = integer_column("on_right", on_right, count, 2).astype(np.bool_)
    _check_sides(known_kind, known_names, lists, sides)
    _check_unique(known_names, sides)
    return Columns(
        known_kind,
        known_names,
        lists,
        amounts("weights", weights, MAX_TOTAL_WEIGHT + 1),
        amounts("capacities", capacities, 2**63),
        sides,
    )


def owned(lists: Lists) -> Lists:
    """The lists, sharing no memory with the caller.

    Copied only once the twins are found, they reuse the pages that the queries took. Lists that
    were rebuilt meanwhile are not copied at all.
    """
    return Lists._make(array if array.flags.owndata else array.copy() for array in lists)


def checked_warnings(warnings: Iterable[str]) -> list[str]:
    given = _as_list("warnings", warnings, "strings")
    if not all(isinstance(warning, str) for warning in given):
        raise refusal("warnings", "must be a sequence of strings")
    return list(given)


def _as_list(field: str, values: object, what: str) -> list[Any]:
    """A caller's values in order. Text would fall into letters, and a set has no order."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, str | bytes | set | frozenset) or not isinstance(values, Iterable):
        raise refusal(field, f"must be a sequence of {what}, not {quote(values)}")
    return values if type(values) is list else list(values)


def _checked_names(names: Sequence[str | int]) -> tuple[str, ...]:
    given = _as_list("names", names, "names")
    if are_names(given):
        return tuple(given)
    known = [name for name in map(as_name, given) if name is not None]
    if len(known) < len(given):
        problems = Problems()
        problems.add_each(
            [at for at, name in enumerate(given) if as_name(name) is None],
            lambda at: (f"names[{at}]", not_a_name(given[at])),
        )
        problems.raise_if_any()
    return tuple(known)


def _checked_lists(
    count: int, offsets: ArrayLike, partners: ArrayLike, ranks: ArrayLike | None
) -> Lists:
    listed = _borrowed(integer_column("partners", partners, None, count))
    if max(count, len(listed)) >= MAX_INDEX // 4:
        raise refusal("partners", f"an instance holds under {MAX_INDEX // 4:,} people and entries")
    starts = integer_column("offsets", offsets, count + 1, len(listed) + 1).astype(np.int64)
    if starts[0] != 0 or starts[-1] != len(listed):
        raise refusal("offsets", f"must start at 0 and end at {len(listed):,}, the entry count")
    if len(falls := (starts[1:] < starts[:-1]).nonzero()[0]):
        raise refusal(f"offsets[{falls[0] + 1}]", "is lower than the offset before it")
    if ranks is None:
        return Lists(starts, listed, positions_in(starts))
    tiers = _borrowed(integer_column("ranks", ranks, len(listed), MAX_INDEX))
    falling = against_previous(np.less, starts, tiers)
    if falling.any():
        raise refusal(f"ranks[{falling.argmax()}]", "falls within a list: lists run best first")
    return Lists(starts, listed, tiers)


def _borrowed(column: Integers) -> Indexes:
    """A view of a checked column if kernels can read it as it lies, and otherwise a copy."""
    if column.dtype in (np.int32, np.uint32) and column.flags.c_contiguous and column.flags.aligned:
        return column.view(np.int32)
    return column.astype(np.int32)


def _check_sides(kind: Kind, names: Sequence[str], lists: Lists, on_right: Flags | None) -> None:
    if on_right is None:
        if kind == "houses" and names:
            raise refusal("on_right", "missing: it must mark the houses")
        return
    problems = Problems()
    if kind == "roommates":
        if on_right.any():
            problems.add("on_right", "roommates have no sides")
    elif kind == "houses" and np.diff(lists.offsets)[on_right].any():
        problems.add_each(
            np.flatnonzero(on_right & (np.diff(lists.offsets) > 0)),
            lambda at: (f"offsets[{at}]", f"house {quote(names[at])} has a list: houses have none"),
        )
    elif pairs_within_sides(lists, on_right):
        owners = owners_of(lists.offsets)
        problems.add_each(
            np.flatnonzero(
                (on_right[owners] == on_right[lists.partners]) & (owners != lists.partners)
            ),
            lambda at: (
                f"partners[{at}]",
                f"{quote(names[owners[at]])} lists {quote(names[lists.partners[at]])}, "
                "who is on the same side",
            ),
        )
    problems.raise_if_any()


def _check_unique(names: Sequence[str], on_right: Flags | None) -> None:
    if surely_distinct(names):
        return
    sides = [False] * len(names) if on_right is None else on_right.tolist()
    uses = Counter(zip(names, sides, strict=True))
    problems = Problems()
    problems.add_each(
        [name for (name, _), times in uses.items() if times > 1],
        lambda name: ("names", f"{quote(name)} is given more than once"),
    )
    problems.raise_if_any()
