"""Compute a matching's unpopularity factor, and the rival that reaches it."""

from __future__ import annotations

import argparse
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import unpop
from unpop_cli import status
from unpop_cli.audits import (
    add_audit_arguments,
    add_json_argument,
    read_matched_market,
    write_certificate,
)
from unpop_cli.inputs import add_market_arguments
from unpop_cli.local import search, without_garbage_collection
from unpop_cli.outputs import check_outputs, despite_failure
from unpop_cli.reports import add_all_argument, add_report_argument, least_factor, write_report
from unpop_cli.service import add_server_arguments, connect_if_asked, follow, with_standing
from unpop_cli.terminal import print_json, say, warn

if TYPE_CHECKING:
    from unpop import Found, Market, Matching, Result
    from unpop_client import Client


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    add_audit_arguments(parser)
    add_json_argument(parser)
    parser.add_argument("--certificate", metavar="OUT", help="write a proof for `unpop verify`")
    add_report_argument(parser, "; implies --margin")
    add_all_argument(parser)
    add_server_arguments(parser, submits=True)


def run(args: argparse.Namespace) -> int:
    from unpop.auditing import check_audit

    check_outputs(args, "certificate", "report")
    market, matching = read_matched_market(args)
    check_audit(market.instance, args.method, bool(args.certificate))
    with connect_if_asked(args) as client:
        result = _audit(args, matching, client)
        shown = {*market.instance.warnings, *matching.warnings}
        warn(warning for warning in result.warnings if warning not in shown)
        _deliver(args, market, result, client)
    return status.ANSWERED


def _deliver(
    args: argparse.Namespace, market: Market, result: Result, client: Client | None
) -> None:
    # The files come first, so that a closed pipe does not lose them; and the answer is printed
    # whatever happens, so that a full disk does not lose it.
    least = None
    try:
        with despite_failure() as attempt:
            if args.certificate:
                attempt(partial(write_certificate, args.certificate, result))
            if args.report:
                if args.method == "fast" and not args.brief:
                    least = least_factor(result, client)
                write_report(args.report, market, result, least)
    finally:
        _print(args, result, least)


def _print(args: argparse.Namespace, result: Result, least: Found | None) -> None:
    from unpop.report.audited import result_lines
    from unpop.report.nouns import Words

    standing, shown = result.standing, replace(result, standing=None) if args.brief else result
    with without_garbage_collection():
        if args.json:
            print_json(shown.to_dict() | {"unmatched": standing and standing.unmatched})
        else:
            say(*result_lines(shown, args.all, Words.of(standing), least))


def _audit(args: argparse.Namespace, matching: Matching, client: Client | None) -> Result:
    instance, method = matching.instance, args.method
    margin, certificate = bool(args.margin or args.report), bool(args.certificate)
    if client is not None:
        submit = partial(client.submit, instance, matching, margin, method)
        submit = partial(submit, certificate=certificate, queue_time_limit=args.queue_time_limit)
        return follow(with_standing(submit, not args.brief))
    audit = partial(unpop.audit, instance, matching, margin, method, certificate=certificate)
    # networkx, unlike the kernels, leaves cycles behind that must be collected.
    with without_garbage_collection() if method == "fast" else nullcontext():
        return search(lambda on_progress, stop: audit(on_progress=on_progress, stop=stop))
