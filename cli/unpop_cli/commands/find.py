"""Find a stable, popular, Pareto optimal or least unpopular matching, and audit it."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import unpop
from unpop.report.wording import MOST_ROWS, factor_text, is_house, move_lines, result_lines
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
_SOUGHT = {
    "stable": "stable matching",
    "popular": "popular matching",
    "pareto": "matching that harms nobody and has a finite factor",
    "least-unpopular": "matching",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    add = parser.add_argument
    add("--goal", choices=tuple(_SOUGHT), default="popular", help="what to find [popular]")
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


def found_lines(found: Found) -> list[str]:
    """What was found and what is proven, then its audit, its pairs and who moves."""
    lines = [_headline(found)]
    if found.lottery_seed is not None:
        lines.append(f"Ties were broken by a lottery with seed {found.lottery_seed}.")
    if found.lower_bound is not None and found.lower_bound > 1 and found.matching is None:
        lines.append(f"Every matching has a factor of at least {factor_text(found.lower_bound)}.")
    if found.goal == "popular" and found.matching is None:
        lines.append("For the nearest thing, use --goal least-unpopular.")
    if found.matching is None or found.audit is None:
        return lines

    lines += result_lines(found.audit, changes=False)
    if found.matching:
        lines += ["", "The pairs:", *(f"  {a} & {b}" for a, b in found.matching[:MOST_ROWS])]
    if (hidden := len(found.matching) - MOST_ROWS) > 0:
        lines.append(f"  and {hidden:,} more (--output or --json lists them all)")
    if votes := [move.vote for move in found.moves if not is_house(move)]:
        tally = f"{votes.count(1):,} better off, {votes.count(-1):,} worse off"
        lines += ["", f"Who moves ({tally}):", *move_lines(found.moves, ("before", "after"))]
    elif found.goal == "pareto":
        lines += ["", "Nobody moves: the matching given was already Pareto optimal."]
    return lines


def _headline(found: Found) -> str:
    sought = _SOUGHT[found.goal]
    if found.matching is None:
        return {
            "none-exists": f"No {sought} exists. This is proven.",
            "none-in-time": f"No {sought} was found in the time given. One may exist.",
            "none-for-tie-break": f"No {sought} exists for this tie-break. "
            "Another --seed may find one.",
        }[found.outcome]
    size = len(found.matching)
    headline = f"Found a {sought}: {size:,} {'pair' if size == 1 else 'pairs'}."
    if found.goal != "least-unpopular" or found.lower_bound is None:
        return headline
    if not found.proven:
        bound = factor_text(found.lower_bound)
        return f"{headline} It is not proven best: the least factor may be as low as {bound}."
    reason = "it is popular" if found.lower_bound == 1 else "no matching has a lower factor"
    return f"{headline} It is proven best: {reason}."
