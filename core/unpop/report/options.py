"""What the page says that sets matchings side by side: of a search, or of a comparison."""

import math
from collections.abc import Mapping
from itertools import permutations
from pathlib import PurePath
from typing import Any, NamedTuple

from unpop.comparing import Comparison
from unpop.model.chain import Move
from unpop.model.instance import Instance
from unpop.model.result import Found, Ratio, Summary
from unpop.model.rival import chain_of
from unpop.model.seating import changes
from unpop.report import advice, views
from unpop.report import found as said
from unpop.report.comparison import mirror_note, summary_rows, words_of
from unpop.report.nouns import Words, capital
from unpop.report.text import apart
from unpop.report.wording import change_sentences, factor_meaning, factor_text
from unpop.surveying import matching_of

_GOAL_MET = {
    "stable": "Stable: no two would both rather be together",
    "pareto": "Nobody is harmed, and no more can gain for free",
    "least-rank": "The most placed, with the lowest sum of ranks",
    "greedy": "The most placed, with the most first choices",
    "generous": "The most placed, with the fewest last choices",
    "least-unpopular": "The best found so far: it is not proven best",
}


class Change(NamedTuple):
    """From one option to another."""

    title: str
    sentences: list[str]
    moves: views.Moves


def of_found(found: Found, instance: Instance, search: Found | None) -> dict[str, Any]:
    """The template's values. ``search`` is what is known of the least factor."""
    words = said.words_of(found)
    sides = {capital(when): each for when, each in said.before_and_after(found).items()}
    outcome = said.outcome_lines(found)
    values = _side_by_side(sides, words) | {
        "title": "Search of",
        "proven": [*outcome, *_proven_of_each(sides, search if search is not found else None)],
    }
    if found.clashes:
        step = advice.Step("relax one of the rules that clash")
        why = " ".join(f"{clash}." for clash in found.clashes)
        verdict = {"headline": "No matching keeps the rules", "lead": why, "step": step}
        return values | verdict | {"proven": ["The rules clash, so no matching can keep them."]}
    if found.audit is None or found.factor is None:
        headline, _, rest = " ".join(outcome).partition(". ")
        return values | {"headline": headline, "lead": rest, "step": _after_nothing(found)}

    factor = found.factor
    is_best = factor <= 1 or advice.is_least(factor, search)
    headline = advice.headline(factor, search)
    lead = [f"Its factor is {factor_text(factor)}.", factor_meaning(factor)]
    if found.before:
        lead[0] = (
            f"The factor goes from {factor_text(found.before.factor)} to {factor_text(factor)}."
        )
        sentences = said.vote_on_change(found, words) if found.moves else ["Nobody moves."]
        lead[1:] = sentences[0], *(each for each in sentences if each == said.STILL_HARMLESS)
        values["changes"] = [_change("", sentences, found.moves, instance, words)]
    chain = None if found.audit.rival is None else chain_of(found.audit.rival)
    rival = None if chain is None else views.rival_view(chain, instance, words)
    step = advice.next_step(factor, chain, found.audit.standing, search)
    if found.goal == "least-unpopular" and not is_best:
        step = advice.Step("use it, or search for longer with a higher --time-limit")
    return values | {
        "headline": headline if is_best else _GOAL_MET[found.goal],
        "is_good": is_best,
        "lead": " ".join(lead),
        "step": step._replace(text=step.text.replace("keep it", "use it")),
        "chain": chain,
        "rival": rival,
        "pairs": [
            (words.name(one, words.first), words.partner(other, words.first))
            for one, other in (found.matching or [])[: views.MOST_MOVES]
        ],
        "size": len(found.matching or []),
        "probes": found.audit.probes,
    }


def of_comparison(
    comparison: Comparison, instance: Instance, search: Found | None
) -> dict[str, Any]:
    labels = _labels(comparison.matchings)
    summaries = {shown: comparison.matchings[label] for shown, label in labels.items()}
    words = words_of(summaries)
    factor = min(max(each.factor, 1) for each in summaries.values())
    best = [label for label, each in summaries.items() if max(each.factor, 1) == factor]
    first, *others = summaries
    start = matching_of(summaries[first].standing)
    moved = []
    for label in others:
        end = matching_of(summaries[label].standing)
        assert start is not None
        assert end is not None
        moves, vote = changes(start, end).moves(), comparison.tallies[labels[label]][labels[first]]
        sentences = change_sentences(vote, words) if moves else ["Nobody moves."]
        moved.append(_change(f"From {first} to {label}", sentences, moves, instance, words))
    step = advice.next_step(factor, None, summaries[best[0]].standing, search)
    choice = f"choose {best[0]}" if len(best) == 1 else "choose among those by the table below"
    lowest = min(each.factor for each in summaries.values())
    return _side_by_side(summaries, words) | {
        "title": "Comparison in",
        "headline": _best_headline(best, factor, search),
        "is_good": factor <= 1 or advice.is_least(factor, search),
        "lead": f"The lowest factor here is {factor_text(lowest)}. {factor_meaning(lowest)}",
        "step": step._replace(text=step.text.replace("keep it", choice)),
        "proven": _proven_of_each(summaries, search),
        "changes": moved,
        "votes": {
            (new, old): "{:,} to {:,}".format(*comparison.votes[labels[new]][labels[old]])
            for new, old in permutations(summaries, 2)
        },
        "vote_notes": mirror_note(comparison),
    }


def _labels(summaries: Mapping[str, Summary]) -> dict[str, str]:
    """Each label by how it is shown. A file loses its folders, unless those tell it apart."""

    def short(label: str) -> str:
        matching = matching_of(summaries[label].standing)
        is_file = matching is not None and matching.origin == label
        return PurePath(label).name if is_file else str(label)

    ways = ({apart(show(label)): label for label in summaries} for show in (short, str, repr))
    return next(way for way in ways if len(way) == len(summaries))


def _side_by_side(summaries: Mapping[str, Summary], words: Words) -> dict[str, Any]:
    """With every value that one kind of page may lack."""
    return {
        "words": words,
        "labels": list(summaries),
        "figures": list(summary_rows(summaries, words))[1:] if summaries else [],
        "places": {k: views.places(s.standing, words) for k, s in summaries.items() if s.standing},
        **dict.fromkeys(("is_good", "changes", "votes", "chain", "rival", "pairs", "probes")),
    }


def _change(
    title: str, sentences: list[str], moves: list[Move], instance: Instance, words: Words
) -> Change:
    movers = said.movers(moves, words)
    shown = views.moves_view(movers[: views.MOST_MOVES], len(movers), instance, words)
    return Change(title, sentences, shown)


def _best_headline(best: list[str], factor: Ratio, search: Found | None) -> str:
    who = " and ".join(best)
    if factor <= 1:
        return f"Popular: {who} cannot be outvoted"
    if factor == math.inf:
        return "Not popular: each of these would lose unopposed"
    if advice.is_least(factor, search):
        return f"Proven best: no {advice.searched(search)} has a lower factor than {who}"
    return f"None is popular. The hardest to outvote: {who}"


def _after_nothing(found: Found) -> advice.Step:
    if found.outcome == "none-in-time":
        return advice.Step("search for longer, with a higher --time-limit")
    if found.outcome == "none-for-tie-break":
        return advice.Step("break the ties another way, with another --seed")
    return advice.Step("look for the nearest thing", "least-unpopular")


def _proven_of_each(summaries: Mapping[str, Summary], search: Found | None) -> list[str]:
    lines = ["Every factor and margin here is exact: it covers every rival."] * bool(summaries)
    if search and search.lower_bound is not None and search.lower_bound > 1:
        bound = said.bound_text(search.lower_bound)
        scope = advice.searched(search)
        lines.append(f"No {scope} is popular: a search has proven that each has a factor {bound}.")
    return lines
