"""Queue an audit on a service, and print the job's id."""

import argparse
from functools import partial

from unpop_cli import status
from unpop_cli.audits import add_audit_arguments, add_json_argument, read_matched_market
from unpop_cli.inputs import add_market_arguments
from unpop_cli.service import add_server_arguments, connect, with_standing
from unpop_cli.terminal import print_json, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    add_audit_arguments(parser)
    parser.add_argument(
        "--with-certificate",
        action="store_true",
        help="also make a proof, for `unpop jobs get ID --certificate OUT`",
    )
    parser.add_argument(
        "--request-id", metavar="TEXT", help="repeating a submit with this returns the first job"
    )
    parser.add_argument(
        "--time-limit", metavar="SECONDS", type=float, help="stop the job if it runs this long"
    )
    add_json_argument(parser)
    add_server_arguments(parser, required=True, submits=True)


def run(args: argparse.Namespace) -> int:
    with connect(args, allow_embedded=False) as client:
        market, matching = read_matched_market(args)
        submit = partial(
            client.submit,
            market.instance,
            matching,
            args.margin,
            args.method,
            certificate=args.with_certificate,
            request_id=args.request_id,
            time_limit=args.time_limit,
            queue_time_limit=args.queue_time_limit,
        )
        job = with_standing(submit, not args.brief)
    if args.json:
        print_json({"id": job.id})
    else:
        say(job.id)
    return status.ANSWERED
