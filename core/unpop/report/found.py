"""What a search found, in words."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from unpop.report.wording import MOST_ROWS, factor_text, is_house, move_lines, result_lines

if TYPE_CHECKING:
    from unpop.model.result import Found, Ratio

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


def found_lines(found: Found) -> list[str]:
    """What was found and what is proven, then its audit, its pairs and who moves."""
    if found.clashes:
        return ["No matching keeps the rules:", *(f"  {clash}." for clash in found.clashes)]
    lines = [_headline(found)]
    if found.lottery_seed is not None:
        lines.append(f"Ties were broken by a lottery with seed {found.lottery_seed}.")
    if found.lower_bound is not None and found.lower_bound > 1 and found.matching is None:
        lines.append(f"Every matching has a factor {bound_text(found.lower_bound)}.")
    if found.goal == "popular" and found.matching is None:
        lines.append("For the nearest thing, use --goal least-unpopular.")
    if found.matching is None or found.audit is None:
        return lines

    lines += result_lines(found.audit, changes=False)
    if found.matching:
        lines += ["", "The pairs:", *(f"  {a} & {b}" for a, b in found.matching[:MOST_ROWS])]
    if (hidden := len(found.matching) - MOST_ROWS) > 0:
        lines.append(f"  and {hidden:,} more (--output or --json lists them all)")
    if votes := [move.vote for move in found.moves if not is_house(move)]:
        tally = f"{votes.count(1):,} better off, {votes.count(-1):,} worse off"
        lines += ["", f"Who moves ({tally}):", *move_lines(found.moves, ("before", "after"))]
    elif found.goal == "pareto":
        lines += ["", "Nobody moves: the matching given was already Pareto optimal."]
    return lines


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
    reason = "it is popular" if found.lower_bound == 1 else "no matching has a lower factor"
    return f"{headline} It is proven best: {reason}."
