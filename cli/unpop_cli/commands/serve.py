"""Serve the gRPC API, with its own Redis and workers unless given a shared Redis."""

import argparse
import os

from unpop_cli import status
from unpop_cli.local import without_garbage_collection


def add_arguments(parser: argparse.ArgumentParser) -> None:
    from unpop_server.settings import ServerSettings

    ServerSettings.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    os.environ.setdefault("GRPC_VERBOSITY", "ERROR")  # Its chatter would break up the JSON logs.
    with without_garbage_collection():
        from unpop_server.server import serve
        from unpop_server.settings import ServerSettings

    serve(ServerSettings.load(vars(args), os.environ))
    return status.ANSWERED
