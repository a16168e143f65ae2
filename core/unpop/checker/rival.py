"""The lower bound: a rival is a matching other than M, and these are its votes."""

import numpy as np

from unpop.checker.format import fields, person, require, rows, version_for
from unpop.errors import CertificateError, quote
from unpop.model.arrays import Amounts
from unpop.model.leeway import Leeway, leeway_of
from unpop.model.matching import Matching


def count_votes(matching: Matching, rival: object, where: str) -> tuple[int, int]:
    """The votes for and against a rival, seated as the certificate says."""
    instance = matching.instance
    two_sided = instance.kind != "roommates"
    add, remove = fields(rival, where, "add", "remove")
    require(rows(add, where) + rows(remove, where), where, "changes nothing")
    leeway = leeway_of(matching)
    matched, loose = set(matching.entries.tolist()), set(leeway.loose.tolist())
    filled, vacated = np.zeros((2, len(instance.names)), np.int64)

    def entry_of(pair: list[object], place: str) -> tuple[int, int, int]:
        a, b = (person(pair[end], place, instance.directories[end]) for end in (0, 1))
        require(not instance.on_right[a], place, "the left side comes first")
        a, b = (a, b) if two_sided else (min(a, b), max(a, b))
        start = int(instance.offsets[a])
        found = np.flatnonzero(instance.partners[start : instance.offsets[a + 1]] == b)
        require(len(found), place, "is not an acceptable pair")
        return a, b, start + int(found[0])

    # The rank that each freed seat held, by (owner, occupant). The occupant is None where the
    # certificate does not name it, as the owner has no other seat.
    named = [two_sided and version_for(instance) > 1, two_sided]
    freed: dict[tuple[int, int | None], int] = {}
    for at, pair in enumerate(remove):
        place = f"{where}.remove[{at}]"
        a, b, entry = entry_of(rows(pair, place, 2), place)
        require(entry in loose, place, "is not matched, or is forced, or is repeated")
        loose.remove(entry)
        freed[a, b if named[0] else None] = int(instance.ranks[entry])
        freed[b, a if named[1] else None] = int(instance.back_ranks[entry])

    gain = loss = 0
    for at, pair in enumerate(add):
        place = f"{where}.add[{at}]"
        a, b, entry = entry_of(rows(pair, place, 2 + sum(named)), place)
        require(entry not in matched, place, "is matched already, or is repeated")
        matched.add(entry)
        for end, owner, rank in ((0, a, instance.ranks[entry]), (1, b, instance.back_ranks[entry])):
            occupant = None
            if named[end] and pair[3 - end] is not None:
                occupant = person(pair[3 - end], place, instance.directories[1 - end])
                require((owner, occupant) in freed, place, "takes a seat that is not free")
            before = freed.pop((owner, occupant), None)
            if before is None:
                filled[owner] += 1
                require(filled[owner] <= leeway.room[owner], place, "is over capacity")
            if before is None or rank < before:
                gain += int(instance.weights[owner])
            elif rank > before:
                loss += int(instance.weights[owner])
    for owner, _ in freed:
        vacated[owner] += 1
    _check_rules(matching, leeway, filled, vacated, where)
    return gain, loss + int(vacated @ instance.weights)


def _check_rules(
    matching: Matching, leeway: Leeway, filled: Amounts, vacated: Amounts, where: str
) -> None:
    instance, growth = matching.instance, filled - vacated
    for at in np.flatnonzero(vacated > leeway.surplus)[:1].tolist():
        name = quote(instance.names[at])
        raise CertificateError(f"{where}: empties more seats than the minimum of {name} allows")
    if groups := instance.rules.groups:
        change = groups.totals(growth)
        broken = (change > leeway.group_room) | (-change > leeway.group_surplus)
        for at in np.flatnonzero(broken)[:1].tolist():
            raise CertificateError(
                f"{where}: breaks a limit of the group {quote(groups.names[at])}"
            )
    require(growth.sum() >= 0 or not instance.rules.as_many, where, "has fewer pairs")
