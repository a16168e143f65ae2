"""Print a market, in any format that unpop reads, as the JSON document."""

import argparse
import re
import sys

from unpop_cli.inputs import add_market_arguments, read_market
from unpop_cli.terminal import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from unpop.formats.matchings import document_text

    market = read_market(args)
    warn(market.instance.warnings)
    if market.matching is not None:
        warn(market.matching.warnings)
    is_utf8 = (sys.stdout.encoding or "").lower() == "utf-8"
    text = document_text(market.to_dict(), ensure_ascii=not is_utf8)
    # JSON leaves these control characters as they are, and a terminal would obey them.
    sys.stdout.write(re.sub("[\x7f-\x9f]", lambda char: f"\\u{ord(char[0]):04x}", text))
    return 0
