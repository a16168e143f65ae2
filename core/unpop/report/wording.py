"""A result in words, for the terminal and the report. Needs no instance: a job's has none."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from unpop.report.text import table

if TYPE_CHECKING:
    from unpop.model.result import Move, Pair, Ratio, Result, Rival

MOST_ROWS = 40
"""Longer lists are cut short on the terminal. JSON and the report hold them whole."""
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


def ordinal(number: int) -> str:
    suffix = "th" if 11 <= number % 100 <= 13 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10)
    return f"{number}{suffix or 'th'}"


def verdict(result: Result) -> str:
    """``popular``, or ``not popular`` and how badly."""
    if result.factor == math.inf:
        return "not popular, and not Pareto optimal"
    return "popular" if result.popular else "not popular"


def vote_sentence(rival: Rival | None) -> str:
    """How a vote between the matching and its strongest rival would go."""
    if rival is None:
        return "No other matching is possible, so it has no rival."
    gained, lost = rival.votes_for, rival.votes_against
    score = f"{gained:,} {'vote' if gained == 1 else 'votes'} to {lost:,}"
    if gained > lost:
        opening = f"The strongest rival wins by {score}"
    elif gained < lost:
        opening = f"Every rival loses. The strongest gets {score}"
    elif gained:
        opening = f"No rival wins. The strongest draws, {score}"
    else:
        opening = "No rival wins. The strongest gets no vote either way, which counts as a draw"
    switch, against = len(rival.better_off), len(rival.worse_off)
    return f"{opening}: {_heads(switch)} would switch, {_heads(against)} would object."


def vote_notes(rival: Rival | None) -> list[str]:
    """What a reader needs to know where votes are not one per name."""
    voters = [move for move in rival.moves if move.vote] if rival else []
    notes = []
    if any(move.weight != 1 for move in voters):
        notes.append("Votes are weighted.")
    if any(seats > 1 for seats in Counter((move.name, move.side) for move in voters).values()):
        notes.append("Whoever has several seats is counted once per seat.")
    return notes


def margin_meaning(margin: int) -> str:
    if not margin:
        return "no rival gets more votes for than against"
    return "the most votes by which any rival wins, however much it changes"


def is_house(move: Move) -> bool:
    """Houses alone rank nobody."""
    return move.rank_before is None and move.rank_after is None


def result_lines(result: Result, changes: bool = True) -> list[str]:
    """The verdict, the vote and the margin; with ``changes``, also what the rival changes."""
    lines = [
        f"Factor {factor_text(result.factor)}: the matching is {verdict(result)}.",
        vote_sentence(result.rival),
        *vote_notes(result.rival),
    ]
    if result.margin is not None:
        lines.append(f"Margin {result.margin}: {margin_meaning(result.margin)}.")
    if changes and (rival := result.rival):
        lines += ["", "The rival's changes:", *change_lines(rival)]
    return lines


def change_lines(rival: Rival) -> list[str]:
    """The pairs that a rival breaks and makes, then who moves."""

    def rows(verb: str, pairs: list[Pair]) -> list[str]:
        return [f"  {verb:6}  {a} & {b}" for a, b in pairs[:MOST_ROWS]] + _rest(pairs)

    return [*rows("remove", rival.remove), *rows("add", rival.add), "", *move_lines(rival.moves)]


def move_lines(
    moves: Sequence[Move], headings: tuple[str, str] = ("now", "in the rival")
) -> list[str]:
    """A table of who moves, with their partner and its rank before and after."""
    people = [move for move in moves if not is_house(move)]
    shown = people[:MOST_ROWS]
    weighted = any(move.weight != 1 for move in shown)
    sides = {(move.name, move.side) for move in moves}
    shared = len({name for name, _ in sides}) < len(sides)
    rows = [
        (
            move.name,
            str(move.side) if shared else "",
            _partner(move.before, move.rank_before),
            _partner(move.after, move.rank_after),
            VOTES[move.vote],
            f"{move.weight:,}" if weighted else "",
        )
        for move in shown
    ]
    header = ("who", "side" if shared else "", *headings, "vote", "weight" if weighted else "")
    return [*table([header, *rows], indent="  "), *_rest(people)]


def _rest(rows: Sequence[object]) -> list[str]:
    hidden = len(rows) - MOST_ROWS
    return [f"  and {hidden:,} more (--json lists them all)"] if hidden > 0 else []


def _partner(name: str | None, rank: int | None) -> str:
    return "(nobody)" if name is None or rank is None else f"{name} ({ordinal(rank)} choice)"


def _heads(count: int) -> str:
    return f"{count:,}" if count else "nobody"
