"""Saying which rule ties one move of a rival to another.

The sentences are made here, beside the instance, because a result from a service travels without
one. A rival's paths come in order round one cycle, so the last seat of each is linked to the first
of the next, and the last of all to the very first. A lone path is linked to itself.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from unpop.model.arrays import NOBODY, Integers
from unpop.model.chain import AFTER, BEFORE, NO_TEXT, RIGHT, Chain
from unpop.model.group_limits import GroupLimits
from unpop.model.leeway import Leeway, leeway_of
from unpop.model.matching import Matching
from unpop.model.rules import Groups

_Reasons = Iterator[tuple[int, str]]
"""A move's place in the chain, and its sentence."""


def with_reasons(chain: Chain, matching: Matching) -> Chain:
    """The chain of a rival to ``matching``, with its reasons. Its people index the instance."""
    rules = matching.instance.rules
    said: dict[int, str] = {}
    if rules.minimums is None and not rules.groups and not rules.as_many:
        return chain
    shown = replace(chain, texts=np.array([*matching.instance.shown_names, None], object))
    if rules.minimums is not None:
        said.update(_replacements(shown, leeway_of(matching), rules.minimums))
    if rules.groups:
        said.update(_through_groups(shown, leeway_of(matching), rules.groups))
    if rules.as_many:
        said.update(_as_many(shown, said))
    if not said:
        return chain
    reasons = chain.reasons.copy()
    reasons[list(said)] = np.arange(len(said)) + len(chain.texts) - 1
    texts = np.concatenate([chain.texts[:-1], np.array([*said.values(), None], object)])
    return replace(chain, texts=texts, reasons=reasons)


def _replacements(chain: Chain, leeway: Leeway, minimums: Integers) -> _Reasons:
    """The seats that could not have been left empty. A change that is welcome needs no reason."""
    bound = (leeway.surplus[chain.people] == 0) & (chain.partners != NO_TEXT).all(axis=0)
    for at in np.flatnonzero(bound).tolist():
        name, (old, new) = _name(chain, at), chain.texts[chain.partners[:, at]]
        minimum = f"{minimums[chain.people[at]]:,}"
        if chain.sides[at] != RIGHT:
            if chain.votes[at] <= 0:
                yield at, f"{name} takes {new} in place of {old}, to keep a minimum of {minimum}"
        elif chain.votes[at] <= 0 or chain.votes[_newcomer(chain, at)] < 0:
            yield at, f"{new} replaces {old} at {name}, which must keep its minimum of {minimum}"


def _newcomer(chain: Chain, at: int) -> int:
    """The move at the other end of this move's new pair."""
    last, pair = at - 1, (chain.partners[AFTER, at], chain.people[at])
    return (
        last if (chain.people[last], chain.partners[AFTER, last]) == pair else (at + 1) % len(chain)
    )


def _links(chain: Chain) -> tuple[Integers, Integers]:
    """Where a seat that is filled meets one that is vacated, the places of those two moves."""
    firsts, lasts = chain.path_ends().T
    ends = np.stack([lasts, np.roll(firsts, -1)])
    fills = chain.partners[BEFORE, ends] == NO_TEXT
    mixed = fills[0] != fills[1]
    filled, vacated = np.where(fills[0], ends, ends[::-1])[:, mixed]
    return filled, vacated


def _through_groups(chain: Chain, leeway: Leeway, groups: Groups) -> _Reasons:
    limits, (filled, vacated) = GroupLimits(groups, leeway), _links(chain)
    gaining, losing = chain.people[filled], chain.people[vacated]
    full, least = limits.full[gaining], limits.at_minimum[losing]
    lowest = np.maximum(full, least)  # A group stands after those that hold it.
    for link in np.flatnonzero((lowest != NOBODY) & limits.allow(gaining, losing)).tolist():
        group, fill, vacate = lowest[link], filled[link], vacated[link]
        title, leaver = groups.names[group], _partner(chain, BEFORE, vacate)
        leaves = f"{leaver} leaves {_name(chain, vacate)}"
        joins = f"{_partner(chain, AFTER, fill)} joins {_name(chain, fill)}"
        if group == full[link]:
            count = groups.capacities[group]
            place = f"{title}'s only place" if count == 1 else f"one of {title}'s {count:,} places"
            yield vacate, f"{leaves}, which frees {place}"
            yield fill, f"{joins}, which needs {place}: the one that {leaver} frees"
        else:
            minimum = f"{title}'s minimum of {groups.minimums[group]:,}"
            yield vacate, f"{leaves}, which alone would break {minimum}"
            yield fill, f"{joins}, which keeps {minimum} when {leaver} leaves"


def _as_many(chain: Chain, said: dict[int, str]) -> list[tuple[int, str]]:
    """The path that shrinks and the one that grows, unless groups have linked all the paths."""
    filled, vacated = _links(chain)
    if sum(at not in said for at in filled.tolist()) < 2:
        return []
    # With two sides, one link is on each side. It is the left that gains or loses a partner.
    link = int(np.argmin(chain.sides[filled]))
    gain, loss = int(filled[link]), int(vacated[link])
    loser, lost = _name(chain, loss), _partner(chain, BEFORE, loss)
    gainer, gained = _name(chain, gain), _partner(chain, AFTER, gain)
    rule = "a rival must have as many pairs as the matching"
    return [
        (loss, f"{loser} loses {lost}, which alone would leave one pair fewer: {rule}"),
        (gain, f"{gainer} gains {gained}, which makes up for the pair that {loser} loses"),
    ]


def _name(chain: Chain, at: int) -> str:
    return str(chain.texts[chain.people[at]])


def _partner(chain: Chain, when: int, at: int) -> str:
    return str(chain.texts[chain.partners[when, at]])
