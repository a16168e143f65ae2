"""The flags that name a service, connecting to it, and following a job."""

from __future__ import annotations

import argparse
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from unpop.errors import InputError, quote, refusal
from unpop_cli import status
from unpop_cli.bracket import bounds, show_bracket
from unpop_cli.terminal import note

if TYPE_CHECKING:
    from unpop import Found, Result
    from unpop_client import Client, Job, ServiceError, Tls

EMBEDDED = "embedded"
_WIND_DOWN = 15.0
_Answer = TypeVar("_Answer", bound="Result | Found")


def add_server_arguments(
    parser: argparse.ArgumentParser, required: bool = False, submits: bool = False
) -> None:
    """Add ``--server``, the access flags, and those of a command that ``submits`` a job.

    A command that can work alone uses a service only when the flag says so: a variable left in
    the environment must not send someone's preferences over the network.
    """
    group = parser.add_argument_group("service")
    if required:
        _add_setting(group, "--server", "ADDRESS", "the service's HOST:PORT", required=True)
    else:
        group.add_argument(
            "--server",
            metavar="ADDRESS",
            help=f"use the service at HOST:PORT, or `{EMBEDDED}` to start one for this run",
        )
    if submits:
        group.add_argument(
            "--queue-time-limit",
            metavar="SECONDS",
            type=float,
            help="end the job if it waits this long for a worker",
        )
    _add_setting(group, "--token-file", "FILE", "holds the bearer token; or set UNPOP_TOKEN")
    group.add_argument(
        "--tls", action="store_true", help="use TLS, with the public authorities [UNPOP_TLS=1]"
    )
    _add_setting(group, "--ca-cert", "FILE", "use TLS, trusting this authority")
    _add_setting(group, "--client-cert", "FILE", "this client's certificate, for mutual TLS")
    _add_setting(group, "--client-key", "FILE", "its private key")


@contextmanager
def connect(args: argparse.Namespace, allow_embedded: bool = True) -> Iterator[Client]:
    """A client of the service that the arguments name. Its errors are given exit statuses.

    An interrupt cancels whatever job the command has submitted.
    """
    # gRPC's own log lines would only repeat, less clearly, the error that follows them.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    # An interrupt can fall between the making of one of the client's coroutines and its first step.
    warnings.filterwarnings("ignore", "coroutine .* was never awaited")
    from unpop_client import Client, JobError, NotFound, ServiceError

    try:
        with ExitStack() as stack:
            if args.server != EMBEDDED:
                token, tls = _token(args), _tls(args)
                client = Client(args.server, token=token, tls=tls, cancel_on_interrupt=True)
            elif allow_embedded:
                from unpop_server import embedded

                note("Starting the embedded service: a gRPC server, Redis and a Celery worker.")
                client = Client(stack.enter_context(embedded(workers=1)), cancel_on_interrupt=True)
            else:
                cause = "an embedded service ends with the command: start one with `unpop serve`"
                raise refusal("--server", cause)
            yield stack.enter_context(client)
    except NotFound as error:
        raise status.CommandError(_with_advice(error), status.BAD_INPUT) from error
    except ServiceError as error:
        raise status.CommandError(_with_advice(error), status.UNREACHABLE) from error
    except InputError as error:
        if error.reason is None:
            raise
        raise status.CommandError(_with_advice(error), status.BAD_INPUT) from error
    except JobError as error:
        known = f"\nKnown so far: {bounds(error.progress)}" if error.progress else ""
        raise status.CommandError(f"{error}{known}") from error


def _with_advice(error: ServiceError | InputError) -> str:
    """The message, then what the service tells programs."""
    if error.reason is None:
        return str(error)
    code = f": {error.metadata['redis_error']}" if "redis_error" in error.metadata else ""
    wait = "" if error.retry_after is None else f"; retry after {error.retry_after:g} s"
    return f"{error} [{error.reason}{code}{wait}]"


def connect_if_asked(args: argparse.Namespace) -> AbstractContextManager[Client | None]:
    if args.server is not None:
        return connect(args)
    if getattr(args, "queue_time_limit", None) is not None:
        raise refusal("--queue-time-limit", "goes with --server: only a service has a queue")
    return nullcontext()


def with_standing(submit: Callable[..., Job[_Answer]], wanted: bool = True) -> Job[_Answer]:
    """Submit a job that also computes its standing, unless the service is too old for that."""
    try:
        return submit(standing=wanted)
    except InputError as error:
        if not wanted or not re.search("unknown to this server|request_id", str(error)):
            raise
    return submit()  # A request id, too, may date from before there was a standing.


def watch(
    job: Job[Any], subject: str = "factor", on_step: Callable[[], object] = lambda: None
) -> None:
    """Show a job's bracket until it ends."""
    with show_bracket(subject) as show:
        for progress in job.watch():
            on_step()
            show(progress)


def follow(
    job: Job[_Answer], subject: str = "factor", on_step: Callable[[], object] = lambda: None
) -> _Answer:
    """Watch a job that this command submitted and return its answer."""
    note(f"job {job.id}")
    watch(job, subject, on_step)
    return job.result()


def cancel_for_best(job: Job[Found]) -> Found | None:
    """Stop a search, and fetch the best that it had, if the service gives that in good time."""
    from unpop_client import JobError, ServiceError

    note("Stopping the job, and fetching the best that it has. Ctrl-C again gives that up.")
    try:
        job.cancel()
        return job.result(_WIND_DOWN)
    except JobError as error:
        return error.found
    except ServiceError:
        return None


def _add_setting(
    group: argparse._ArgumentGroup, flag: str, metavar: str, purpose: str, required: bool = False
) -> None:
    variable = "UNPOP_" + flag.removeprefix("--").replace("-", "_").upper()
    default = os.environ.get(variable) or None
    group.add_argument(
        flag,
        metavar=metavar,
        default=default,
        required=required and default is None,
        help=f"{purpose} [{variable}]",
    )


def _token(args: argparse.Namespace) -> str | None:
    """No flag takes the token itself, as anyone on the machine can read a command line."""
    if args.token_file is None:
        return os.environ.get("UNPOP_TOKEN", "").strip() or None
    try:
        words = Path(args.token_file).read_text("utf-8-sig", errors="replace").split()
    except OSError as error:
        cause = f"cannot read {quote(args.token_file)}: {error.strerror}"
        raise refusal("--token-file", cause) from error
    if len(words) != 1:
        raise refusal("--token-file", f"{quote(args.token_file)} must hold one token and no more")
    return words[0]


def _tls(args: argparse.Namespace) -> Tls | None:
    from unpop_client import Tls

    switch = os.environ.get("UNPOP_TLS", "").strip().lower()
    if switch not in ("", "0", "false", "no", "1", "true", "yes"):
        raise refusal("UNPOP_TLS", f"{quote(switch)} is not 1 or 0")
    if bool(args.client_cert) != bool(args.client_key):
        raise refusal("", "--client-cert and --client-key go together")
    if args.tls or switch in ("1", "true", "yes") or args.ca_cert or args.client_cert:
        return Tls(ca=args.ca_cert, cert=args.client_cert, key=args.client_key)
    return None
