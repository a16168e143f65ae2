"""Print a market, in any format that unpop reads, as the JSON document."""

import argparse
import re
import sys

from unpop_cli.inputs import add_market_arguments, read_market
from unpop_cli.terminal import say, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    parser.add_argument(
        "--plan", action="store_true", help="print each column's role instead of the document"
    )


def run(args: argparse.Namespace) -> int:
    from unpop.errors import InputError
    from unpop.formats.matchings import document_text

    try:
        market = read_market(args)
    except InputError as error:
        if args.plan and error.plan:
            say(*error.plan.split("\n"))
        raise
    warn(market.instance.warnings)
    if market.matching is not None:
        warn(market.matching.warnings)
    if args.plan:
        say(*(market.plan or "no file is a table, so there is no plan").split("\n"))
        return 0
    is_utf8 = (sys.stdout.encoding or "").lower() == "utf-8"
    text = document_text(market.to_dict(), ensure_ascii=not is_utf8)
    # JSON leaves these control characters as they are, and a terminal would obey them.
    sys.stdout.write(re.sub("[\x7f-\x9f]", lambda char: f"\\u{ord(char[0]):04x}", text))
    return 0
