"""Set several matchings of one market side by side, and hold a vote between every two."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

import unpop
from unpop_cli import status
from unpop_cli.audits import add_json_argument
from unpop_cli.inputs import add_market_arguments, read_market
from unpop_cli.local import announce_compile, search, without_garbage_collection
from unpop_cli.terminal import print_json, say, table, warn
from unpop_cli.wording import factor_text, ordinal

if TYPE_CHECKING:
    from unpop import Comparison

_MOST_RANKS = 10
"""Lower choices share one row. JSON holds them all."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser, matching=False)
    parser.add_argument(
        "matchings",
        nargs="+",
        metavar="MATCHING",
        help="a file with a matching; if FILE holds one, it is compared too",
    )
    add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    from unpop.formats import read_matching

    with without_garbage_collection():
        market = read_market(args)
        matchings = {} if market.matching is None else {args.file: market.matching}
        for path in args.matchings:
            matchings[path] = read_matching(
                path, market, encoding=args.encoding, count_from=args.count_from
            )
    announce_compile()
    comparison = search(lambda _, stop: unpop.compare(market.instance, matchings, stop=stop))
    warn(comparison.warnings)
    if args.json:
        print_json(comparison.to_dict())
    else:
        say(*table(_summary_rows(comparison)), *_vote_lines(comparison))
    return status.ANSWERED


def _summary_rows(comparison: Comparison) -> Iterator[list[str]]:
    summaries = list(comparison.matchings.values())
    yield ["", *comparison.matchings]
    yield ["factor", *(factor_text(each.factor) for each in summaries)]
    yield ["margin", *(f"{each.margin:,}" for each in summaries)]
    yield ["pairs", *(f"{each.size:,}" for each in summaries)]
    yield ["blocking pairs", *(f"{each.blocking_pairs:,}" for each in summaries)]
    sides = summaries[0].rank_profile
    for side in sides:
        prefix = f"{side}: " if len(sides) > 1 else ""
        profiles = [each.rank_profile[side] for each in summaries]
        worst = max(len(profile.choices) for profile in profiles)
        for rank in range(1, min(worst, _MOST_RANKS) + 1):
            rest = rank == _MOST_RANKS < worst
            counts = (sum(p.choices[rank - 1 : worst if rest else rank]) for p in profiles)
            name = f"{prefix}{ordinal(rank)} {'or lower' if rest else 'choice'}"
            yield [name, *(f"{count:,}" for count in counts)]
        yield [f"{prefix}unmatched", *(f"{profile.single:,}" for profile in profiles)]


def _vote_lines(comparison: Comparison) -> list[str]:
    labels = list(comparison.matchings)
    if len(labels) < 2:
        return []
    rows = [
        [rival, *("{:,} to {:,}".format(*votes[old]) if old in votes else "-" for old in labels)]
        for rival, votes in comparison.votes.items()
    ]
    heading = "Votes for and against changing to the row's matching from the column's:"
    return ["", heading, *table([["", *labels], *rows])]
