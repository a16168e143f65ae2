"""Where each person stands in a matching: what they hold, their room, and who would block it."""

import numpy as np

from unpop.model.arrays import NOBODY, UNRANKED, Amounts, Flags, Indexes, Integers
from unpop.model.facts import RankProfile
from unpop.model.group_limits import GroupLimits
from unpop.model.instance import Instance
from unpop.model.leeway import leeway_of
from unpop.model.matching import Matching

_NO_WAY = -2


def held_entries(matching: Matching) -> Flags:
    """For each entry, whether its pair is matched."""
    held = np.zeros(len(matching.instance.partners), np.bool_)
    held[matching.entries] = held[matching.instance.twins[matching.entries]] = True
    return held


def _loads(matching: Matching) -> Amounts:
    people = len(matching.instance.names)
    return np.bincount(np.concatenate(matching.to_indexes()), minlength=people)


def free_seats(matching: Matching) -> Amounts:
    """For each person, how many more partners they could take."""
    return matching.instance.seats - _loads(matching)


def unmatched_names(matching: Matching) -> list[str]:
    """The roommates, or those on the left side, who have no partner."""
    instance = matching.instance
    alone = ((_loads(matching) == 0) & ~instance.on_right).nonzero()[0]
    return [instance.names[person] for person in alone.tolist()]


def empty_seats(matching: Matching) -> dict[str, int]:
    """For each right-side name that is below its capacity, by how much."""
    instance = matching.instance
    spare = (instance.capacities - _loads(matching)) * instance.on_right
    places = np.flatnonzero(spare)
    return dict(
        zip((instance.names[at] for at in places.tolist()), spare[places].tolist(), strict=True)
    )


def rank_profiles(matching: Matching) -> tuple[dict[str, RankProfile], dict[str, int] | None]:
    """For each side that has preferences, how many got each choice, and someone unlisted."""
    instance = matching.instance
    own, back = instance.ranks[matching.entries], instance.back_ranks[matching.entries]
    sides = {
        "roommates": {"everyone": np.concatenate([own, back])},
        "marriage": {"left": own, "right": back},
        "houses": {"left": own},
    }[instance.kind]
    places = np.where(instance.capacities == 1, 1, instance.seats)
    profiles, unlisted = {}, {}
    for side, ranks in sides.items():
        single = int(places[instance.on_right == (side == "right")].sum()) - len(ranks)
        listed = ranks[ranks != instance.unlisted_ranks[side == "right"]]
        profiles[side] = RankProfile(np.bincount(listed).tolist(), single)
        unlisted[side] = len(ranks) - len(listed)
    return profiles, unlisted if instance.rules.unlisted else None


def worst_ranks(matching: Matching) -> Indexes:
    """Each person's rank of their worst seat: ``UNRANKED`` if one is empty, -1 with no seats."""
    instance, held = matching.instance, held_entries(matching)
    worst = np.where(free_seats(matching) > 0, UNRANKED, -1).astype(np.int32)
    np.maximum.at(worst, instance.owners[held], instance.ranks[held])
    return worst


def blocking_pairs(matching: Matching) -> Indexes:
    """The unmatched pairs who would both rather be together, and could be with no other change.

    Each takes an empty seat or drops a partner whom they like strictly less, and the outcome must
    keep the forced pairs, the minimums and the groups' limits. A house counts as willing only when
    it has room. Each pair is given as ``Matching.entries`` gives it: by its entry in the list of
    its left person.
    """
    instance, worst = matching.instance, worst_ranks(matching)
    owners, partners = instance.owners, instance.partners
    blocks = (instance.ranks < worst[owners]) & (instance.back_ranks < worst[partners])
    once = owners < partners if instance.kind == "roommates" else instance.on_right[partners]
    willing = np.flatnonzero(blocks & once & ~held_entries(matching)).astype(np.int32)
    if not rules_limit_blocking(instance):
        return willing
    left_seats, _ = seats_given_up(matching, willing)
    return np.compress(left_seats != _NO_WAY, willing)


def rules_limit_blocking(instance: Instance) -> bool:
    """Whether a rule could keep apart two who would both rather be together."""
    rules = instance.rules
    return bool(len(rules.forced) or rules.groups or rules.minimums is not None)


def seats_given_up(matching: Matching, pairs: Indexes) -> tuple[Indexes, Indexes]:
    """For each blocking pair, the entry that each end would drop, or -1 for an empty seat.

    Each end gives up the seat that it likes least among those that the rules let go, the left end
    choosing first. The left's seats are tried in turn, as the groups may allow only some.
    """
    instance, leeway = matching.instance, leeway_of(matching)
    limits, free = GroupLimits(instance.rules.groups, leeway), leeway.room
    owners, partners, ranks = instance.owners, instance.partners, instance.ranks
    loose = np.sort(np.concatenate([leeway.loose, instance.twins[leeway.loose]]))
    loose = loose[leeway.surplus[partners[loose]] > 0]
    bounds = np.searchsorted(loose, instance.offsets)
    loose = np.append(loose, NOBODY).astype(np.int32)

    def dropped_for(entries: Indexes, turn: int) -> Indexes:
        """Its owner's worst seat, or next worst and so on, if the entry is better than that."""
        at = bounds[owners[entries] + 1] - 1 - turn
        seats = loose[np.where(at >= bounds[owners[entries]], at, -1)]
        return np.where((seats != NOBODY) & (ranks[seats] > ranks[entries]), seats, _NO_WAY)

    swaps = dropped_for(instance.twins[pairs], 0)
    left, right = np.full((2, len(pairs)), _NO_WAY, np.int32)

    def settle(which: Integers, seats: Indexes) -> None:
        place, vacated = partners[pairs[which]], np.where(seats == NOBODY, NOBODY, partners[seats])
        fills = (free[place] > 0) & limits.allow(place, vacated)
        may_swap = limits.at_minimum[vacated] == NOBODY
        right[which] = np.where(fills, NOBODY, np.where(may_swap, swaps[which], _NO_WAY))
        left[which] = np.where(right[which] == _NO_WAY, _NO_WAY, seats)

    with_room = np.flatnonzero(free[owners[pairs]] > 0)
    settle(with_room, np.full(len(with_room), NOBODY, np.int32))
    waiting, turn = np.flatnonzero(left == _NO_WAY), 0
    while len(waiting):
        seats = dropped_for(pairs[waiting], turn)
        waiting = waiting[seats != _NO_WAY]
        settle(waiting, seats[seats != _NO_WAY])
        waiting, turn = waiting[left[waiting] == _NO_WAY], turn + 1
    return left, right
