"""Figures and votes in words, for the terminal and the report. Needs no instance: a job's has none.

The command imports this before it reads its flags, so the model, and NumPy, load only on use.
"""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

from unpop.model.captions import ordinal as ordinal

if TYPE_CHECKING:
    from unpop.model.chain import Chain
    from unpop.model.facts import Vote
    from unpop.model.result import Move, Ratio, Result
    from unpop.report.nouns import Words

_MOST_CHOICES = 10
_BANDS = (0, 1, 2, 3, 4, 5, 10, 20, 50, 100, 200, 500)
VOTES = {1: "would switch", 0: "indifferent", -1: "would object"}


def factor_text(factor: Ratio) -> str:
    """``3``, ``7/2 (3.5)``, ``1/3 (about 0.333)`` or ``infinite``."""
    if factor == math.inf:
        return "infinite"
    factor = Fraction(factor)
    if factor.denominator == 1:
        return str(factor)
    # Rounding must not carry the value onto 0 or 1, where its meaning changes.
    places = next(n for n in range(3, 20) if round(factor, n) not in (0, 1))
    rounded = round(factor, places)
    decimal = f"{float(rounded):.{places}f}".rstrip("0").rstrip(".")
    return f"{factor} ({'' if rounded == factor else 'about '}{decimal})"


def position(ratio: Ratio) -> float:
    """Where to draw a ratio on an axis with 0 at 0, 1 in the middle and infinity at 1."""
    return 0.5 + math.atan(math.log2(ratio) / 2) / math.pi if ratio else 0.0


def bands(worst: int, coarse: bool = False) -> list[tuple[str, slice]]:
    """The choices up to ``worst``, one by one if they are few, and else in widening bands."""
    ends = _BANDS[:1] + _BANDS[-6:] if coarse else _BANDS
    starts = range(worst) if worst <= _MOST_CHOICES else [end for end in ends if end < worst]
    return [
        (ordinal(start + 1) + f" to {ordinal(end)}" * (end > start + 1), slice(start, end))
        for start, end in pairwise([*starts, worst])
    ]


def verdict(result: Result) -> str:
    """``popular``, or ``not popular`` and how badly."""
    if result.factor == math.inf:
        return "not popular, and not Pareto optimal"
    return "popular" if result.popular else "not popular"


def vote_sentence(chain: Chain | None) -> str:
    """How a vote between the matching and its strongest rival would go."""
    if chain is None:
        return "No other matching is possible, so it has no rival."
    gained, lost = chain.tally(1), chain.tally(-1)
    score = f"{gained:,} {'vote' if gained == 1 else 'votes'} to {lost:,}"
    if gained > lost:
        opening = f"The strongest rival wins by {score}"
    elif gained < lost:
        opening = f"Every rival loses. The strongest gets {score}"
    elif gained:
        opening = f"No rival wins. The strongest draws, {score}"
    else:
        opening = "No rival wins. The strongest gets no vote either way, which counts as a draw"
    switch, against = (int((chain.votes == vote).sum()) for vote in (1, -1))
    return f"{opening}: {_heads(switch)} would switch, {_heads(against)} would object."


def vote_notes(chain: Chain | None, words: Words) -> list[str]:
    """What a reader needs to know where votes are not one per person."""
    from unpop.model.facts import Vote

    if chain is None:
        return []
    voters, vote, notes = chain[chain.votes != 0], Vote.of(chain), []
    if words.seated & {*vote.better_off, *vote.worse_off}:
        notes.append(
            f"For: {words.heads(vote.better_off)}. Against: {words.heads(vote.worse_off)}."
        )
    elif len(set(zip(voters.people.tolist(), voters.sides.tolist(), strict=True))) < len(voters):
        notes.append("Whoever has several seats is counted once per seat.")
    if (voters.weights != 1).any():
        notes.append("Votes are weighted.")
    return notes


def change_sentences(vote: Vote, words: Words) -> list[str]:
    """How the vote on a change would go, then who is better off and who is worse off."""
    gained, lost = vote.votes_for, vote.votes_against
    score = f"{gained:,} {'vote' if gained == 1 else 'votes'} to {lost:,}"
    outcome = "wins by" if gained > lost else "loses by" if gained < lost else "draws,"
    heads = sum(vote.better_off.values()), sum(vote.worse_off.values())
    return [
        f"The change {outcome} {score}." + " Votes are weighted." * (heads != (gained, lost)),
        f"Better off: {words.heads(vote.better_off)}.",
        f"Worse off: {words.heads(vote.worse_off)}.",
    ]


def factor_meaning(factor: Ratio) -> str:
    """What the factor says, for a reader who has never met one."""
    if factor == math.inf:
        return "Not Pareto optimal: some can gain at no cost to anyone whose vote counts."
    if factor == 0:
        return "No other matching would get a single vote."
    if factor == 1:
        return "The best that another matching can do is to draw with it."
    odds = Fraction(factor)
    return (
        "The best odds that another matching gets in a vote against it: "
        f"{odds.numerator:,} to {odds.denominator:,}."
    )


def margin_meaning(margin: int) -> str:
    if not margin:
        return "no rival gets more votes for than against"
    return "the most votes by which any rival wins, however much it changes"


def is_house(move: Move) -> bool:
    """Houses alone rank nobody."""
    return not (move.rank_before or move.rank_after or move.unlisted_before or move.unlisted_after)


def choice(rank: int | None, unlisted: bool) -> str:
    """``2nd`` or ``unlisted``; nothing where there is no partner, or no list."""
    return "unlisted" if unlisted else ordinal(rank) if rank else ""


def _heads(count: int) -> str:
    return f"{count:,}" if count else "nobody"
