"""The rival with the fewest objections among those that have one given pair.

Objections are votes against, by weight. Of the rivals with the fewest, the one chosen spares the
weightless and leaves nobody without a partner or off their list, if it can, and then makes few new
pairs.

- ``sided``: for two sides, a shortest path in the network of changes.
- ``roommates``: a heaviest matching.
"""

from collections.abc import Callable

from unpop.model.arrays import Indexes
from unpop.model.matching import Matching
from unpop.model.stop import Stop
from unpop.solver.wishes.roommates import Rematcher
from unpop.solver.wishes.sided import ChangeNetwork

__all__ = ["granter"]


def granter(matching: Matching, stop: Stop) -> Callable[[int], Indexes | None]:
    """A function from an entry outside the matching to the seats that its gentlest rival changes.

    It gives a row per seat, with its old and new entry, in the order of a rival's moves; or None
    if no rival has that pair.
    """
    solver = Rematcher if matching.instance.kind == "roommates" else ChangeNetwork
    return solver(matching, stop).grant
