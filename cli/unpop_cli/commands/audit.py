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
from unpop_cli.local import announce_compile, search, without_garbage_collection
from unpop_cli.outputs import check_outputs
from unpop_cli.reports import add_all_argument, add_report_argument, write_report
from unpop_cli.service import add_server_arguments, connect, follow, with_standing
from unpop_cli.terminal import print_json, say, warn

if TYPE_CHECKING:
    from unpop import Found, Matching, Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    add_audit_arguments(parser)
    add_json_argument(parser)
    parser.add_argument("--certificate", metavar="OUT", help="write a proof for `unpop verify`")
    add_report_argument(parser, "; implies --margin")
    add_all_argument(parser)
    add_server_arguments(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs(args, "certificate", "report")
    market, matching = read_matched_market(args)
    result = _audit(args, matching)
    shown = {*market.instance.warnings, *matching.warnings}
    warn(warning for warning in result.warnings if warning not in shown)
    # The files come first, so that a closed pipe does not lose them; and the answer is printed
    # whatever happens, so that a full disk does not lose it.
    least = None
    try:
        if args.certificate:
            write_certificate(args.certificate, result)
        if args.report:
            is_fast_and_here = args.method == "fast" and args.server is None
            least = write_report(args.report, market, result, is_fast_and_here and not args.brief)
    finally:
        _print(args, result, least)
    return status.ANSWERED


def _print(args: argparse.Namespace, result: Result, least: Found | None) -> None:
    from unpop.report.audited import result_lines
    from unpop.report.nouns import Words

    standing, shown = result.standing, replace(result, standing=None) if args.brief else result
    with without_garbage_collection():
        if args.json:
            print_json(shown.to_dict() | {"unmatched": standing and standing.unmatched})
        else:
            say(*result_lines(shown, args.all, Words.of(standing), least))


def _audit(args: argparse.Namespace, matching: Matching) -> Result:
    from unpop.auditing import check_audit
    from unpop.surveying import may_grow

    instance, method = matching.instance, args.method
    margin, certificate = bool(args.margin or args.report), bool(args.certificate)
    check_audit(instance, method, certificate)
    if args.server is not None:
        with connect(args) as client:
            submit = partial(client.submit, instance, matching, margin, method)
            return follow(with_standing(partial(submit, certificate=certificate), not args.brief))
    if method == "fast" or (not args.brief and may_grow(matching)):
        announce_compile()
    audit = partial(unpop.audit, instance, matching, margin, method, certificate=certificate)
    # networkx, unlike the kernels, leaves cycles behind that must be collected.
    with without_garbage_collection() if method == "fast" else nullcontext():
        return search(lambda on_progress, stop: audit(on_progress=on_progress, stop=stop))
