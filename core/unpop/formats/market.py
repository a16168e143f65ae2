"""What a reader returns: an instance, perhaps a matching, and an account of what was read."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from unpop.model.document import DOCUMENT_KEYS, document_version
from unpop.model.instance import Instance
from unpop.model.matching import Matching
from unpop.model.names import counted


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """An instance as it was read, with the matching that came with it."""

    instance: Instance
    matching: Matching | None
    """None if the input holds no matching."""
    _document: str
    """Kept as JSON text, which is a fraction of the size and no work for the garbage collector."""
    _ignored: tuple[str, ...] = ()
    _labels: tuple[str, str] = ("", "")
    _aliases: dict[str, str] = field(default_factory=dict)

    @property
    def summary(self) -> str:
        """One line: the kind, the people, the pairs, the ties and what was dropped."""
        instance = self.instance
        parts = [
            _people(instance),
            counted(len(instance.partners) // 2, "acceptable pair"),
            counted(ties, "tie") if (ties := _ties(instance)) else "no ties",
        ]
        if (instance.weights[_voters(instance)] != 1).any():
            parts.append(f"total weight {instance.total_weight:,}")
        if self.matching is not None:
            parts.append(f"a matching of {counted(len(self.matching), 'pair')}")
        ignored = f"; ignored {', '.join(self._ignored)}" if self._ignored else ""
        return f"{instance.kind}: {', '.join(parts)}; {_dropped(instance)}{ignored}"

    def to_dict(self) -> dict[str, Any]:
        """The JSON document, with every list as it was written, dropped entries included."""
        read = json.loads(self._document)
        document: dict[str, Any] = {"version": document_version(read)}
        document |= {key: read[key] for key in DOCUMENT_KEYS if read.get(key) is not None}
        if self.matching is not None:
            document["matching"] = [list(pair) for pair in self.matching.to_pairs()]
        return document

    def __repr__(self) -> str:
        return f"<Market: {self.summary}>"


def _voters(instance: Instance) -> Any:
    return ~instance.on_right if instance.kind == "houses" else slice(None)


def _people(instance: Instance) -> str:
    right = int(instance.on_right.sum())
    left = len(instance.names) - right
    if instance.kind == "roommates":
        return counted(left, "person", "people")
    people = f"{left:,} + {right:,} people"
    if instance.kind == "houses":
        people = f"{counted(left, 'applicant')}, {counted(right, 'house')}"
    capacities = instance.capacities[instance.on_right]
    if (capacities != 1).any():
        people += f" with {counted(sum(capacities.tolist()), 'seat')}"
    return people


def _ties(instance: Instance) -> int:
    """How many groups of two or more stand level in a voter's list."""
    level = np.zeros(len(instance.ranks) + 1, np.bool_)
    np.equal(instance.ranks[1:], instance.ranks[:-1], out=level[1:-1])
    level[instance.offsets] = False
    if instance.kind == "houses":
        level[:-1] &= ~instance.on_right[instance.owners]
    return int(np.count_nonzero(level[1:] & ~level[:-1]))


def _dropped(instance: Instance) -> str:
    own_name, repeated, one_way = instance.dropped
    causes = {"one-way": one_way, "repeated": repeated, "self": own_name}
    counts = [
        counted(count, f"{cause} entry", f"{cause} entries")
        for cause, count in causes.items()
        if count
    ]
    return f"dropped {', '.join(counts)}" if counts else "nothing dropped"
