"""What an audit or a search returns, and reports on the way."""

from dataclasses import asdict, dataclass, field
from fractions import Fraction
from importlib import import_module
from typing import Any, Literal, Self, TypeAlias

# A result's parts are imported from here too, and pickles name them here.
from unpop.model.chain import Move as Move
from unpop.model.chain import Pair as Pair
from unpop.model.chain import Side as Side
from unpop.model.deferred import Deferring
from unpop.model.facts import STANDING_KEYS, RankProfile, Standing, Vote, profiles_to_dict
from unpop.model.rival import Rival as Rival

Ratio: TypeAlias = Fraction | float
"""An exact fraction. The only float ever used is ``math.inf``."""
Method: TypeAlias = Literal["fast", "paper"]
Goal: TypeAlias = Literal[
    "stable", "popular", "pareto", "least-unpopular", "least-rank", "greedy", "generous"
]
RANK_GOALS: tuple[Goal, ...] = ("least-rank", "greedy", "generous")
Outcome: TypeAlias = Literal["found", "none-exists", "none-in-time", "none-for-tie-break"]


@dataclass(frozen=True)
class Progress:
    """The bracket after a step of a search: ``lower <= answer <= upper``. It never widens.

    In an audit the answer is the factor and a step is a probe, which asks "is the factor above
    k?". In :func:`unpop.find` the answer is the least factor of any matching.
    """

    step: int
    """Counts from 1."""
    lower: Ratio
    upper: Ratio
    seconds: float
    """Since the search began."""
    k: Fraction | None = None
    """None for a step that is not a probe."""
    above: bool | None = None
    """The probe's verdict."""

    def to_dict(self) -> dict[str, Any]:
        k = None if self.k is None else str(self.k)
        return asdict(self) | {"lower": str(self.lower), "upper": str(self.upper), "k": k}


class Displayed:
    """An answer that a notebook shows as HTML."""

    def _repr_html_(self) -> str:
        # Found by name when a notebook asks, as the report stands above the model.
        return str(import_module("unpop.report.notebook").fragment(self))


@dataclass(frozen=True, repr=False)
class Result(Displayed):
    """The answer of an audit."""

    factor: Ratio
    margin: int | None
    """None unless asked for."""
    rival: Rival | None
    """Reaches the factor. None only when the audited matching is the only one."""
    warnings: list[str]
    certificate: dict[str, Any] | None = field(default=None, repr=False)
    """A JSON document for :func:`unpop.verify`. None unless asked for."""
    probes: list[Progress] = field(default_factory=list, repr=False, compare=False)
    standing: Standing | None = field(default=None, compare=False)
    """Computed when it is read. None only from a job that was found again by its id, and that was
    not asked for it."""

    @property
    def popular(self) -> bool:
        """Whether no rival would win a vote."""
        return self.factor <= 1

    def to_dict(self) -> dict[str, Any]:
        """What ``unpop audit --json`` prints. It holds no certificate."""
        return {
            "factor": str(self.factor),
            "popular": self.popular,
            "margin": self.margin,
            "warnings": list(self.warnings),
            "rival": self.rival and self.rival.to_dict(),
            "probes": [probe.to_dict() for probe in self.probes],
            **(self.standing.to_dict() if self.standing else dict.fromkeys(STANDING_KEYS)),
        }

    def __repr__(self) -> str:
        margin = "" if self.margin is None else f", margin {self.margin:,}"
        return f"<Result: factor {self.factor}, {'not ' * (not self.popular)}popular{margin}>"


@dataclass(frozen=True, repr=False)
class Summary:
    """One matching's figures, to set beside another's."""

    factor: Ratio
    margin: int
    size: int
    """The number of pairs."""
    blocking_pairs: int
    rank_profile: dict[str, RankProfile]
    """For ``"left"`` and ``"right"``; for houses ``"left"`` alone; for roommates ``"everyone"``."""
    unlisted: dict[str, int] | None = None
    """Under the rule ``unlisted``, for the same sides, how many have a partner off their list."""
    standing: Standing | None = field(default=None, compare=False)

    @classmethod
    def of(cls, factor: Ratio, margin: int, standing: Standing) -> Self:
        figures = standing.size, standing.blocking_pairs, standing.rank_profile, standing.unlisted
        return cls(factor, margin, *figures, standing)

    def to_dict(self) -> dict[str, Any]:
        return {
            "factor": str(self.factor),
            "margin": self.margin,
            "size": self.size,
            "blocking_pairs": self.blocking_pairs,
            "rank_profile": profiles_to_dict(self.rank_profile, self.unlisted),
            **(self.standing.to_dict() if self.standing else {}),
        }

    def __repr__(self) -> str:
        return f"<Summary: factor {self.factor}, margin {self.margin:,}, size {self.size:,}>"


@dataclass(frozen=True, repr=False)
class Found(Deferring, Displayed):
    """The answer of :func:`unpop.find`."""

    goal: Goal
    outcome: Outcome
    """``none-exists`` is said only when proven."""
    matching: list[Pair] | None
    audit: Result | None
    """The audit of ``matching``, margin included."""
    proven: bool
    """False where the time limit or a tie-break left the goal's question open."""
    lower_bound: Ratio | None = None
    """From a search: no matching has a lower factor, counting any popular one as 1."""
    moves: list[Move] = field(default_factory=list, repr=False)
    """Who changes partner from the matching that was given, if one was."""
    lottery_seed: int | None = None
    """Set if ties were broken by lottery."""
    warnings: list[str] = field(default_factory=list)
    clashes: list[str] = field(default_factory=list)
    """If no matching at all keeps the rules, why not: a sentence for each of the first clashes."""
    before: Summary | None = field(default_factory=lambda: None, compare=False)
    """The figures of the matching that was given, if one was. Computed when it is read."""
    vote: Vote | None = field(default_factory=lambda: None, compare=False)
    """The vote on changing from that matching to this one, as :func:`unpop.compare` counts it."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle lacks the later fields."""
        vars(self).update({"clashes": [], "before": None, "vote": None} | state)

    @property
    def factor(self) -> Ratio | None:
        return None if self.audit is None else self.audit.factor

    def to_dict(self) -> dict[str, Any]:
        """What ``unpop find --json`` prints."""
        standing = self.audit and self.audit.standing
        return self.__getstate__() | {
            "matching": None if self.matching is None else [list(pair) for pair in self.matching],
            "factor": None if self.factor is None else str(self.factor),
            "audit": self.audit and self.audit.to_dict(),
            "lower_bound": None if self.lower_bound is None else str(self.lower_bound),
            "moves": [move.to_dict() for move in self.moves],
            "unmatched": standing and standing.unmatched,
            "before": self.before and self.before.to_dict(),
            "vote": self.vote and self.vote.to_dict(),
        }

    def __repr__(self) -> str:
        if self.matching is None:
            return f"<Found: {self.goal}, {self.outcome}>"
        return f"<Found: {self.goal}, size {len(self.matching):,}, factor {self.factor}>"
