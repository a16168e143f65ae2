"""Aligning matrices and amounts by their pandas labels. What has none goes by position."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from unpop.errors import quote, refusal
from unpop.formats.objects.frames import values_of
from unpop.formats.objects.sources import is_from
from unpop.model.names import as_name, close_spelling, not_a_name

Labels = list[str] | None


class Axis(NamedTuple):
    """One side's people, in one order."""

    names: list[str]
    labels: list[str]
    """What the frames call them, which differs only where the caller gives other names."""

    @classmethod
    def of(
        cls, field: str, given: Sequence[str | int] | None, count: int, found: Sequence[Labels]
    ) -> Self:
        """``found`` are the labels of each matrix along this side."""
        numbers = _numbers(count)
        fitting = [each for each in found if each and len(each) == count]
        labels = next((each for each in fitting if each != numbers), numbers)
        if found[0] in (None, numbers) and set(labels) == set(numbers):
            labels = numbers  # The first matrix sets the order.
        names = _distinct(field, labels if given is None else given)
        if len(names) != count:
            raise refusal(field, f"has {len(names):,} names, where {count:,} are needed")
        return cls(names, labels)

    def is_positional(self, labels: list[str]) -> bool:
        """0, 1, 2 is what pandas has for no labels, unless these are the side's very labels."""
        return labels == _numbers(len(labels)) and set(self.labels) != set(labels)

    def order(self, field: str, labels: Labels) -> list[int]:
        """Where each person stands among ``labels``."""
        if (
            labels is None
            or labels == self.labels == _numbers(len(labels))
            or self.is_positional(labels)
        ):
            return list(range(len(self.names)))
        places = {label: at for at, label in enumerate(labels)}
        for wanted in (self.names, self.labels):
            if places.keys() == set(wanted):
                return [places[name] for name in wanted]
        stray = min(places.keys() - set(self.labels), key=places.__getitem__)
        cause = f"the label {quote(stray)} is not one of that side's other labels"
        raise refusal(field, cause + close_spelling(stray, set(self.labels) - places.keys()))


def labels_of(field: str, matrix: Any) -> tuple[Labels, Labels]:
    """Those of a frame's rows and of its columns."""
    if not is_from("pandas", matrix) or matrix.ndim != 2:
        return None, None
    return _labels(f"{field}.index", matrix.index), _labels(f"{field}.columns", matrix.columns)


def aligned(
    field: str, grid: NDArray[np.float64], labels: tuple[Labels, Labels], rows: Axis, columns: Axis
) -> NDArray[np.float64]:
    if labels == (None, None):
        return grid
    if (
        labels[0]
        and not rows.is_positional(labels[0])
        and set(labels[0]) == set(columns.labels) != set(rows.labels)
    ):
        raise refusal(field, "its rows have the other side's labels: pass its transpose")
    down = rows.order(f"{field}.index", labels[0])
    return grid[np.ix_(down, columns.order(f"{field}.columns", labels[1]))]


def by_label(field: str, series: Any, axis: Axis) -> dict[str, Any]:
    """A series of amounts by name. It need not have everyone, unless it has no labels."""
    if series.ndim == 2 and series.shape[1] == 1:
        series = series.iloc[:, 0]
    if series.ndim != 1:
        raise refusal(field, "must be a single column of numbers")
    values, labels = values_of(series), _labels(f"{field}.index", series.index)
    known = axis.labels
    if axis.is_positional(labels):
        if len(values) != len(known):
            raise refusal(field, f"has no labels, so it needs {len(known):,} numbers")
        labels = known
    elif set(labels) <= set(axis.names) and labels != _numbers(len(labels)):
        known = axis.names
    names = dict(zip(known, axis.names, strict=True))
    return {names.get(label, label): value for label, value in zip(labels, values, strict=True)}


def _labels(field: str, index: Any) -> list[str]:
    if index.nlevels > 1:
        raise refusal(field, "has several levels: keep the one with the names")
    return _distinct(field, values_of(index))


def _numbers(count: int) -> list[str]:
    return list(map(str, range(count)))


def _distinct(field: str, given: Iterable[object]) -> list[str]:
    names: dict[str, None] = {}
    for value in given:
        if (name := as_name(value)) is None:
            raise refusal(field, not_a_name(value))
        if name in names:
            raise refusal(field, f"{quote(name)} is given twice")
        names[name] = None
    return list(names)
