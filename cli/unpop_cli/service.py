"""The flags that name a service, connecting to it, and following a job."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from unpop_cli.bracket import show_bracket

if TYPE_CHECKING:
    from unpop_client import Client

EMBEDDED = "embedded"


def add_server_arguments(parser: argparse.ArgumentParser, required: bool = False) -> None:
    group = parser.add_argument_group("service")
    group.add_argument("--server", metavar="ADDRESS", required=required)


@contextmanager
def connect(args: argparse.Namespace) -> Iterator[Client]:
    from unpop_client import Client

    with ExitStack() as stack:
        address = args.server
        if address == EMBEDDED:
            from unpop_server import embedded

            address = stack.enter_context(embedded())
        yield stack.enter_context(Client(address, token=os.environ.get("UNPOP_TOKEN")))


def follow(job: Any, subject: str = "factor") -> Any:
    with show_bracket(subject) as show:
        for progress in job.watch():
            show(progress)
    return job.result()
