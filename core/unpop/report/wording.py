"""A result in words, for the terminal and the report. Needs no instance: a job's has none.

The command imports this before it reads its flags, so the model, and NumPy, load only on use.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from unpop.report.text import table

if TYPE_CHECKING:
    from unpop.model.chain import Chain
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
    switch, against = len(chain.voters(1)), len(chain.voters(-1))
    return f"{opening}: {_heads(switch)} would switch, {_heads(against)} would object."


def vote_notes(chain: Chain | None) -> list[str]:
    """What a reader needs to know where votes are not one per name."""
    if chain is None:
        return []
    voters, notes = chain[chain.votes != 0], []
    if (voters.weights != 1).any():
        notes.append("Votes are weighted.")
    if len(set(zip(voters.people.tolist(), voters.sides.tolist(), strict=True))) < len(voters):
        notes.append("Whoever has several seats is counted once per seat.")
    return notes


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


def result_lines(result: Result, changes: bool = True) -> list[str]:
    """The verdict, the vote and the margin; with ``changes``, also what the rival changes."""
    from unpop.model.rival import chain_of

    chain = None if result.rival is None else chain_of(result.rival)
    lines = [
        f"Factor {factor_text(result.factor)}: the matching is {verdict(result)}.",
        vote_sentence(chain),
        *vote_notes(chain),
    ]
    if result.margin is not None:
        lines.append(f"Margin {result.margin}: {margin_meaning(result.margin)}.")
    if changes and chain is not None:
        lines += ["", "The rival's changes:", *_chain_lines(chain)]
    return lines


def change_lines(rival: Rival) -> list[str]:
    """The pairs that a rival breaks and makes, who moves, and which rules link the moves."""
    from unpop.model.rival import chain_of

    return _chain_lines(chain_of(rival))


def move_lines(moves: Sequence[Move], headings: tuple[str, str]) -> list[str]:
    """A table of who moves, with their partner and its rank before and after."""
    from unpop.model.chain import Chain

    return _move_table(Chain.from_moves(moves), headings)


def _chain_lines(chain: Chain) -> list[str]:
    from unpop.model.chain import AFTER, BEFORE, NO_TEXT

    def rows(verb: str, pairs: list[Pair]) -> list[str]:
        return [f"  {verb:6}  {a} & {b}" for a, b in pairs[:MOST_ROWS]] + _rest(len(pairs))

    firsts = chain.path_ends()[1:, 0].tolist()
    lines = [*rows("remove", chain.pairs(BEFORE)), *rows("add", chain.pairs(AFTER)), ""]
    lines += _move_table(chain, ("now", "in the rival"), firsts)
    if len(bound := chain[chain.reasons != NO_TEXT]):
        lines += ["", "Why these moves go together:"]
        lines += [f"  {move.reason}." for move in bound[:MOST_ROWS].moves()] + _rest(len(bound))
    return lines


def _move_table(chain: Chain, headings: tuple[str, str], breaks: Sequence[int] = ()) -> list[str]:
    """An empty line stands before each of the moves in ``breaks``."""
    from unpop.model.chain import LEFT, RIGHT

    people = chain[~chain.is_house]
    shown = people[:MOST_ROWS].moves()
    weighted = any(move.weight != 1 for move in shown)
    left, right = (chain.texts[chain.people[chain.sides == side]] for side in (LEFT, RIGHT))
    shared = not set(left).isdisjoint(right)
    rows = [
        (
            move.name,
            str(move.side) if shared else "",
            _partner(move.before, move.rank_before, move.unlisted_before),
            _partner(move.after, move.rank_after, move.unlisted_after),
            VOTES[move.vote],
            f"{move.weight:,}" if weighted else "",
        )
        for move in shown
    ]
    header = ("who", "side" if shared else "", *headings, "vote", "weight" if weighted else "")
    lines = table([header, *rows], indent="  ")
    for at in reversed(breaks[:MOST_ROWS]):
        if (above := int((~chain[:at].is_house).sum())) < len(shown):
            lines.insert(1 + above, "")
    return [*lines, *_rest(len(people))]


def _rest(rows: int) -> list[str]:
    hidden = rows - MOST_ROWS
    return [f"  and {hidden:,} more (--json lists them all)"] if hidden > 0 else []


def _partner(name: str | None, rank: int | None, unlisted: bool) -> str:
    place = choice(rank, unlisted) + (" choice" if rank else "")
    return f"{name} ({place})" if place else "(nobody)"


def _heads(count: int) -> str:
    return f"{count:,}" if count else "nobody"
