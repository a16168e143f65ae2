"""Find a matching that is stable, popular, least unpopular or best by ranks, and audit it."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import unpop
from unpop.report.found import SOUGHT, found_lines
from unpop_cli import status
from unpop_cli.audits import add_json_argument
from unpop_cli.inputs import add_market_arguments, read_market
from unpop_cli.local import announce_compile, search, without_garbage_collection
from unpop_cli.outputs import check_outputs
from unpop_cli.service import add_server_arguments, connect, follow
from unpop_cli.terminal import note, print_json, say, warn

if TYPE_CHECKING:
    from unpop import Found, Market, Stopped

_SUBJECT = "least factor"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    add = parser.add_argument
    add("--goal", choices=tuple(SOUGHT), default="popular", help="what to find [popular]")
    add(
        "--proposing",
        choices=("left", "right"),
        default="left",
        help="for a stable matching, the side that proposes; hospitals are on the right [left]",
    )
    add("--seed", type=int, default=0, metavar="N", help="seeds the lottery and the search [0]")
    add("--time-limit", type=float, default=60.0, metavar="SECONDS", help="for a search [60]")
    add(
        "--output",
        metavar="OUT",
        help="write the matching: .csv, .tsv, .xlsx, or .json for a document with the market",
    )
    add_json_argument(parser)
    add_server_arguments(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs(args, "output")
    with without_garbage_collection():
        market = read_market(args)
    deliver = partial(_deliver, args, market)
    deliver(_find(args, market, deliver))
    return status.ANSWERED


def _find(args: argparse.Namespace, market: Market, deliver: Callable[[Found], None]) -> Found:
    from unpop.finding import check_find

    instance, goal, given = market.instance, args.goal, market.matching
    options = {"proposing": args.proposing, "seed": args.seed, "time_limit": args.time_limit}
    check_find(instance, goal, given is not None, **options)
    if args.server is not None:
        with connect(args) as client:
            return follow(client.submit_find(instance, goal, given, **options), _SUBJECT)

    def keep_best(stopped: Stopped) -> None:
        if stopped.found is not None:
            deliver(stopped.found)

    from unpop.solver import find as solver

    announce_compile(solver)
    find = partial(unpop.find, instance, goal, given, **options)
    return search(lambda show, stop: find(on_progress=show, stop=stop), _SUBJECT, keep_best)


def _deliver(args: argparse.Namespace, market: Market, found: Found) -> None:
    from unpop.formats import write_matching

    warn(found.warnings)
    try:
        if args.output and found.matching is not None:
            write_matching(args.output, market.instance, found.matching)
            note(f"wrote {args.output}")
        elif args.output:
            note(f"did not write {args.output}: there is no matching")
    finally:  # A full disk must not lose the answer.
        if args.json:
            print_json(found.to_dict())
        else:
            say(*found_lines(found))
