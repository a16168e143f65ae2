"""Takers with several seats: reviewers, or students who take several courses.

Such a taker's list, less the pairs that it holds, is cut into *spans*: runs of entries that
compare alike with each held pair. A span has its entries' arcs, and leads to the span before it,
so reaching it means "any entry up to here". A held pair then needs three arcs at most, as an entry
does among a host's hubs: to the better entries, to those no worse, and to all of them.
"""

from typing import NamedTuple

import numpy as np

from unpop.kernels import kernel
from unpop.model.arrays import NOBODY, Amounts, Flags, Indexes
from unpop.model.matching import Matching


class Spans(NamedTuple):
    """Spans are numbered by taker, best first. A reference to one is -1 if there is none."""

    first: Indexes
    last: Indexes
    """Span j is the entries ``first[j]:last[j]``."""
    previous: Indexes
    demoting: Flags
    """Whether the taker votes against each of its entries, whichever seat is given up."""
    held: Indexes
    """The entries of the spread takers' pairs that are not forced, in order."""
    better: Indexes
    """Per held pair, the last span of better entries."""
    no_worse: Indexes
    whole: Indexes
    """Per person, the last span of their list."""
    heaviest: int
    """The highest weight of a spread taker."""


def cut_lists(matching: Matching, loose: Indexes, spread: Flags) -> Spans:
    """The spans of those who are ``spread``."""
    instance = matching.instance
    if not np.count_nonzero(spread):
        none = np.zeros(0, np.int32)
        return Spans(none, none, none, np.zeros(0, np.bool_), none, none, none, none, 0)
    held = loose[spread[instance.partners[instance.twins[loose]]]].astype(np.int32)
    matched = np.zeros(len(instance.partners), np.bool_)
    matched[matching.entries] = True
    most = 3 * len(matching) + len(spread)
    first, last, previous = np.empty((3, most), np.int32)
    better, no_worse = np.empty((2, len(held)), np.int32)
    demoting, whole = np.zeros(most, np.bool_), np.empty(len(spread), np.int32)
    heaviest = int(instance.weights[spread].max())
    spans = Spans(first, last, previous, demoting, held, better, no_worse, whole, heaviest)
    count = _cut(instance.offsets, instance.ranks, spread, matched, spans)
    is_full = np.bincount(matching.to_indexes()[0], minlength=len(spread)) == instance.seats
    demoting[whole[(whole != NOBODY) & ~(is_full & (instance.weights > 0))]] = False
    return spans._replace(first=first[:count], last=last[:count], previous=previous[:count])


@kernel
def _cut(offsets: Amounts, ranks: Indexes, spread: Flags, matched: Flags, spans: Spans) -> int:
    count = pair = 0
    for person in range(len(spread)):
        start, end = offsets[person], offsets[person + 1]
        latest, extensible = NOBODY, False
        while spread[person] and start < end:  # One tie at a time.
            stop, holds, better = start, False, latest
            while stop < end and ranks[stop] == ranks[start]:
                holds |= matched[stop]
                stop += 1
            extensible &= not holds
            for entry in range(start, stop):
                if not matched[entry]:
                    if not extensible:
                        spans.first[count], spans.previous[count] = entry, latest
                        latest, count = count, count + 1
                    spans.last[latest] = entry + 1
                extensible = not matched[entry]
            extensible &= not holds
            while pair < len(spans.held) and spans.held[pair] < stop:
                spans.better[pair], spans.no_worse[pair] = better, latest
                pair += 1
            start = stop
        spans.whole[person] = latest
        if extensible:  # The last span lies below every held pair.
            spans.demoting[latest] = True
    return count
