"""From one person's ranks or scores to a list, best first."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from operator import itemgetter
from typing import TypeAlias

from unpop.formats.options import Numbers

Tiers: TypeAlias = list[str | list[str]]
"""A list as the JSON document has it: an inner list is a tie."""

DECIMALS = 9
"""Numbers that agree to this many decimals tie, so that float noise decides nothing."""


def ranked(values: Mapping[str, float], numbers: Numbers, least: float) -> Tiers:
    """The names in order, without those whose number is below ``least``."""
    rounded = ((round(value, DECIMALS), name) for name, value in values.items())
    kept = [entry for entry in rounded if entry[0] >= least]
    kept.sort(key=itemgetter(0), reverse=numbers == "scores")
    return as_tiers([name for _, name in tie] for _, tie in groupby(kept, key=itemgetter(0)))


def may_count_from_zero(everyone: Mapping[str, Mapping[str, float]], same_side: bool) -> bool:
    """Whether all have exactly one rank of 0, as if it were the best rather than "nobody"."""
    zeros = (
        sum(value == 0 for name, value in values.items() if name != owner or not same_side)
        for owner, values in everyone.items()
        if values
    )
    return set(zeros) == {1}


def as_tiers(groups: Iterable[list[str]]) -> Tiers:
    return [group if len(group) > 1 else group[0] for group in groups if group]


def groups_of(tiers: Tiers) -> list[list[str]]:
    return [tier if isinstance(tier, list) else [tier] for tier in tiers]


def flattened(tiers: Tiers) -> list[str]:
    return [name for group in groups_of(tiers) for name in group]
