"""Why someone did not get what they would rather have, and what it would take."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import Any, get_args

import numpy as np

from unpop.errors import quote, refusal
from unpop.model.arrays import UNRANKED, Indexes
from unpop.model.chain import Side
from unpop.model.explanation import Choice, Explanation, Obstacle, Option, Partner
from unpop.model.instance import Instance
from unpop.model.matching import HasInstance, Matching, Pairs, unpacked
from unpop.model.moves import chain_of_seats, describe_rival
from unpop.model.names import as_name, close_spelling, examples, not_a_name
from unpop.model.obstacles import Obstacles
from unpop.model.rival import Rival
from unpop.model.stop import Stop


def explain(
    instance: Instance | HasInstance,
    person: str | int,
    matching: "Pairs | None" = None,
    *,
    side: str | None = None,
    stop: Stop | None = None,
) -> Explanation:
    """Answer "why did I not get my first choice?".

    For each option that the person prefers to what they have: who holds it, which rules stand in
    the way, and the chain of moves with the fewest objections that would give it to them.

    Args:
        instance: The market. Only a :class:`Market` still knows the choices that were dropped
            because they did not list the person in return.
        person: Who asks.
        matching: Pairs of names, or a :class:`Matching`. By default, a ``Market``'s own.
        side: ``"left"`` or ``"right"``, for a name that stands on both. By default the left.
        stop: Lets another thread end the work.

    Raises:
        InputError: The matching was refused, or the person is unknown or a house.
        Stopped: ``stop`` was set.
    """
    checked = Matching.from_pairs(*unpacked(instance, matching))
    market, asker = checked.instance, find_person(checked.instance, person, side)
    obstacles = Obstacles(checked, asker)
    own = obstacles.held_by(asker)
    worst = market.ranks[own[-1]] if len(own) and len(own) >= market.capacities[asker] else UNRANKED
    entries = np.setdiff1d(np.arange(*market.offsets[asker : asker + 2]), own)
    wanted = entries[market.ranks[entries] < worst].tolist()

    def option(partner: Partner, at: int, against: list[Obstacle], chain: Rival | None) -> Option:
        holders = [_partner(market, entry) for entry in obstacles.held_by(at).tolist()]
        seats = int(market.capacities[at])
        return Option(
            partner.name, partner.rank, partner.their_rank, seats, holders, against, chain
        )

    options = []
    if wanted:
        from unpop.solver.wishes import granter

        grant = granter(checked, stop or Stop())
        for entry, other in zip(wanted, market.partners[wanted].tolist(), strict=True):
            against, chain = list(obstacles.before(other)), _rival(checked, grant(entry))
            options.append(option(_partner(market, entry), other, against, chain))
    options += [
        option(partner, other, [obstacle], None)
        for partner, other, obstacle in _unacceptable(market, asker, instance.to_dict)
        if isinstance(partner.rank, int) and partner.rank <= worst
    ]
    options.sort(key=lambda each: each.rank if isinstance(each.rank, int) else UNRANKED)
    return Explanation(
        market.kind,
        market.names[asker],
        None if market.kind == "roommates" else "right" if market.on_right[asker] else "left",
        [_partner(market, entry) for entry in own.tolist()],
        options,
        [*market.warnings, *checked.warnings],
        market.captions,
    )


def find_person(instance: Instance, person: object, side: str | None) -> int:
    """The index of someone who has preferences. Loads no solver."""
    if (name := as_name(person)) is None:
        raise refusal("person", not_a_name(person))
    if side is not None and side not in get_args(Side):
        raise refusal("side", f"{quote(side)} is not 'left' or 'right'")
    found = [at for each in instance.directories if (at := each.find(name, {})) is not None]
    found = found or [at for at, shown in enumerate(instance.shown_names) if shown == name]
    found = [at for at in found if side is None or instance.on_right[at] == (side == "right")]
    if not found:
        where = f"on the {side} side" if side else "in the market"
        hint = _fuller_names(name, instance) or close_spelling(name, instance.names)
        raise refusal("person", f"{quote(name)} is not {where}{hint}")
    if instance.kind == "houses" and instance.on_right[found[0]]:
        raise refusal("person", f"{quote(name)} has no preferences: name someone who chooses")
    return found[0]


def _fuller_names(part: str, instance: Instance) -> str:
    """A hint for someone who was asked for by a part of their name, or without its accents."""

    def words(name: str) -> set[str]:
        letters = unicodedata.normalize("NFKD", name.casefold())
        return set(re.findall(r"\w+", re.sub("[\u0300-\u036f]", "", letters)))

    wanted = words(part)
    names = list(dict.fromkeys(name for name in instance.names if wanted and wanted <= words(name)))
    return f" (did you mean {examples(map(quote, names), len(names))}?)" if names else ""


def _rival(matching: Matching, seats: Indexes | None) -> Rival | None:
    if seats is None:
        return None
    before, after = seats.T
    chain = chain_of_seats(matching.instance, before, after)
    return describe_rival(matching, before, after, chain.tally(1), chain.tally(-1))


def _choice(instance: Instance, person: int, rank: int) -> Choice:
    on_right = bool(instance.on_right[person])
    if on_right and instance.kind == "houses":
        return None
    return "unlisted" if rank == instance.unlisted_ranks[on_right] else int(rank) + 1


def _partner(instance: Instance, entry: int) -> Partner:
    owner, other = instance.owners[entry], instance.partners[entry]
    return Partner(
        instance.names[other],
        _choice(instance, owner, instance.ranks[entry]),
        _choice(instance, other, instance.back_ranks[entry]),
    )


def _unacceptable(
    instance: Instance, asker: int, document: Callable[[], dict[str, Any]]
) -> Iterator[tuple[Partner, int, Obstacle]]:
    """Those on the person's list as written with whom no pair is allowed."""
    names, on_right = instance.shown_names, bool(instance.on_right[asker])
    seen = {asker, *instance.partners[slice(*instance.offsets[asker : asker + 2])].tolist()}
    offsets, partners, ranks = instance.written
    own = slice(*offsets[asker : asker + 2])
    for other, rank in zip(partners[own].tolist(), ranks[own].tolist(), strict=True):
        if other not in seen:
            seen.add(other)
            reason = f"The pair of {names[asker]} and {names[other]} is forbidden"
            partner = Partner(instance.names[other], _choice(instance, asker, rank), None)
            yield partner, other, Obstacle("forbidden", reason)
    if not instance.dropped.one_way:
        return
    written = document()
    lists = written.get("preferences") or written.get("right" if on_right else "left") or {}
    directory = instance.directories[not on_right]
    for rank, tier in enumerate(lists.get(instance.names[asker]) or (), 1):
        for name in filter(None, map(as_name, tier if isinstance(tier, list) else [tier])):
            if (found := directory.find(name, {})) is not None and found not in seen:
                seen.add(found)
                reason = f"{names[found]} does not list {names[asker]}"
                partner = Partner(instance.names[found], rank, None)
                yield partner, found, Obstacle("preferences", reason)
