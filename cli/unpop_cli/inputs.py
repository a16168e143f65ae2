"""The arguments with which every command reads a market."""

import argparse
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from unpop import Market


def add_market_arguments(parser: argparse.ArgumentParser, matching: bool = True) -> None:
    """Add FILE and the flags that say how to read it."""
    parser.add_argument("file", metavar="FILE", help="the market; - for standard input")
    if matching:
        parser.add_argument("--matching", metavar="FILE", help="the matching, a pair to a row")


def read_market(args: argparse.Namespace) -> "Market":
    """Read the market that the arguments name, and say on standard error what was read."""
    import unpop

    market = unpop.read(args.file, matching=getattr(args, "matching", None))
    print(f"read {market.summary}", file=sys.stderr)
    return market
