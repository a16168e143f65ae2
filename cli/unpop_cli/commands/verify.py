"""Check a certificate against a market and its matching, without the solver."""

import argparse
from typing import Any

import unpop
from unpop.report.wording import factor_text
from unpop_cli import status
from unpop_cli.audits import add_json_argument, read_matched_market
from unpop_cli.inputs import add_market_arguments
from unpop_cli.local import without_garbage_collection
from unpop_cli.service import add_server_arguments, connect
from unpop_cli.terminal import print_json, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    parser.add_argument(
        "certificate", metavar="CERTIFICATE", help="written by `unpop audit --certificate`"
    )
    add_json_argument(parser)
    add_server_arguments(parser)


def run(args: argparse.Namespace) -> int:
    certificate = _read_certificate(args.certificate)
    market, matching = read_matched_market(args)
    try:
        if args.server is None:
            proven = unpop.verify(market.instance, matching, certificate)
        else:
            with connect(args) as client:
                proven = client.verify(market.instance, matching, certificate)
    except unpop.CertificateError as error:
        if args.json:
            print_json({"valid": False, "reason": str(error)})
        raise
    if args.json:
        print_json({"valid": True, "factor": str(proven.factor), "margin": proven.margin})
    else:
        margin = "" if proven.margin is None else f" and the margin is {proven.margin}"
        say(f"The certificate is valid: the factor is {factor_text(proven.factor)}{margin}.")
    return status.ANSWERED


def _read_certificate(path: str) -> Any:
    from unpop.formats.dialects.json_document import parse_json
    from unpop.formats.files.opening import open_files
    from unpop.formats.options import Remarks

    with without_garbage_collection():
        return parse_json(*open_files([path], None, Remarks()))
