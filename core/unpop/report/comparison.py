"""Matchings side by side, in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import TYPE_CHECKING

from unpop.report.nouns import Words
from unpop.report.standing import gap_lines, room_sentence
from unpop.report.text import table
from unpop.report.wording import bands, change_sentences, factor_text, ordinal

if TYPE_CHECKING:
    from unpop.comparing import Comparison
    from unpop.model.result import Summary

_FEW_RANKS = 4


def comparison_lines(comparison: Comparison, whole: bool = False) -> list[str]:
    """A column of figures per matching, who has no place in each, and every vote between two."""
    summaries = comparison.matchings
    words = words_of(summaries)
    lines = table(summary_rows(summaries, words))
    standings = {label: each.standing for label, each in summaries.items() if each.standing}
    gaps = {label: s for label, s in standings.items() if s.unmatched or s.empty_seats}
    for label, standing in gaps.items():
        said = [*gap_lines(standing, words, whole), room_sentence(standing, words)]
        lines += ["", f"In {label}:", *(f"  {line}" for line in said if line)]
    return [*lines, *_vote_lines(comparison, words)]


def words_of(summaries: Mapping[str, Summary]) -> Words:
    return Words.of(next(iter(summaries.values())).standing)


def summary_rows(
    labelled: Mapping[str, Summary], words: Words, brief: bool = False
) -> Iterator[list[str]]:
    """A heading row, then a row per figure. With ``brief``, only the first side's best choices."""
    summaries = list(labelled.values())
    standings = [each.standing for each in summaries if each.standing]
    yield ["", *map(str, labelled)]
    yield ["factor", *(factor_text(each.factor) for each in summaries)]
    yield ["margin", *(f"{each.margin:,}" for each in summaries)]
    if standings:
        yield ["placed", *(f"{s.placed:,} of {s.people[words.first]:,}" for s in standings)]
    if not standings or "left" in words.seated:
        yield ["pairs", *(f"{each.size:,}" for each in summaries)]
    yield ["blocking pairs", *(f"{each.blocking_pairs:,}" for each in summaries)]
    sides = list(summaries[0].rank_profile)[: 1 if brief else None]
    for side in sides:
        noun = words.noun(side)
        who = noun.many if noun.tag == noun.one else noun.tag
        prefix = f"{noun.one} seats: " if side in words.seated else f"{who}: " * (len(sides) > 1)
        profiles = [each.rank_profile[side] for each in summaries]
        worst = max(len(profile.choices) for profile in profiles)
        rows = [(f"{name} choice", band) for name, band in bands(worst, coarse=side == "right")]
        if brief and rows[_FEW_RANKS:]:
            rows[_FEW_RANKS - 1 :] = [
                (f"{ordinal(_FEW_RANKS)} or lower", slice(_FEW_RANKS - 1, worst))
            ]
        for name, band in rows:
            yield [prefix + name, *(f"{sum(each.choices[band]):,}" for each in profiles)]
        if unlisted := [each.unlisted[side] for each in summaries if each.unlisted]:
            yield [f"{prefix}unlisted", *(f"{count:,}" for count in unlisted)]
        if not brief:
            single = "empty" if side in words.seated else "unmatched"
            yield [f"{prefix}{single}", *(f"{profile.single:,}" for profile in profiles)]


def mirror_note(comparison: Comparison) -> list[str]:
    """A sentence for when the vote on a change is not the reverse of that on changing back."""
    votes = comparison.votes
    if all(votes[one][other] == votes[other][one][::-1] for one, other in combinations(votes, 2)):
        return []
    return [
        "A change and its reverse are counted apart, and both can win: each deals newcomers to "
        "seats as suits it best."
    ]


def _vote_lines(comparison: Comparison, words: Words) -> list[str]:
    labels = list(comparison.matchings)
    if len(labels) < 2:
        return []
    rows = [
        [str(new), *("{:,} to {:,}".format(*votes[old]) if old in votes else "-" for old in labels)]
        for new, votes in comparison.votes.items()
    ]
    heading = "Votes for and against changing to the row's matching from the column's:"
    lines = ["", heading, *table([["", *map(str, labels)], *rows]), *mirror_note(comparison)]
    if comparison.tallies and (words.kind == "marriage" or words.seated - {"right"}):
        for old, new in combinations(labels, 2):
            _, *heads = change_sentences(comparison.tallies[new][old], words)
            lines += ["", f"To {new} from {old}:", *(f"  {line}" for line in heads)]
    return lines
