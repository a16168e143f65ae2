"""An audit in words. A large one fits a screen, with its verdict at the top."""

from unpop.model.result import Found, Result, Rival
from unpop.model.rival import chain_of
from unpop.report.advice import is_least, next_step
from unpop.report.moves import chain_lines
from unpop.report.nouns import Words
from unpop.report.standing import fare_lines, place_lines
from unpop.report.text import room_below
from unpop.report.wording import factor_text, margin_meaning, verdict, vote_notes, vote_sentence

_SMALL_MARKET = 32
"""With no more names than this, the rival is shown whole."""


def result_lines(
    result: Result, whole: bool = False, words: Words | None = None, search: Found | None = None
) -> list[str]:
    """The verdict and the next step, the standing, then what the rival changes."""
    standing, words = result.standing, words or Words.of(result.standing)
    chain = None if result.rival is None else chain_of(result.rival)
    lines = verdict_lines(result, words)
    if is_least(result.factor, search):
        lines[0] += " It is proven best."
    lines.append(f"Next: {next_step(result.factor, chain, standing, search)}")
    if standing:
        lines += ["", *place_lines(standing, words, whole), *fare_lines(standing, words, whole)]
    if chain is not None:
        lines += ["", "The rival's changes:"]
        is_small = standing is not None and sum(standing.people.values()) <= _SMALL_MARKET
        lines += chain_lines(chain, words, None if whole or is_small else room_below(lines))
    return lines


def verdict_lines(result: Result, words: Words, margin: bool = True) -> list[str]:
    """The factor, the vote against the strongest rival, and the margin."""
    chain = None if result.rival is None else chain_of(result.rival)
    lines = [
        f"Factor {factor_text(result.factor)}: the matching is {verdict(result)}.",
        vote_sentence(chain),
    ]
    lines += filter(None, [" ".join(vote_notes(chain, words))])
    if margin and result.margin is not None:
        lines.append(f"Margin {result.margin}: {margin_meaning(result.margin)}.")
    return lines


def rival_lines(rival: Rival, whole: bool = False) -> list[str]:
    """The best rival of an audit that was stopped."""
    lines = [f"The strongest rival so far gets {rival.votes_for:,} to {rival.votes_against:,}:"]
    return lines + chain_lines(chain_of(rival), Words(), None if whole else room_below(lines))
