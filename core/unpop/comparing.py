"""Several matchings of one market side by side. Only :func:`compare` loads the solver."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import permutations
from typing import Any

from unpop.auditing import audit
from unpop.errors import InputError, Violation, quote, refusal
from unpop.model.deferred import defer

# Pickles name a comparison's parts here.
from unpop.model.facts import RankProfile as RankProfile
from unpop.model.facts import Vote
from unpop.model.instance import Instance
from unpop.model.matching import HasInstance, Matching, Pairs, unpacked
from unpop.model.names import counted
from unpop.model.result import Displayed
from unpop.model.result import Summary as Summary
from unpop.model.seating import changes
from unpop.model.stop import Stop
from unpop.surveying import summary_of


@dataclass(frozen=True, repr=False)
class Comparison(Displayed):
    """The answer of :func:`unpop.compare`."""

    matchings: dict[str, Summary]
    votes: dict[str, dict[str, tuple[int, int]]]
    """``votes[a][b]`` is the votes for and against changing to ``a`` from ``b``."""
    warnings: list[str]
    tallies: dict[str, dict[str, Vote]] = field(default_factory=dict, compare=False)
    """The same votes, with how many on each side cast them."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle has no ``tallies``."""
        vars(self).update({"tallies": {}} | state)

    def to_dict(self) -> dict[str, Any]:
        """What ``unpop compare --json`` prints."""
        return {
            "matchings": {label: row.to_dict() for label, row in self.matchings.items()},
            "votes": {
                rival: {label: {"for": f, "against": a} for label, (f, a) in row.items()}
                for rival, row in self.votes.items()
            },
            "tallies": {
                rival: {label: vote.to_dict() for label, vote in row.items()}
                for rival, row in self.tallies.items()
            },
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        return f"<Comparison: {counted(len(self.matchings), 'matching')}>"


def compare(
    instance: Instance | HasInstance,
    matchings: Mapping[str, "Pairs | None"],
    *,
    stop: Stop | None = None,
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
    instance, _ = unpacked(instance, None)
    if not isinstance(matchings, Mapping) or not matchings:
        raise refusal("matchings", "must map at least one label to a matching")
    checked = {label: _labelled(instance, label, pairs) for label, pairs in matchings.items()}
    rows = {
        label: summary_of(audit(instance, matching, margin=True, stop=stop))
        for label, matching in checked.items()
    }
    first, *others = (row.standing for row in rows.values() if row.standing)
    for standing in others:  # It is the same for every matching of the market.
        defer(standing, ["largest_size"], lambda _: {"largest_size": first.largest_size})
    tallies: dict[str, dict[str, Vote]] = {label: {} for label in checked}
    for rival, label in permutations(checked, 2):
        tallies[rival][label] = Vote.of(changes(checked[label], checked[rival]))
    votes = {
        rival: {label: (vote.votes_for, vote.votes_against) for label, vote in row.items()}
        for rival, row in tallies.items()
    }
    warnings = [f"{label}: {text}" for label, each in checked.items() for text in each.warnings]
    if instance.rules.as_many:
        warnings += _too_small(checked)
    return Comparison(rows, votes, [*instance.warnings, *warnings], tallies)


def _too_small(matchings: Mapping[str, Matching]) -> list[str]:
    largest = max(matchings, key=lambda label: len(matchings[label]))
    return [
        f"{label}: has fewer pairs than {largest}, so under 'as-many' it is no rival to that, "
        "whatever the vote between them"
        for label, matching in matchings.items()
        if len(matching) < len(matchings[largest])
    ]


def _labelled(instance: Instance, label: str, pairs: "Pairs | None") -> Matching:
    try:
        return Matching.from_pairs(instance, pairs)
    except InputError as error:
        place = f"matchings[{quote(label)}]"
        violations = [
            Violation(each.field.replace("matching", place, 1), each.description)
            for each in error.violations
        ]
        raise InputError(violations, error.omitted) from None
