"""What the commands that ask for an audit, or handle its certificate, have in common."""

from __future__ import annotations

import argparse
import json
from typing import TYPE_CHECKING

from unpop.errors import refusal
from unpop_cli.inputs import read_market
from unpop_cli.local import without_garbage_collection
from unpop_cli.outputs import announce_output, write_output
from unpop_cli.terminal import warn

if TYPE_CHECKING:
    from unpop import Market, Matching, Result


def add_audit_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--margin", action="store_true", help="also compute the largest lead of any rival"
    )
    parser.add_argument(
        "--brief",
        action="store_true",
        help="only the factor and its rival: skip the places, choices and blocking pairs",
    )
    parser.add_argument(
        "--method",
        choices=("fast", "paper"),
        default="fast",
        help="`paper` is the algorithm as published, for small markets (default: fast)",
    )


def add_json_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")


def read_matched_market(args: argparse.Namespace) -> tuple[Market, Matching]:
    """The market, which must come with a matching. Its warnings are shown before any work."""
    with without_garbage_collection():
        market = read_market(args)
    if market.matching is None:
        cause = 'none given: pass --matching FILE, or add "matching" to the document'
        raise refusal("matching", cause)
    warnings = [*market.instance.warnings, *market.matching.warnings]
    warn(map(market.instance.captions.reword, warnings))
    return market, market.matching


def write_certificate(path: str, result: Result) -> None:
    if result.certificate is None:
        raise refusal("--certificate", "this job has none: submit it with --certificate")
    write_output(path, json.dumps(result.certificate, separators=(",", ":")) + "\n")
    announce_output(path, "JSON", ".json")
