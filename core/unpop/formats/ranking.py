"""From one person's ranks or scores to a list, best first."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from unpop.errors import quote, refusal
from unpop.formats.options import Numbers, Options, Remarks
from unpop.formats.tables import headings
from unpop.model.names import counted

Values: TypeAlias = dict[str, dict[str, float]]
"""For each person, the number that they give each name."""
Tiers: TypeAlias = list[str | list[str]]
"""A list as the JSON document has it: an inner list is a tie."""

DECIMALS = 9
"""Numbers that agree to this many decimals tie, so that float noise decides nothing."""


def numbers_of(origin: str, heading: str, options: Options, remarks: Remarks) -> Numbers:
    """Ranks or scores, from the flag or else from the heading, never from the numbers."""
    meant = headings.numbers_meant(heading)
    if options.numbers is None:
        if meant is None:
            raise refusal(
                origin,
                "the numbers could be ranks (1 is best) or scores (the highest is best): "
                "give --numbers ranks or --numbers scores",
            )
        return meant
    if meant not in (None, options.numbers):
        remarks.warn(origin, f"read {quote(heading)} as {options.numbers}, as --numbers says")
    return "ranks" if options.numbers == "ranks" else "scores"


def to_lists(
    origin: str,
    values: Values,
    numbers: Numbers,
    options: Options,
    remarks: Remarks,
    every_pair: bool,
) -> dict[str, Any]:
    """Everyone's list. ``every_pair`` says that the table has a cell even for unwanted pairs."""
    same_side = options.kind == "roommates"
    if numbers == "ranks" and options.count_from is None and may_count_from_zero(values, same_side):
        settle = "give --count-from 0 if it is the best rank, or --count-from 1 if it means nobody"
        if not every_pair:
            raise refusal(origin, f"everyone has one rank of 0: {settle}")
        remarks.warn(origin, f"everyone has one rank of 0, read as unacceptable: {settle}")
    # Someone who is given a row of their own has been considered, however low the score.
    by_default = numbers == "scores" and not every_pair
    keep_zero = by_default if options.count_from is None else options.count_from == 0
    least = (-math.inf if numbers == "scores" else 0) if keep_zero else 1 / 10**DECIMALS
    if options.count_from is None:
        low = [value for given in values.values() for value in given.values() if value <= 0]
        if keep_zero and low:
            what = counted(len(low), "score")
            remarks.warn(
                origin, f"read {what} of 0 or less as acceptable; --count-from 1 drops them"
            )
        elif negative := sum(value < 0 for value in low):
            remarks.warn(origin, f"read {counted(negative, 'negative number')} as unacceptable")
    return {person: ranked(given, numbers, least) for person, given in values.items()}


def ranked(values: Mapping[str, float], numbers: Numbers, least: float) -> Tiers:
    """The names in order, without those whose number is below ``least``."""
    ties: dict[float, list[str]] = {}
    for name, value in values.items():
        ties.setdefault(round(value, DECIMALS) if value % 1 else value, []).append(name)
    return as_tiers([ties[n] for n in sorted(ties, reverse=numbers == "scores") if n >= least])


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
    return [name for tier in tiers for name in (tier if isinstance(tier, list) else (tier,))]
