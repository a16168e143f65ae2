"""The errors that callers see, and the collector that lets one refusal name many offenders."""

from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import dataclass
from itertools import islice, takewhile
from types import MappingProxyType
from typing import Any, Protocol

from unpop.flags import MAX_QUOTED, for_caller

MAX_VIOLATIONS = 20


class UnpopError(Exception):
    """The root of every error that unpop raises on purpose."""


@dataclass(frozen=True)
class Violation:
    """One thing wrong with the input."""

    field: str
    """Where: a path such as ``preferences['ann']``, a file and line, or empty."""
    description: str

    def __str__(self) -> str:
        return f"{self.field}: {self.description}" if self.field else self.description


class InputError(UnpopError, ValueError):
    """The input was refused. ``violations`` names offenders; ``omitted`` counts the rest."""

    plan: str = ""
    """From :func:`unpop.read`: the tables' plans, as far as they got."""
    reason: str | None = None
    """From a service: the cause, for programs, such as ``TASK_TOO_LARGE``."""
    metadata: Mapping[str, str] = MappingProxyType({})
    """From a service: the reason's particulars, such as the limit that was passed."""
    retry_after: float | None = None
    """Always None, as the same input would be refused again. A client's other errors may set it."""

    def __init__(self, violations: str | Iterable[Violation], omitted: int = 0) -> None:
        listed = [Violation("", violations)] if isinstance(violations, str) else violations
        self.violations = tuple(Violation(v.field, for_caller(v.description)) for v in listed)
        self.omitted = omitted
        super().__init__(self.violations, omitted)

    def __str__(self) -> str:
        more = [f"and {self.omitted:,} more"] if self.omitted else []
        return "\n".join([*map(str, self.violations), *more])


class CertificateError(UnpopError):
    """A certificate does not prove what it claims about this instance and matching."""


class _Offenders(Sized, Iterable[Any], Protocol):
    """Anything countable and iterable, NumPy arrays included."""


class Problems:
    """Collects violations, up to a cap, and raises them together."""

    def __init__(self) -> None:
        self._violations: list[Violation] = []
        self._omitted = 0

    def add(self, field: str, description: str) -> None:
        if len(self._violations) < MAX_VIOLATIONS:
            self._violations.append(Violation(field, description))
        else:
            self._omitted += 1

    def add_each(self, offenders: _Offenders, describe: Callable[[Any], tuple[str, str]]) -> None:
        """Add a (field, description) per offender, describing only those that fit the cap."""
        room = MAX_VIOLATIONS - len(self._violations)
        for offender in islice(offenders, room):
            self.add(*describe(offender))
        self._omitted += max(0, len(offenders) - room)

    def raise_if_any(self) -> None:
        if self._violations:
            raise InputError(self._violations, self._omitted)


def refusal(field: str, description: str) -> InputError:
    """An error with a single violation."""
    return InputError([Violation(field, description)])


def quote(value: object) -> str:
    """A user's value, made safe for a message: quoted, shortened, control characters escaped."""
    try:
        text = repr(_opening(value, [MAX_QUOTED]))
    except (ValueError, RecursionError):  # An integer too long, or a list too deep, to print.
        return f"an oversized {type(value).__name__}"
    return text if len(text) <= MAX_QUOTED else text[: MAX_QUOTED - 3] + "..."


def _opening(value: object, room: list[int]) -> object:
    """Lists and dicts, cut after ``room[0]`` plain values. They may repeat a long one endlessly."""
    if type(value) is list:
        return [_opening(each, room) for each in takewhile(lambda _: room[0] > 0, value)]
    if type(value) is dict:
        kept = takewhile(lambda _: room[0] > 0, value.items())
        return {_opening(key, room): _opening(each, room) for key, each in kept}
    room[0] -= 1
    return value
