"""Several matchings of one market side by side. Only :func:`compare` loads the solver."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from unpop.auditing import audit
from unpop.errors import InputError, Violation, quote, refusal
from unpop.model.arrays import UNRANKED, Flags, offsets_of
from unpop.model.instance import Instance
from unpop.model.leeway import leeway_of
from unpop.model.matching import Matching, Pairs
from unpop.model.result import Ratio
from unpop.model.standing import blocking_pairs, free_seats, held_entries
from unpop.model.stop import Stop


class RankProfile(NamedTuple):
    """How one side fared. Whoever has a capacity is counted by the seats that could be filled."""

    choices: list[int]
    """How many have their 1st, 2nd, ... choice, in lists as written. Ends with the worst given."""
    single: int


@dataclass(frozen=True)
class Summary:
    """One matching's row of a comparison."""

    factor: Ratio
    margin: int
    size: int
    """The number of pairs."""
    blocking_pairs: int
    rank_profile: dict[str, RankProfile]
    """For ``"left"`` and ``"right"``; for houses ``"left"`` alone; for roommates ``"everyone"``."""
    unlisted: dict[str, int] | None = None
    """Under the rule ``unlisted``, for the same sides, how many have a partner off their list."""

    def to_dict(self) -> dict[str, Any]:
        profiles = {side: profile._asdict() for side, profile in self.rank_profile.items()}
        for side, count in (self.unlisted or {}).items():
            profiles[side]["unlisted"] = count
        figures = {key: value for key, value in vars(self).items() if key != "unlisted"}
        return figures | {"factor": str(self.factor), "rank_profile": profiles}


@dataclass(frozen=True)
class Comparison:
    """The answer of :func:`unpop.compare`."""

    matchings: dict[str, Summary]
    votes: dict[str, dict[str, tuple[int, int]]]
    """``votes[a][b]`` is the votes for and against changing to ``a`` from ``b``."""
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """What ``unpop compare --json`` prints."""
        return {
            "matchings": {label: row.to_dict() for label, row in self.matchings.items()},
            "votes": {
                rival: {label: {"for": f, "against": a} for label, (f, a) in row.items()}
                for rival, row in self.votes.items()
            },
            "warnings": list(self.warnings),
        }


def compare(
    instance: Instance, matchings: Mapping[str, Pairs], *, stop: Stop | None = None
) -> Comparison:
    """Audit several matchings of one market, and hold a vote between every two.

    Args:
        instance: The market.
        matchings: Pairs of names under each label.
        stop: Lets another thread end the audits.

    Raises:
        InputError: A matching was refused. The error names its label.
        Stopped: ``stop`` was set.
    """
    if not isinstance(matchings, Mapping) or not matchings:
        raise refusal("matchings", "must map at least one label to a matching")
    checked = {label: _labelled(instance, label, pairs) for label, pairs in matchings.items()}
    rows = {}
    for label, matching in checked.items():
        result = audit(instance, matching, margin=True, stop=stop)
        assert result.margin is not None
        blocking = len(blocking_pairs(matching))
        rows[label] = Summary(
            result.factor, result.margin, len(matching), blocking, *rank_profiles(matching)
        )
    votes: dict[str, dict[str, tuple[int, int]]] = {label: {} for label in checked}
    for rival, label in permutations(checked, 2):
        votes[rival][label] = head_to_head(checked[label], checked[rival])
    warnings = [f"{label}: {text}" for label, each in checked.items() for text in each.warnings]
    if instance.rules.as_many:
        warnings += _too_small(checked)
    return Comparison(rows, votes, [*instance.warnings, *warnings])


def _too_small(matchings: Mapping[str, Matching]) -> list[str]:
    largest = max(matchings, key=lambda label: len(matchings[label]))
    return [
        f"{label}: has fewer pairs than {largest}, so under 'as-many' it is no rival to that, "
        "whatever the vote between them"
        for label, matching in matchings.items()
        if len(matching) < len(matchings[largest])
    ]


def _labelled(instance: Instance, label: str, pairs: Pairs) -> Matching:
    try:
        return Matching.from_pairs(instance, pairs)
    except InputError as error:
        place = f"matchings[{quote(label)}]"
        violations = [
            Violation(each.field.replace("matching", place, 1), each.description)
            for each in error.violations
        ]
        raise InputError(violations, error.omitted) from None


def rank_profiles(matching: Matching) -> tuple[dict[str, RankProfile], dict[str, int] | None]:
    """For each side that has preferences, how many got each choice, and someone unlisted."""
    instance, held = matching.instance, np.flatnonzero(held_entries(matching))
    sides = {
        "roommates": {"everyone": False},
        "marriage": {"left": False, "right": True},
        "houses": {"left": False},
    }[instance.kind]
    places = np.where(instance.capacities == 1, 1, instance.seats)
    profiles, unlisted = {}, {}
    for side, on_right in sides.items():
        members = instance.on_right == on_right
        ranks = instance.ranks[held[members[instance.owners[held]]]]
        single = int(places[members].sum()) - len(ranks)
        listed = ranks[ranks != instance.unlisted_ranks[on_right]]
        profiles[side] = RankProfile(np.bincount(listed).tolist(), single)
        unlisted[side] = len(ranks) - len(listed)
    return profiles, unlisted if instance.rules.unlisted else None


def head_to_head(matching: Matching, rival: Matching) -> tuple[int, int]:
    """The votes for and against changing to ``rival``, seated for its highest margin."""
    instance = matching.instance
    old, new = held_entries(matching), held_entries(rival)
    people = len(instance.names)

    def ranks_of(entries: Flags) -> tuple[list[int], list[int]]:
        counts = np.bincount(instance.owners[entries], minlength=people)
        return instance.ranks[entries].tolist(), offsets_of(counts).tolist()

    (leaving, leaving_at), (coming, coming_at) = ranks_of(old & ~new), ranks_of(new & ~old)
    # Each empty seat that is filled leaves one more held seat empty, and minimums limit those.
    empty = np.minimum(free_seats(matching), leeway_of(rival).surplus).tolist()
    weights = instance.weights.tolist()
    votes_for = votes_against = 0
    for person in np.unique(instance.owners[old ^ new]).tolist():
        newcomers = coming[coming_at[person] : coming_at[person + 1]]
        seats = leaving[leaving_at[person] : leaving_at[person + 1]]
        seats += [UNRANKED] * min(empty[person], len(newcomers))
        gains, losses = _best_seating(seats, newcomers + [UNRANKED] * (len(seats) - len(newcomers)))
        votes_for += gains * weights[person]
        votes_against += losses * weights[person]
    return votes_for, votes_against


def _best_seating(old: list[int], new: list[int]) -> tuple[int, int]:
    """The seats gained and lost under the pairing of two sorted lists with the highest net gain.

    This is Tian Ji's horse race: take a win at either end if there is one, and otherwise spend
    the worst newcomer on the best seat.
    """
    gains = losses = best_old = best_new = 0
    worst_old = worst_new = len(old) - 1
    while best_old <= worst_old:
        if new[best_new] < old[best_old]:
            gains, best_new, best_old = gains + 1, best_new + 1, best_old + 1
        elif new[worst_new] < old[worst_old]:
            gains, worst_new, worst_old = gains + 1, worst_new - 1, worst_old - 1
        else:
            losses += new[worst_new] > old[best_old]
            worst_new, best_old = worst_new - 1, best_old + 1
    return gains, losses
