"""What shape each part of a market has. Any other role is a number, or a group, by name."""

LISTS = ("left", "right")
PAIRS = ("matching", "forced", "forbidden")
