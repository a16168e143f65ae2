"""Compute a matching's unpopularity factor, and the rival that reaches it."""

from __future__ import annotations

import argparse
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import unpop
from unpop.report.wording import result_lines
from unpop_cli import status
from unpop_cli.audits import (
    add_audit_arguments,
    add_json_argument,
    read_matched_market,
    write_certificate,
)
from unpop_cli.inputs import add_market_arguments
from unpop_cli.local import announce_compile, search, without_garbage_collection
from unpop_cli.outputs import check_outputs, write_output
from unpop_cli.service import add_server_arguments, connect, follow
from unpop_cli.terminal import note, print_json, say, warn

if TYPE_CHECKING:
    from unpop import Matching, Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    add_audit_arguments(parser)
    add_json_argument(parser)
    parser.add_argument("--certificate", metavar="OUT", help="write a proof for `unpop verify`")
    parser.add_argument(
        "--report", metavar="OUT.html", help="write a page for a committee; implies --margin"
    )
    add_server_arguments(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs(args, "certificate", "report")
    market, matching = read_matched_market(args)
    result = _audit(args, matching)
    shown = {*market.instance.warnings, *matching.warnings}
    warn(warning for warning in result.warnings if warning not in shown)
    # The files come first, so that a closed pipe does not lose them; and the answer is printed
    # whatever happens, so that a full disk does not lose it.
    try:
        if args.certificate:
            write_certificate(args.certificate, result)
            note(f"wrote {args.certificate}")
        if args.report:
            source = "standard input" if args.file == "-" else Path(args.file).name
            page = unpop.render_report(
                market.instance, matching, result, source=source, summary=market.summary
            )
            write_output(args.report, page)
            note(f"wrote {args.report}")
    finally:
        if args.json:
            from unpop.model.standing import unmatched_names

            print_json(result.to_dict() | {"unmatched": unmatched_names(matching)})
        else:
            say(*result_lines(result))
    return status.ANSWERED


def _audit(args: argparse.Namespace, matching: Matching) -> Result:
    from unpop.auditing import check_audit

    instance, method = matching.instance, args.method
    margin, certificate = bool(args.margin or args.report), bool(args.certificate)
    check_audit(instance, method, certificate)
    if args.server is not None:
        with connect(args) as client:
            return follow(
                client.submit(instance, matching, margin, method, certificate=certificate)
            )
    if method == "fast":
        announce_compile()
    audit = partial(unpop.audit, instance, matching, margin, method, certificate=certificate)
    # networkx, unlike the kernels, leaves cycles behind that must be collected.
    with without_garbage_collection() if method == "fast" else nullcontext():
        return search(lambda on_progress, stop: audit(on_progress=on_progress, stop=stop))
