"""Under ``unlisted``, those whom only a matching names: they never sent a list, but were placed."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from unpop.errors import quote
from unpop.formats.advice import Ends, ends_of, misnumbered
from unpop.formats.draft import Draft
from unpop.formats.market import Market
from unpop.formats.options import Remarks
from unpop.model.document.suspects import close_wording, stems
from unpop.model.instance import Instance
from unpop.model.names import Directory, close_names, counted, examples, tidy


def with_newcomers(market: Market, rows: list[Any]) -> Market:
    """The market with an empty list for each, unless the name looks like a slip for another."""
    instance = market.instance
    if not instance.rules.unlisted:
        return market
    pairs = ends_of(rows)
    if any(misnumbered(instance, pairs)):
        return market
    named = {name for pair in pairs for name in pair}
    strangers = {(tidy(name).casefold(), side): name for name, side in _strangers(instance, pairs)}
    if not strangers:
        return market
    document = _with_sides_apart(json.loads(market._document), instance)
    # With no table of houses, any number may be that of one which nobody chose.
    is_open = instance.kind == "houses" and not document.get("capacities")
    new = [
        (name, side)
        for (_, side), name in strangers.items()
        if not (
            close_wording(name, instance.names)
            if side and is_open
            else _is_slip(name, instance, named)
        )
    ]
    if not new:
        return market

    if instance.kind == "houses" and any(side for _, side in new):
        seats = zip(instance.names, instance.capacities.tolist(), instance.on_right, strict=True)
        document["capacities"] = {name: count for name, count, is_house in seats if is_house}
    for name, side in new:
        if instance.kind == "houses" and side:
            document["capacities"][name] = 1
        else:
            key = ("left", "right")[side] if document.get("left") is not None else "preferences"
            document[key][name] = []
    shown = examples((quote(name) for name, _ in new), len(new))
    warning = f"added {counted(len(new), 'name')}, with no list, that only the matching has: "
    remarks = Remarks([*market._warnings, warning + shown], list(market._ignored))
    draft = Draft("", document, labels=market._labels, aliases=market._aliases)
    return replace(draft.validated(remarks), matching=market.matching)


def _strangers(instance: Instance, pairs: list[Ends]) -> Iterator[tuple[str, int]]:
    """Each unknown name and its side: opposite its partner, or else that of its column."""
    directories = instance.directories

    def side(name: str | None, directory: Directory) -> int | None:
        person = None if name is None else directory.find(name, {})
        return None if person is None else int(instance.on_right[person])

    sides = [tuple(map(side, pair, directories)) for pair in pairs]
    turned = Counter(
        own != end for pair in sides for end, own in enumerate(pair) if own is not None
    )
    for pair, found in zip(pairs, sides, strict=True):
        for end, name in enumerate(pair):
            if name is None or found[end] is not None:
                continue
            if instance.kind == "roommates":
                yield name, 0
            elif (other := found[1 - end]) is not None:
                yield name, 1 - other
            else:
                yield name, end ^ (turned[True] > turned[False])


def _is_slip(name: str, instance: Instance, named: set[str | None]) -> bool:
    """Any id is a digit away from many: it is a slip only for one that the matching lacks."""
    own, close = stems([name]), close_names(name, instance.names)
    return any(other not in named or stems([other]) != own for other in close)


def _with_sides_apart(document: dict[str, Any], instance: Instance) -> dict[str, Any]:
    """An empty list does not show which side of a marriage market its owner is on."""
    if instance.kind != "marriage" or document.get("preferences") is None:
        return document
    lists = document.pop("preferences")
    document["left"], document["right"] = {}, {}
    for name, on_right in zip(instance.names, instance.on_right, strict=True):
        document["right" if on_right else "left"][name] = lists.get(name, [])
    return document
