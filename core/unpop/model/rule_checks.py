"""Refusing rules that contradict a market or each other, and a matching that breaks one."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from unpop.errors import Problems, quote
from unpop.model.arrays import NOBODY, Amounts, Indexes, pair_keys
from unpop.model.names import counted, examples

if TYPE_CHECKING:
    from unpop.model.instance import Instance
    from unpop.model.rules import Groups


def check_rules(instance: Instance, problems: Problems) -> None:
    """Rules that merely clash, so that no matching meets them, pass: ``find`` explains those."""
    rules, names = instance.rules, instance.names
    for key, pairs in (("forced", rules.forced), ("forbidden", rules.forbidden)):
        _check_ends(instance, key, pairs, problems)
    problems.raise_if_any()

    both = np.isin(pair_keys(*rules.forced.T), pair_keys(*rules.forbidden.T))
    problems.add_each(
        rules.forced[both],
        lambda pair: ("forced", f"{_both(instance, pair)} are both forced and forbidden"),
    )
    problems.add_each(
        rules.forced[(instance.forced_entries == NOBODY) & ~both],
        lambda pair: ("forced", unacceptable(instance, *pair)),
    )
    if (minimums := rules.minimums) is not None:
        problems.add_each(
            np.flatnonzero(minimums > instance.capacities),
            lambda at: (
                f"{'' if instance.on_right[at] else 'left_'}minimums[{quote(names[at])}]",
                f"{quote(names[at])} has a minimum of {minimums[at]:,}, "
                f"above the capacity of {instance.capacities[at]:,}",
            ),
        )
    if groups := rules.groups:
        problems.add_each(
            np.flatnonzero((groups.of_person != NOBODY) & ~instance.on_right),
            lambda at: (
                f"groups[{quote(groups.names[groups.of_person[at]])}]",
                f"{quote(names[at])} is on the left, and only the right side is grouped",
            ),
        )
        _check_namesakes(instance, groups, problems)


def _check_namesakes(instance: Instance, groups: Groups, problems: Problems) -> None:
    """Columns can tell such members apart, but the document that is written from them cannot."""
    right = {instance.names[at]: at for at in np.flatnonzero(instance.on_right).tolist()}
    for at, name in enumerate(groups.names):
        if name in right and max(groups.parents[at], groups.of_person[right[name]]) != NOBODY:
            cause = "is both a group and a name in the market: rename the group"
            problems.add(f"groups[{quote(name)}]", f"the member {quote(name)} {cause}")


def _check_ends(instance: Instance, key: str, pairs: Indexes, problems: Problems) -> None:
    a, b = pairs.T
    problems.add_each(
        a[a == b], lambda at: (key, f"{quote(instance.names[at])} is paired with themself")
    )
    if instance.kind != "roommates":
        problems.add_each(
            pairs[(a != b) & (instance.on_right[a] == instance.on_right[b])],
            lambda pair: (key, f"{_both(instance, pair)} are on the same side"),
        )


def unacceptable(instance: Instance, a: int, b: int) -> str:
    """Why two people, the left side first, cannot be a pair."""
    if a == b:
        return f"{quote(instance.names[a])} is paired with themself"
    both = _both(instance, np.array([a, b], np.int32))
    if (instance.rules.forbidden == (a, b)).all(axis=1).any():
        return f"{both} are a forbidden pair"
    if instance.kind != "roommates" and instance.on_right[a] == instance.on_right[b]:
        return f"{both} are not an acceptable pair: they are on the same side"
    cause = "each must list the other"
    if instance.kind == "houses":
        cause = "the applicant must list the house"
    remedy = "to accept partners who are not listed, pass --unlisted last"
    return f"{both} are not an acceptable pair: {cause} ({remedy})"


def check_kept(instance: Instance, a: Indexes, b: Indexes, load: Amounts, to: Problems) -> None:
    """Report each rule that the pairs break. ``load`` counts everyone's partners."""
    rules, names = instance.rules, instance.names
    if len(rules.forced):
        to.add_each(
            rules.forced[~np.isin(pair_keys(*rules.forced.T), pair_keys(a, b))],
            lambda pair: ("matching", f"lacks the forced pair of {_both(instance, pair)}"),
        )
    if (minimums := rules.minimums) is not None:
        to.add_each(
            np.flatnonzero(load < minimums),
            lambda at: (
                "matching",
                f"{quote(names[at])} is under the minimum: "
                f"{counted(load[at], 'partner')} for a minimum of {minimums[at]:,}",
            ),
        )
    if groups := rules.groups:
        totals = groups.totals(load)

        def describe(group: int) -> tuple[str, str]:
            inside = np.append(np.arange(len(groups)) == group, False)
            for at in range(group + 1, len(groups)):
                inside[at] = inside[groups.parents[at]]
            members = np.flatnonzero(inside[groups.of_person])
            members = members[np.argsort(-load[members], kind="stable")]
            shown = examples((f"{quote(names[at])} has {load[at]}" for at in members), len(members))
            fault, limit = "under the minimum", f"minimum of {groups.minimums[group]:,}"
            if totals[group] > groups.capacities[group]:
                fault, limit = "over capacity", f"capacity of {groups.capacities[group]:,}"
            return "matching", (
                f"the group {quote(groups.names[group])} is {fault}: "
                f"{counted(totals[group], 'partner')} ({shown or 'it is empty'}) for a {limit}"
            )

        broken = (totals > groups.capacities) | (totals < groups.minimums)
        to.add_each(np.flatnonzero(broken), describe)


def _both(instance: Instance, pair: Indexes) -> str:
    return " and ".join(quote(instance.names[person]) for person in pair)
