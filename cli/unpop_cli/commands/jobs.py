"""List a service's jobs, or get, watch, cancel or delete one."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import unpop
from unpop.errors import refusal
from unpop.report.text import table
from unpop_cli import status
from unpop_cli.audits import add_json_argument, write_certificate
from unpop_cli.bracket import bounds
from unpop_cli.outputs import check_outputs
from unpop_cli.reports import add_all_argument
from unpop_cli.service import add_server_arguments, connect, watch
from unpop_cli.terminal import note, print_json, say, warn

if TYPE_CHECKING:
    from datetime import datetime

    from unpop import Found, Result, Rival
    from unpop_client import Client, Job, JobStatus


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "action",
        choices=("list", "get", "watch", "cancel", "delete"),
        help="`get` shows a job as it stands; `watch` waits for its answer",
    )
    parser.add_argument("id", metavar="ID", nargs="?", help="the job, for all but `list`")
    parser.add_argument(
        "--certificate", metavar="OUT", help="with `get` or `watch`: write the audit's proof"
    )
    add_all_argument(parser)
    add_json_argument(parser)
    add_server_arguments(parser, required=True)


def run(args: argparse.Namespace) -> int:
    if (args.action == "list") != (args.id is None):
        needs = "takes no ID" if args.action == "list" else "needs a job's ID"
        raise refusal("", f"`unpop jobs {args.action}` {needs}")
    if args.certificate is not None and args.action not in ("get", "watch"):
        raise refusal("--certificate", "goes with `get` or `watch`")
    check_outputs(args, "certificate")
    with connect(args, allow_embedded=False) as client:
        if args.action == "list":
            return _list(client, args)
        actions = {"get": _get, "watch": _watch, "cancel": _cancel, "delete": _delete}
        return actions[args.action](client.job(args.id), args)


def _list(client: Client, args: argparse.Namespace) -> int:
    jobs = list(client.jobs())
    if args.json:
        print_json({"jobs": [job.to_dict() for job in jobs]})
    elif jobs:
        rows = [(job.id, job.kind, job.state, _time(job.created), _known(job)) for job in jobs]
        say(*table([("id", "kind", "state", "submitted", "known"), *rows]))
    else:
        note("no jobs")
    return status.ANSWERED


def _get(job: Job[Any], args: argparse.Namespace) -> int:
    now = job.status()
    _show(job, now, args)
    if args.certificate and now.state != "succeeded":
        raise status.CommandError(f"wrote no certificate: the job is {now.state}")
    return status.FAILED if now.state in ("failed", "timed-out") else status.ANSWERED


def _watch(job: Job[Any], args: argparse.Namespace) -> int:
    watch(job, _subject(job.status()))
    ended = job.status()
    _show(job, ended, args)
    if ended.state != "succeeded":
        raise status.CommandError(f"the job has no answer: its state is {ended.state}")
    return status.ANSWERED


def _cancel(job: Job[Any], args: argparse.Namespace) -> int:
    _print(job.cancel(), None, args, {})
    return status.ANSWERED


def _delete(job: Job[Any], args: argparse.Namespace) -> int:
    job.delete()
    if args.json:
        print_json({"id": job.id, "deleted": True})
    else:
        say(f"Deleted job {job.id}.")
    return status.ANSWERED


def _show(job: Job[Any], now: JobStatus, args: argparse.Namespace) -> None:
    """The status, with the answer or, from a job that was stopped, the best that it had."""
    from unpop_client import JobError

    try:
        answer = job.result() if now.done else None
    except JobError as error:
        answer = error.found or error.rival
    is_brief = args.json and isinstance(answer, unpop.Result) and answer.standing is None
    _print(now, answer, args, {"unmatched": job.unmatched()} if is_brief else {})
    if args.certificate and now.state == "succeeded":
        if not isinstance(answer, unpop.Result):
            raise refusal("--certificate", "only an audit has one")
        write_certificate(args.certificate, answer)


def _print(
    now: JobStatus,
    answer: Result | Found | Rival | None,
    args: argparse.Namespace,
    more_json: dict[str, Any],
) -> None:
    from unpop.report.audited import rival_lines
    from unpop.report.describing import lines_of

    fields: dict[str, Any] = {}
    lines: list[str] = []
    if isinstance(answer, unpop.Rival):
        fields = {"rival": answer.to_dict()}
        lines = ["", *rival_lines(answer, args.all)]
    elif answer is not None:
        warn(answer.warnings)
        fields = answer.to_dict()
        lines = ["", *lines_of(answer, args.all)]
    if args.json:
        print_json(now.to_dict() | fields | more_json)
    else:
        say(*_status_lines(now), *lines)


def _status_lines(job: JobStatus) -> list[str]:
    rows = [
        ("job", job.id),
        ("request id", job.request_id or ""),
        ("kind", job.kind),
        ("state", job.state + ", in the queue" * job.timed_out_in_queue),
        ("error", job.error or ""),
        ("known", "" if job.state == "succeeded" else _known(job)),
        ("attempts", str(job.attempts) if job.attempts > 1 else ""),
        ("submitted", _time(job.created)),
        ("ended", _time(job.ended)),
        ("expires", _time(job.expires)),
    ]
    return table(row for row in rows if row[1])


def _known(job: JobStatus) -> str:
    if job.factor is not None:
        return f"factor = {job.factor}"
    return bounds(job.progress, _subject(job)) if job.progress else ""


def _subject(job: JobStatus) -> str:
    return "least factor" if job.kind == "find" else "factor"


def _time(moment: datetime | None) -> str:
    return moment.astimezone().strftime("%Y-%m-%d %H:%M:%S %Z") if moment else ""
