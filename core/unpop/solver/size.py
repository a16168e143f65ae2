"""How many pairs a market has room for.

If everyone is indifferent among all whom they accept, a vote counts only who has a partner. The
widest win over a matching is then the number of pairs that it lacks, under every rule. Starting
from the matching makes this quick where few are lacking.
"""

from dataclasses import replace

import numpy as np

from unpop.model.matching import Matching
from unpop.model.stop import Stop
from unpop.solver.fast.assignment import best_assignment
from unpop.solver.fast.building import build_graph
from unpop.solver.fast.exchange import count_votes
from unpop.solver.fast.margin import widest_win


def largest_size(matching: Matching, stop: Stop) -> int:
    """The most pairs in any matching that keeps the rules."""
    instance = matching.instance
    ranks, weights = np.zeros_like(instance.ranks), (~instance.on_right).astype(np.int64)
    ranks.flags.writeable = weights.flags.writeable = False  # Kernels are compiled for that type.
    level = replace(instance, ranks=ranks, back_ranks=ranks, weights=weights)
    same = Matching(level, matching.entries)
    graph = build_graph(same)
    # With so many ties the flow is ten times faster than the heaviest matching, where both apply.
    is_open = graph.two_sided and not graph.closed
    exchange, _ = best_assignment(graph, stop) if is_open else widest_win(same, graph, stop)
    win = count_votes(graph, exchange)
    lead = win.votes_for - win.votes_against
    return len(matching) + (lead // 2 if instance.kind == "roommates" else lead)
