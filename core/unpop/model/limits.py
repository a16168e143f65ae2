"""Refusing, before any work starts, an instance that a method could not finish."""

from unpop.errors import refusal
from unpop.model.instance import Instance

_MAX_PAPER_STEPS = 50_000_000
"""A step is one edge in one stage of networkx's blossom algorithm: a few microseconds."""
_CYCLE_SEARCHES_PER_MATCHING = 8


def check_paper_size(instance: Instance) -> None:
    """Refuse an instance on which the ``paper`` method could take more than a few minutes."""
    seats = instance.seats
    people = int(seats.sum())
    pairs = int(seats[instance.owners] @ seats[instance.partners]) // 2
    probes = 3 * instance.total_weight.bit_length() + 2
    matchings = probes
    if instance.kind != "roommates":
        matchings = probes // _CYCLE_SEARCHES_PER_MATCHING + 1  # Only the margin needs blossoms.
    steps = matchings * people * (people + pairs)
    if steps > _MAX_PAPER_STEPS:
        cloned = " (each seat counts as a person)" if seats.max() > 1 else ""
        raise refusal(
            "method",
            f"too large for the 'paper' method to finish in a few minutes: {people:,} people and "
            f"{pairs:,} acceptable pairs{cloned}, searched up to {probes} times, come to "
            f"{steps:,} steps, and its limit is {_MAX_PAPER_STEPS:,}. "
            "Use the 'fast' method, which gives the same answer",
        )
