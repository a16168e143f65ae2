"""What a search found, in words."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from unpop.report.comparison import summary_rows
from unpop.report.nouns import Words
from unpop.report.standing import fare_lines, place_lines
from unpop.report.text import SHORT_TABLE, more, room_below, rows_that_fit, table
from unpop.report.wording import change_sentences, factor_text

if TYPE_CHECKING:
    from unpop.model.result import Found, Move, Ratio, Summary

SOUGHT = {
    "stable": "stable matching",
    "popular": "popular matching",
    "pareto": "matching that harms nobody and has a finite factor",
    "least-unpopular": "matching",
    "least-rank": "largest matching with the lowest sum of ranks",
    "greedy": "largest matching with the most first choices, then second, and so on",
    "generous": "largest matching with the fewest last choices, then next to last, and so on",
}
"""What each goal looks for."""
STILL_HARMLESS = (
    "Still, nobody is harmed. A vote deals newcomers to seats for the widest win; dealt best "
    "to best, no seat is worse off."
)


def found_lines(found: Found, whole: bool = False) -> list[str]:
    """What was found and what is proven, its audit and standing, then who moves or its pairs."""
    from unpop.report.audited import verdict_lines

    if found.clashes:
        return ["No matching keeps the rules:", *(f"  {clash}." for clash in found.clashes)]
    lines, words, before = outcome_lines(found), words_of(found), found.before
    if found.goal == "popular" and found.matching is None:
        lines.append("For the nearest thing, use --goal least-unpopular.")
    if found.matching is None or found.audit is None:
        if before and before.standing:
            lines += ["", f"The factor of the matching given is {factor_text(before.factor)}."]
            lines += place_lines(before.standing, words, whole)
        return lines

    lines += verdict_lines(found.audit, words, margin=before is None)
    if standing := found.audit.standing:
        lines += ["", *place_lines(standing, words, whole)]
        lines += [] if before else fare_lines(standing, words, whole)
    if before or found.moves:
        return lines + _change_lines(found, words, lines, whole)
    shown = rows_that_fit(len(found.matching), None if whole else _room(lines, len(found.matching)))
    if found.matching:
        lines += ["", "The pairs:", *(f"  {words.pair(pair)}" for pair in found.matching[:shown])]
    elif found.goal == "pareto":
        lines += ["", "Nobody moves: the matching given was already Pareto optimal."]
    return lines + more(len(found.matching) - shown)


def outcome_lines(found: Found) -> list[str]:
    """What was found, and what is proven of it."""
    lines = [_headline(found)]
    if found.lottery_seed is not None:
        lines.append(f"Ties were broken by a lottery with seed {found.lottery_seed}.")
    if found.lower_bound is not None and found.lower_bound > 1 and found.matching is None:
        lines.append(f"Every matching has a factor {bound_text(found.lower_bound)}.")
    return lines


def words_of(found: Found) -> Words:
    known = found.audit or found.before
    return Words.of(known.standing if known else None)


def before_and_after(found: Found) -> dict[str, Summary]:
    """As far as each is known."""
    from unpop.model.result import Summary

    sides = {"before": found.before} if found.before else {}
    if (audit := found.audit) and audit.standing and audit.margin is not None:
        sides["after"] = Summary.of(audit.factor, audit.margin, audit.standing)
    return sides


def vote_on_change(found: Found, words: Words) -> list[str]:
    from unpop.model.chain import Chain
    from unpop.model.facts import Vote

    vote = found.vote or Vote.of(Chain.from_moves(found.moves))
    said = change_sentences(vote, words)
    if found.goal == "pareto" and vote.worse_off:
        said.append(STILL_HARMLESS)
    return said


def movers(moves: list[Move], words: Words) -> list[Move]:
    """A seat's move only repeats those of the two who leave it and take it, so it is left out."""
    return [move for move in moves if move.side != "right" or "right" not in words.seated]


def _change_lines(found: Found, words: Words, above: list[str], whole: bool) -> list[str]:
    from unpop.model.chain import Chain
    from unpop.report.moves import move_table

    lines = [""]
    if len(sides := before_and_after(found)) == 2:
        lines += [*table(summary_rows(sides, words, brief=True)), ""]
    if not found.moves:
        why = "was already Pareto optimal" if found.goal == "pareto" else "is the one found"
        return [*lines, f"Nobody moves: the matching given {why}."]
    outcome, *heads = vote_on_change(found, words)
    lines += [outcome, " ".join(heads[:2]), *heads[2:]]
    chain = Chain.from_moves(movers(found.moves, words))
    room = None if whole else _room([*above, *lines], len(chain))
    return lines + move_table(chain, words, ("before", "after"), rows_that_fit(len(chain), room))


def _room(above: list[str], rows: int) -> int | None:
    return None if rows <= SHORT_TABLE else room_below([*above, ""])


def just_below(bound: Ratio) -> Fraction | None:
    """The much simpler fraction that a lower bound barely clears, as 1 is for 100/99, if any."""
    if not isinstance(bound, Fraction) or bound.denominator == 1:
        return None
    # Its left parent in the Stern-Brocot tree: nothing between the two is simpler than the bound.
    denominator = pow(bound.numerator, -1, bound.denominator)
    if 5 * denominator > bound.denominator:
        return None
    return Fraction(bound.numerator * denominator // bound.denominator, denominator)


def bound_text(bound: Ratio) -> str:
    """``above 1`` for 100/99, or ``of at least 2``."""
    below = just_below(bound)
    return f"of at least {factor_text(bound)}" if below is None else f"above {below}"


def _headline(found: Found) -> str:
    sought = SOUGHT[found.goal]
    if found.matching is None:
        return {
            "none-exists": f"No {sought} exists. This is proven.",
            "none-in-time": f"No {sought} was found in the time given. One may exist.",
            "none-for-tie-break": f"No {sought} exists for this tie-break. "
            "Another --seed may find one.",
        }[found.outcome]
    size = len(found.matching)
    headline = f"Found a {sought}: {size:,} {'pair' if size == 1 else 'pairs'}."
    if found.goal != "least-unpopular" or found.lower_bound is None:
        return headline
    if not found.proven:
        if (below := just_below(found.lower_bound)) is not None:
            return f"{headline} It is not proven best: the least factor is above {below}."
        bound = factor_text(found.lower_bound)
        return f"{headline} It is not proven best: the least factor may be as low as {bound}."
    from unpop.report.advice import searched

    reason = (
        "it is popular" if found.lower_bound == 1 else f"no {searched(found)} has a lower factor"
    )
    return f"{headline} It is proven best: {reason}."
