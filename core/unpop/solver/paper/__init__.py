"""Ruangwises and Itoh, "Unpopularity Factor in the Marriage and Roommates Problems", on networkx.

This is the reference method: slow, and written to be read beside the paper.

=============  ===============================================================================
``people``     Section 2: the people A, their ranks r and weights w, and the matching M
``auxiliary``  Sections 3 and 4: delta, the graph H(M,k), the matching S, the oriented graph
``positive``   Lemmas 2 and 3: does H(M,k) have a perfect matching of positive weight?
``rivals``     The proof of Lemma 1: from such a matching back to a rival
``search``     Theorems 1 and 2: binary search over the fractions
=============  ===============================================================================

Departures from the paper:

1. The maximum weight perfect matching comes from networkx's blossom algorithm, O(n^3), in place
   of Duan, Pettie and Su's.
2. The positive cycle comes from Bellman-Ford, O(nm), in place of Goldberg's scaling algorithm.
3. The paper defines a rival with no votes either way to score 1, but such a rival weighs 0 in
   H(M,k), so Lemma 1 misses it for k < 1. One is looked for first, and if there is one the search
   starts at 1. Otherwise it starts at 0, where the paper's k is positive. With no rival at all,
   which the paper leaves undefined, the factor is 0.
4. The paper does not say how to search fractions without listing them. Each probe takes the
   fraction nearest the middle of the bracket whose denominator is at most the total weight W.
   A factor above W, the weighted form of "above n - 1", is infinite.
5. The paper returns only a number. The rival is the best path or cycle of the two matchings M1
   and M2 in the proof of Lemma 1.
6. The margin is half the maximum weight of a perfect matching of H(M,1), which is the method of
   Biro, Irving and Manlove that the paper builds on.
7. The paper has no capacities or houses. Each seat becomes a person, and a house's seats have
   weight 0, so that a houses market is a marriage market.
8. The edge {a, a'} weighs -2k when a is matched in M, as the paper defines it and as its proofs
   need. One sentence of its explanation says "unmatched".

With n people and m acceptable pairs, both counted after cloning seats, there are O(log W) probes:
O(n^3 log W) time for roommates, and O(nm log W) for marriage and houses, plus O(n^3) for the
margin. Weights are Python integers, so nothing is rounded and nothing overflows.
"""

from unpop.solver.paper.search import audit_paper

__all__ = ["audit_paper"]
