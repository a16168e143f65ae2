"""What an audit or a search returns, and reports on the way."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

Ratio: TypeAlias = Fraction | float
"""An exact fraction. The only float ever used is ``math.inf``."""
Pair: TypeAlias = tuple[str, str]
"""Two names, the left side (applicant, resident) first."""
Side: TypeAlias = Literal["left", "right"]
Method: TypeAlias = Literal["fast", "paper"]
Goal: TypeAlias = Literal["stable", "popular", "pareto", "least-unpopular"]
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
class Move:
    """One person, or one seat of a hospital or house, changing partner."""

    name: str
    side: Side | None
    """None for roommates."""
    before: str | None
    """None for single, or an empty seat."""
    after: str | None
    rank_before: int | None
    """1 for a first choice, in the list as written. None if single, and for a house."""
    rank_after: int | None
    vote: int
    """1 if better off, -1 if worse off, 0 if indifferent or a house."""
    weight: int


@dataclass(frozen=True)
class Rival:
    """Another matching, given as its difference from the audited one."""

    add: list[Pair]
    remove: list[Pair]
    better_off: list[str]
    """A hospital is named once per seat."""
    worse_off: list[str]
    votes_for: int
    votes_against: int
    moves: list[Move]
    """Everyone affected, in order along the alternating path or cycle."""

    @classmethod
    def from_moves(cls, moves: list[Move]) -> "Rival":
        """The rival that these moves describe."""

        def pairs(ends: list[tuple[Move, str | None]]) -> list[Pair]:
            return [
                (move.name, partner)
                for move, partner in ends
                if partner is not None
                and (move.name < partner if move.side is None else move.side == "left")
            ]

        return cls(
            add=pairs([(move, move.after) for move in moves]),
            remove=pairs([(move, move.before) for move in moves]),
            better_off=[move.name for move in moves if move.vote > 0],
            worse_off=[move.name for move in moves if move.vote < 0],
            votes_for=sum(move.weight for move in moves if move.vote > 0),
            votes_against=sum(move.weight for move in moves if move.vote < 0),
            moves=moves,
        )

    @classmethod
    def _deferred(
        cls, votes_for: int, votes_against: int, describe: Callable[[], list[Move]]
    ) -> "Rival":
        """A rival whose lists are made on first use.

        Naming everyone on a long chain takes far longer than finding it, and a caller who wants
        only the factor should not pay for that.
        """
        rival = object.__new__(cls)
        vars(rival).update(votes_for=votes_for, votes_against=votes_against, _describe=describe)
        return rival

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            if name in self.__dataclass_fields__ and (describe := vars(self).get("_describe")):
                vars(self).update(vars(Rival.from_moves(describe())), _describe=None)
            return object.__getattribute__(self, name)

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def to_dict(self) -> dict[str, Any]:
        return self.__getstate__() | {
            "add": [list(pair) for pair in self.add],
            "remove": [list(pair) for pair in self.remove],
            "moves": [dict(vars(move)) for move in self.moves],
        }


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
        """What ``unpop audit --json`` prints. The certificate is left out."""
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
            "moves": [dict(vars(move)) for move in self.moves],
        }
