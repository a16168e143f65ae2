"""What an audit or a search returns, and reports on the way."""

from dataclasses import asdict, dataclass, field
from fractions import Fraction
from typing import Any, Literal, TypeAlias

# A result's parts are imported from here too, and pickles name them here.
from unpop.model.chain import Move as Move
from unpop.model.chain import Pair as Pair
from unpop.model.chain import Side as Side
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


@dataclass(frozen=True)
class Result:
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

    @property
    def popular(self) -> bool:
        """Whether no rival would win a vote."""
        return self.factor <= 1

    def to_dict(self) -> dict[str, Any]:
        """What ``unpop audit --json`` prints, but for ``unmatched``. It holds no certificate."""
        return {
            "factor": str(self.factor),
            "popular": self.popular,
            "margin": self.margin,
            "warnings": list(self.warnings),
            "rival": self.rival and self.rival.to_dict(),
            "probes": [probe.to_dict() for probe in self.probes],
        }


@dataclass(frozen=True)
class Found:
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle has no ``clashes``."""
        vars(self).update({"clashes": []} | state)

    @property
    def factor(self) -> Ratio | None:
        return None if self.audit is None else self.audit.factor

    def to_dict(self) -> dict[str, Any]:
        """What ``unpop find --json`` prints."""
        return vars(self) | {
            "matching": None if self.matching is None else [list(pair) for pair in self.matching],
            "factor": None if self.factor is None else str(self.factor),
            "audit": self.audit and self.audit.to_dict(),
            "lower_bound": None if self.lower_bound is None else str(self.lower_bound),
            "moves": [move.to_dict() for move in self.moves],
        }
