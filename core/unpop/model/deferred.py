"""Fields that are computed when first read, so that a caller pays only for what they look at."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

if TYPE_CHECKING:
    from unpop.model.stop import Stop

Recipe: TypeAlias = "Callable[[Stop | None], dict[str, Any]]"
"""Computes some fields, and returns them by name."""
_Record = TypeVar("_Record", bound="Deferring")


class Deferring:
    """The base of a frozen dataclass that :func:`defer` may leave fields of for later.

    Such a field must have no plain default, as the class's would be read in its place. To
    anyone else it is an ordinary dataclass: a copy or a pickle holds every field, computed.
    """

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            if recipe := vars(self).get("_recipes", {}).get(name):
                _follow(self, recipe, None)
            return object.__getattribute__(self, name)

    def __getstate__(self: Any) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


def defer(record: _Record, names: Iterable[str], recipe: Recipe) -> _Record:
    """Leave these fields of a new record to ``recipe``, and return the record."""
    state = vars(record)
    recipes = state.setdefault("_recipes", {})
    for name in names:
        state.pop(name, None)
        recipes[name] = recipe
    return record


def settle(record: Deferring, stop: Stop | None = None) -> None:
    """Compute now, in a way that ``stop`` can end, whatever the record has left for later."""
    for recipe in dict.fromkeys(vars(record).get("_recipes", {}).values()):
        _follow(record, recipe, stop)


def _follow(record: Deferring, recipe: Recipe, stop: Stop | None) -> None:
    """The recipe is let go afterwards, with all that it holds."""
    state = vars(record)
    state.update(recipe(stop))
    state["_recipes"] = {name: each for name, each in state["_recipes"].items() if each != recipe}
