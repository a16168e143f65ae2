"""The whole service, started from Python for the length of a ``with`` block."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager

from unpop.errors import UnpopError

LISTENING = "listening on "
"""Starts the one line that a server prints, once it answers calls."""

_INHERITED = ("UNPOP_MAX_", "UNPOP_LOG_", "UNPOP_REDIS_PROGRAM")
_QUIET = {"UNPOP_LOG_LEVEL": "warning", "UNPOP_LOG_FORMAT": "text", "GRPC_VERBOSITY": "ERROR"}
_STOP_SECONDS = 15


@contextmanager
def embedded(
    *, workers: int | None = None, data_dir: str | os.PathLike[str] | None = None
) -> Iterator[str]:
    """Run a server, its own Redis and its workers as child processes, and yield the address.

    The server listens on a free loopback port, without authentication. The processes end with the
    block, or with this process however it ends. Of the ``UNPOP_*`` variables, only the limits, the
    log settings and ``UNPOP_REDIS_PROGRAM`` apply.

    Args:
        workers: How many jobs to run at once. The default is one a core, up to 4.
        data_dir: A folder that keeps jobs for a later service. Without it, they end with the block.

    Raises:
        UnpopError: The service could not start.
    """
    from unpop_server.children import Child, python_module
    from unpop_server.settings import ServerSettings

    if os.name != "posix":
        raise UnpopError("the embedded service needs Linux or macOS")
    ambient = _QUIET | {
        name: value
        for name, value in os.environ.items()
        if name.startswith(_INHERITED) or not name.startswith("UNPOP_")
    }
    given = {
        "listen": "127.0.0.1:0",
        "workers": workers,
        "data_dir": data_dir and os.fspath(data_dir),
        "drain_seconds": 0,
    }
    environment = ambient | ServerSettings.load(given, ambient).to_environment()
    server = Child("server", python_module("unpop_server"), environment, stdout=subprocess.PIPE)
    try:
        assert server.process.stdout is not None
        line = server.process.stdout.readline().decode(errors="replace").strip()
        if not line.startswith(LISTENING):
            cause = line or "see its log on standard error"
            raise UnpopError(f"the embedded service did not start: {cause}")
        yield line.removeprefix(LISTENING)
    finally:
        server.stop(_STOP_SECONDS)
