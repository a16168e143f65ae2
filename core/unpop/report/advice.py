"""What a reader should conclude from an answer, and do next."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from unpop.report.wording import factor_text
from unpop.surveying import instance_of

if TYPE_CHECKING:
    from unpop.model.chain import Chain
    from unpop.model.facts import Standing
    from unpop.model.result import Found, Ratio


class Step(NamedTuple):
    text: str
    goal: str = ""
    """The goal of ``unpop find`` that takes the step, if one does."""

    def __str__(self) -> str:
        return f"{self.text} (unpop find --goal {self.goal})." if self.goal else f"{self.text}."


def is_least(factor: Ratio, search: Found | None) -> bool:
    """Whether a search has proven that no matching has a factor below this one."""
    bound = search and search.lower_bound
    return bound is not None and 1 < factor == bound


def searched(search: Found | None) -> str:
    """What a search's bound speaks of: under ``as-many``, only the largest matchings."""
    instance = search and instance_of(search)
    return "matching as large" if instance and instance.rules.as_many else "matching"


def headline(factor: Ratio, search: Found | None) -> str:
    if factor <= 1:
        return "Popular: this matching cannot be outvoted"
    if factor == math.inf:
        return "Not popular: this matching would lose unopposed"
    if is_least(factor, search):
        return f"Proven best: no {searched(search)} has a lower factor"
    return "Not popular: this matching would be outvoted"


def next_step(
    factor: Ratio, chain: Chain | None, standing: Standing | None, search: Found | None = None
) -> Step:
    """``search`` is what is known of the least factor, if anything."""
    if factor == math.inf:
        if chain is not None and (chain.votes < 0).any():
            return Step("a swap harms only those of weight 0", "least-unpopular")
        return Step("a swap that harms nobody exists", "pareto")
    if factor <= 1 or is_least(factor, search):
        if standing and standing.largest_size > standing.size:
            return Step("keep it, unless placing more comes first", "least-rank")
        if factor <= 1:
            return Step("keep it, as no other matching would win a vote against it")
        return Step(f"keep it, as every {searched(search)} can be outvoted by at least as much")
    if search and search.factor is not None and search.factor < factor:
        if search.factor <= 1:
            return Step("a popular matching exists", "least-unpopular")
        return Step(f"a matching of factor {factor_text(search.factor)} exists", "least-unpopular")
    return Step("look for a lower factor", "least-unpopular")
