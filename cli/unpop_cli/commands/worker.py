"""Run jobs from a shared Redis."""

import argparse
import os

from unpop_cli import status
from unpop_cli.local import without_garbage_collection


def add_arguments(parser: argparse.ArgumentParser) -> None:
    from unpop_store.settings import WorkerSettings

    WorkerSettings.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    with without_garbage_collection():
        from unpop_store.settings import WorkerSettings
        from unpop_worker.supervisor import work

    work(WorkerSettings.load(vars(args), os.environ))
    return status.ANSWERED
