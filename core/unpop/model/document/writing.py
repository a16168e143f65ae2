"""An instance as a JSON document."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from unpop.model.arrays import Amounts
from unpop.model.document.reading import document_version
from unpop.model.names import lookalikes
from unpop.model.rule_columns import group_table

if TYPE_CHECKING:
    from unpop.model.instance import Instance


def write_document(instance: Instance) -> dict[str, Any]:
    names, ruled = instance.names, bool(instance.rule_keys)
    left, right = (np.flatnonzero(instance.on_right == side).tolist() for side in (False, True))

    def table(amounts: Amounts, people: list[int], usual: int | None = 1) -> dict[str, int]:
        return {names[i]: int(amounts[i]) for i in people if amounts[i] != usual}

    document: dict[str, Any] = {"kind": instance.kind}
    optional: dict[str, Any] = {}
    # Rules tell the sides apart, so they cannot be left to inference.
    if instance.kind == "marriage" and (ruled or len(set(names)) < len(names)):
        document |= {"left": _lists(instance, left), "right": _lists(instance, right)}
        weights = {"left": table(instance.weights, left), "right": table(instance.weights, right)}
        optional["weights"] = {side: given for side, given in weights.items() if given}
    else:
        voters = left if instance.kind == "houses" else left + right
        document["preferences"] = _lists(instance, voters)
        optional["weights"] = table(instance.weights, voters)
    optional["capacities"] = table(instance.capacities, right)
    # Houses have no lists, so only a full table vouches for each one, and for how it is spelt.
    if instance.kind == "houses" and (
        ruled or optional["capacities"] or lookalikes([names[at] for at in right])
    ):
        optional["capacities"] = table(instance.capacities, right, None)

    if ruled:
        rules = instance.rules
        key = "capacities" if instance.kind == "roommates" else "left_capacities"
        optional[key] = table(instance.capacities, left)
        optional |= {"unlisted": rules.unlisted and "last", "rivals": rules.as_many and "as-many"}
        for key, pairs in (("forced", rules.forced), ("forbidden", rules.forbidden)):
            optional[key] = [[names[a], names[b]] for a, b in pairs.tolist()]
        if rules.minimums is not None:
            optional["minimums"] = table(rules.minimums, right, 0)
            optional["left_minimums"] = table(rules.minimums, left, 0)
        optional["groups"] = rules.groups and group_table(rules.groups, names)
    document |= {key: value for key, value in optional.items() if value}
    return {"version": document_version(document)} | document


def _lists(instance: Instance, people: list[int]) -> dict[str, Sequence[str | list[str]]]:
    offsets, partners, tiers = instance.written
    # Version 1 gives capacities to one side. On the other, 0 is written as an empty list.
    absent = (instance.capacities == 0) & ~instance.on_right & (not instance.rule_keys)
    starts = offsets[:-1].tolist()
    ends = np.where(absent, offsets[:-1], offsets[1:]).tolist()
    listed, ranks = np.array(instance.names, object)[partners].tolist(), tiers.tolist()
    spans = ((person, slice(starts[person], ends[person])) for person in people)
    return {instance.names[person]: _tiers(listed[span], ranks[span]) for person, span in spans}


def _tiers(names: list[str], ranks: list[int]) -> Sequence[str | list[str]]:
    """One list as a document writes it, each tie an inner list."""
    if len(set(ranks)) == len(ranks):
        return names
    tiers: dict[int, list[str]] = {}
    for rank, name in zip(ranks, names, strict=True):
        tiers.setdefault(rank, []).append(name)
    return [tier if len(tier) > 1 else tier[0] for tier in tiers.values()]
