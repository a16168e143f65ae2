"""A comparison in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from unpop.report.text import table
from unpop.report.wording import factor_text, ordinal

if TYPE_CHECKING:
    from unpop.comparing import Comparison

_MOST_RANKS = 10
"""Lower choices share one row. JSON holds them all."""


def comparison_lines(comparison: Comparison) -> list[str]:
    """A column of figures per matching, then the vote between every two."""
    return [*table(_summary_rows(comparison)), *_vote_lines(comparison)]


def _summary_rows(comparison: Comparison) -> Iterator[list[str]]:
    summaries = list(comparison.matchings.values())
    yield ["", *comparison.matchings]
    yield ["factor", *(factor_text(each.factor) for each in summaries)]
    yield ["margin", *(f"{each.margin:,}" for each in summaries)]
    yield ["pairs", *(f"{each.size:,}" for each in summaries)]
    yield ["blocking pairs", *(f"{each.blocking_pairs:,}" for each in summaries)]
    sides = summaries[0].rank_profile
    for side in sides:
        prefix = f"{side}: " if len(sides) > 1 else ""
        profiles = [each.rank_profile[side] for each in summaries]
        worst = max(len(profile.choices) for profile in profiles)
        for rank in range(1, min(worst, _MOST_RANKS) + 1):
            rest = rank == _MOST_RANKS < worst
            counts = (sum(p.choices[rank - 1 : worst if rest else rank]) for p in profiles)
            name = f"{prefix}{ordinal(rank)} {'or lower' if rest else 'choice'}"
            yield [name, *(f"{count:,}" for count in counts)]
        if unlisted := [each.unlisted[side] for each in summaries if each.unlisted]:
            yield [f"{prefix}unlisted", *(f"{count:,}" for count in unlisted)]
        yield [f"{prefix}unmatched", *(f"{profile.single:,}" for profile in profiles)]


def _vote_lines(comparison: Comparison) -> list[str]:
    labels = list(comparison.matchings)
    if len(labels) < 2:
        return []
    rows = [
        [rival, *("{:,} to {:,}".format(*votes[old]) if old in votes else "-" for old in labels)]
        for rival, votes in comparison.votes.items()
    ]
    heading = "Votes for and against changing to the row's matching from the column's:"
    return ["", heading, *table([["", *labels], *rows])]
