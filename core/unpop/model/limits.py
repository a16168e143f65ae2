"""Refusing, before any work starts, an instance that a method could not finish."""

from unpop.errors import refusal
from unpop.model.instance import Instance


def check_paper_size(instance: Instance) -> None:
    """Refuse an instance on which the ``paper`` method could take more than a few minutes."""
    people = int(instance.seats.sum())
    if people > 600:
        raise refusal("method", "too large for the 'paper' method: use the 'fast' method")
