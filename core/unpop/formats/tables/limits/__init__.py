"""Tables of capacities, minimums, weights and groups, and such columns beside the lists."""
