"""Tables of preferences. ``planning`` gives the order of the decisions."""
