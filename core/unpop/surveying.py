"""Giving an answer its facts: the standing of its matching, and what a change of matching costs.

Nothing is computed until it is read. Only the largest size and the audit of the matching that was
given load a solver.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from unpop.model import standing as of
from unpop.model.chain import NO_TEXT, Chain
from unpop.model.deferred import defer, settle
from unpop.model.facts import MOST_BLOCKING, Standing, Vote, captions_of
from unpop.model.instance import Instance
from unpop.model.matching import Matching
from unpop.model.reasons import with_reasons
from unpop.model.result import Found, Result, Summary
from unpop.model.rival import Rival, chain_of
from unpop.model.seating import changes
from unpop.model.stop import Stop


def standing_of(instance: Instance, matching: Callable[[], Matching]) -> Standing:
    """The standing of a matching, which need not itself be made until a field is read."""

    def places(_: Stop | None) -> dict[str, Any]:
        right = int(instance.on_right.sum())
        people = {"left": len(instance.names) - right, "right": right}
        return {
            "size": len(matching()),
            "people": {"everyone": len(instance.names)} if instance.kind == "roommates" else people,
            "unmatched": of.unmatched_names(matching()),
            "empty_seats": of.empty_seats(matching()),
        }

    def ranks(_: Stop | None) -> dict[str, Any]:
        profiles, unlisted = of.rank_profiles(matching())
        return {"rank_profile": profiles, "unlisted": unlisted}

    def blocking(_: Stop | None) -> dict[str, Any]:
        entries = of.blocking_pairs(matching())
        first = Matching(instance, entries[:MOST_BLOCKING]).to_pairs()
        return {"blocking_pairs": len(entries), "blocking": first}

    def largest(stop: Stop | None) -> dict[str, Any]:
        return {"largest_size": _largest_size(matching(), stop or Stop())}

    standing = object.__new__(Standing)
    vars(standing).update(_matching=matching, _captions=instance.captions)
    defer(standing, ("size", "people", "unmatched", "empty_seats"), places)
    defer(standing, ("rank_profile", "unlisted"), ranks)
    defer(standing, ("blocking_pairs", "blocking"), blocking)
    return defer(standing, ("largest_size",), largest)


def matching_of(standing: Standing | None) -> Matching | None:
    """The matching behind a standing, unless that has travelled here without it."""
    matching: Callable[[], Matching] | None = vars(standing).get("_matching") if standing else None
    return None if matching is None else matching()


def instance_of(found: Found) -> Instance | None:
    """The market that was searched, likewise."""
    instance: Instance | None = vars(found).get("_instance")
    return instance


def may_grow(matching: Matching) -> bool:
    """Whether it takes a solver to tell if some matching has more pairs."""
    spare, on_right = of.free_seats(matching) > 0, matching.instance.on_right
    if matching.instance.kind == "roommates":
        return int(spare.sum()) > 1
    return bool(spare[on_right].any() and spare[~on_right].any())


def _largest_size(matching: Matching, stop: Stop) -> int:
    if not may_grow(matching):
        return len(matching)
    from unpop.solver.size import largest_size

    return largest_size(matching, stop)


def _known(
    standing: Standing | None, instance: Instance, matching: Callable[[], Matching]
) -> Standing:
    """What a service has computed is kept, and is given its matching back."""
    if standing is None:
        return standing_of(instance, matching)
    vars(standing).update(_matching=matching, _captions=instance.captions)
    return standing


def surveyed(result: Result, matching: Matching) -> Result:
    """The audit of this matching, with its standing."""
    return replace(result, standing=_known(result.standing, matching.instance, lambda: matching))


def summary_of(result: Result) -> Summary:
    """The figures of an audit that has its margin and its standing."""
    standing = result.standing
    assert standing is not None
    assert result.margin is not None
    return Summary.of(result.factor, result.margin, standing)


def surveyed_find(
    found: Found, instance: Instance, given: Matching | None, *, fetched: bool = False
) -> Found:
    """What a search found, with its standing, the figures of ``given``, and the vote between."""
    pairs = tuple(found.matching or ())
    matching = cache(lambda: Matching.from_pairs(instance, pairs))
    audit = found.audit and replace(
        found.audit, standing=_known(found.audit.standing, instance, matching)
    )
    found = replace(found, audit=reworded(audit) if audit and fetched else audit)
    vars(found)["_instance"] = instance
    if given is None:
        return found
    if found.before is not None:
        _known(found.before.standing, instance, lambda: given)
        return found

    def before(stop: Stop | None) -> dict[str, Any]:
        from unpop.solver.fast import audit_fast

        result = audit_fast(given, True, False, None, stop or Stop())
        return {"before": summary_of(surveyed(result, given))}

    defer(found, ("before",), before)
    if found.matching is None:
        return found
    chain: Callable[[], Chain] = cache(lambda: changes(given, matching()))
    # The goal 'pareto' keeps the seating that shows its promise: no seat is worse off.
    if found.goal != "pareto":
        defer(found, ("moves",), lambda _: {"moves": chain().moves()})
    return defer(found, ("vote",), lambda _: {"vote": Vote.of(chain())})


def reworded(result: Result) -> Result:
    """A surveyed audit from a service, whose rival's reasons were written without the captions."""
    captions = captions_of(result.standing)
    if result.rival is None or not (captions.names or any(captions.words)):
        return result
    matching, chain = matching_of(result.standing), chain_of(result.rival)
    if matching is None or (chain.reasons == NO_TEXT).all():
        return result
    instance, moves = matching.instance, chain.moves()

    def index(name: str | None, on_right: bool) -> int:
        return NO_TEXT if name is None else instance.directories[on_right].exact[name]

    partners = [[index(name, m.side == "left") for name in (m.before, m.after)] for m in moves]
    chain = replace(
        chain,
        texts=np.array([*instance.names, None], object),
        people=np.array([index(move.name, move.side == "right") for move in moves], np.int32),
        partners=np.array(partners, np.int32).T,
        reasons=np.full_like(chain.reasons, NO_TEXT),
    )
    return replace(result, rival=Rival.from_moves(with_reasons(chain, matching).moves()))


def settle_facts(answer: Result | Found, stop: Stop | None = None) -> None:
    """Compute all of an answer's facts now. Raises :class:`Stopped` if ``stop`` is set."""
    if isinstance(answer, Found):
        settle(answer, stop)
        standings = [each.standing for each in (answer.audit, answer.before) if each]
    else:
        standings = [answer.standing]
    for standing in filter(None, standings):
        settle(standing, stop)
