"""The schema's enums, as the strings that the library uses."""

from types import EllipsisType
from typing import Any, Generic, Literal, TypeVar, get_args

from unpop.errors import quote, refusal
from unpop.model.columns import Kind
from unpop.model.result import Goal, Method, Outcome, Side
from unpop.v1 import instance_pb2, job_pb2, result_pb2

Word = TypeVar("Word")


class Vocabulary(Generic[Word]):
    """Pairs a word such as ``least-unpopular`` with a value such as ``GOAL_LEAST_UNPOPULAR``."""

    def __init__(self, enum: Any, words: Any, default: Word | EllipsisType = ...) -> None:
        """``words`` is a ``Literal``. The zero value means ``default``, or is refused."""
        prefix = enum.Name(0).removesuffix("UNSPECIFIED")
        self._names = {word: prefix + word.upper().replace("-", "_") for word in get_args(words)}
        self._numbers = {word: enum.Value(name) for word, name in self._names.items()}
        self._words: dict[int, Word] = {number: word for word, number in self._numbers.items()}
        if not isinstance(default, EllipsisType):
            self._words[0] = default

    def encode(self, word: str | None) -> Any:
        return 0 if word is None else self._numbers[word]

    def decode(self, number: int, field: str) -> Word:
        if number not in self._words:
            cause = f"{quote(number)} is not a known value" if number else "missing"
            raise refusal(field, f"{cause}: give one of {', '.join(self._names.values())}")
        return self._words[number]


KINDS = Vocabulary[Kind](instance_pb2.Kind, Kind)
SIDES = Vocabulary[Side | None](instance_pb2.Side, Side, default=None)
UNLISTED = Vocabulary[str | None](instance_pb2.Unlisted, Literal["last"], default=None)
RIVALS = Vocabulary[str | None](instance_pb2.Rivals, Literal["as-many"], default=None)
METHODS = Vocabulary[Method](job_pb2.Method, Method, default="fast")
GOALS = Vocabulary[Goal](result_pb2.Goal, Goal, default="popular")
OUTCOMES = Vocabulary[Outcome](result_pb2.Outcome, Outcome)
