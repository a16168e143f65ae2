"""Find a matching that is stable, popular, least unpopular or best by ranks, and audit it."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import unpop
from unpop.errors import refusal
from unpop.report.found import SOUGHT, found_lines
from unpop_cli import status
from unpop_cli.audits import add_json_argument
from unpop_cli.inputs import add_market_arguments, read_market
from unpop_cli.local import search, without_garbage_collection
from unpop_cli.outputs import announce_output, check_outputs, despite_failure
from unpop_cli.reports import add_all_argument, add_report_argument, least_factor, write_report
from unpop_cli.service import (
    add_server_arguments,
    cancel_for_best,
    connect_if_asked,
    follow,
    with_standing,
)
from unpop_cli.terminal import note, print_json, say, warn

if TYPE_CHECKING:
    from unpop import Found, Market, Progress, Stop
    from unpop_client import Client

_SUBJECT = "least factor"
_FORMS = {".csv": "CSV", ".tsv": "TSV", ".xlsx": "a workbook", ".json": "JSON"}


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
    add(
        "--everyone",
        action="store_true",
        help="make --output the sheet to send out: everyone, their place, and which choice it was",
    )
    add_report_argument(parser)
    add_all_argument(parser)
    add_json_argument(parser)
    add_server_arguments(parser, submits=True)


def run(args: argparse.Namespace) -> int:
    from unpop.finding import check_find

    if args.everyone and Path(args.output or ".json").name.lower().endswith(".json"):
        raise refusal("--everyone", "needs a table to write: give --output OUT.csv or OUT.xlsx")
    check_outputs(args, "output", "report")
    with without_garbage_collection():
        market = read_market(args)
    check_find(market.instance, args.goal, market.matching is not None, **_options(args))
    with connect_if_asked(args) as client:
        _deliver(args, market, _find(args, market, client), client)
    return status.ANSWERED


def _options(args: argparse.Namespace) -> dict[str, Any]:
    return {"proposing": args.proposing, "seed": args.seed, "time_limit": args.time_limit}


def _find(args: argparse.Namespace, market: Market, client: Client | None) -> Found:
    instance, goal, given = market.instance, args.goal, market.matching
    options = _options(args)
    limit = f"Searching for up to {args.time_limit:g} s (--time-limit)."
    proviso = ", if it is popular" * (goal == "popular")
    announce = cache(lambda: note(f"{limit} Ctrl-C keeps the best matching so far{proviso}."))

    def keep_best(best: Found | None) -> None:
        if best is not None:
            _deliver(args, market, best, client)

    if goal == "least-unpopular":  # For any other, only a first step shows that a search is on.
        announce()
    if client is not None:
        submit = partial(client.submit_find, instance, goal, given, **options)
        job = with_standing(partial(submit, queue_time_limit=args.queue_time_limit))
        try:
            return follow(job, _SUBJECT, announce)
        except KeyboardInterrupt:
            keep_best(cancel_for_best(job))
            raise

    def solve(show: Callable[[Progress], None], stop: Stop) -> Found:
        def on_progress(progress: Progress) -> None:
            announce()
            show(progress)

        return unpop.find(instance, goal, given, **options, on_progress=on_progress, stop=stop)

    return search(solve, _SUBJECT, lambda stopped: keep_best(stopped.found))


def _deliver(args: argparse.Namespace, market: Market, found: Found, client: Client | None) -> None:
    warn(map(market.instance.captions.reword, found.warnings))
    try:
        with despite_failure() as attempt:
            if args.output:
                attempt(partial(_write_matching, args, market, found))
            if args.report:
                write_report(args.report, market, found, least_factor(found, client))
    finally:  # A full disk must not lose the answer.
        if args.json:
            print_json(found.to_dict())
        else:
            say(*found_lines(found, args.all))


def _write_matching(args: argparse.Namespace, market: Market, found: Found) -> None:
    from unpop.formats import write_matching

    if found.matching is None:
        note(f"did not write {args.output}: there is no matching")
        return
    write_matching(args.output, market.instance, found.matching, args.everyone)
    extension = Path(args.output).suffix.lower()
    extension = extension if extension in _FORMS else ".csv"
    announce_output(args.output, _FORMS[extension], extension)
