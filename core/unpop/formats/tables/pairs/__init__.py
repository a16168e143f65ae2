"""Tables of pairs: a matching, or the pairs that a rule forces or forbids."""
