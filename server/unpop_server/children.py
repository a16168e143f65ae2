"""Child processes that cannot outlive their parent, however it ends.

Each child leads a process group of its own, beside a shell that waits on a pipe from the parent.
The kernel closes that pipe when the parent ends, even by ``kill -9``, and the shell then kills the
whole group. That works for any program, on Linux and macOS, and from any thread.
Children ignore SIGHUP, which a service manager may send to every process of a server.
"""

import os
import select
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from unpop_store.lifetime import UNFIT
from unpop_store.logs import log

_TETHER = """
exec 9<&0 </dev/null
trap '' HUP
(trap '' TERM INT HUP; read _ <&9; kill -KILL 0) >/dev/null 2>&1 &
exec "$@" 9<&-
"""
_REMOVE_AFTER_PARENT = """trap '' TERM INT HUP; read _; rm -rf -- "$1" || rm -rf -- "$1" """
_MAX_RESTART_DELAY = 10.0


def python_module(name: str) -> list[str]:
    """The command that runs a module. ``-P`` stops files in the current folder shadowing ours."""
    return [sys.executable, "-P", "-m", name]


def unsignalled(command: Sequence[str]) -> list[str]:
    """The command, made to ignore the signals that reload or drain a server."""
    return ["/bin/sh", "-c", "trap '' TERM INT HUP; exec \"$@\"", "unpop-helper", *command]


class Child:
    """A running program, tethered to this process."""

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        environment: Mapping[str, str] | None = None,
        *,
        stdout: int = subprocess.DEVNULL,
        inherit: Sequence[int] = (),
    ) -> None:
        self._name, self._command, self._inherit = name, command, inherit
        self._environment, self._stdout = environment, stdout
        self._restart_delay = 0.25
        self._start()

    def _start(self) -> None:
        self.process = subprocess.Popen(
            ["/bin/sh", "-c", _TETHER, "unpop-tether", *self._command],
            stdin=subprocess.PIPE,
            stdout=self._stdout,
            env=self._environment,
            pass_fds=self._inherit,
            start_new_session=True,
        )
        self._started = time.monotonic()
        log.debug("started a process", extra={"program": self._name, "child": self.process.pid})

    def revive(self) -> None:
        """Start the program again if it has ended, backing off while it keeps ending at once."""
        lived = time.monotonic() - self._started
        if self.process.poll() in (None, UNFIT) or lived < self._restart_delay:
            return
        log.warning(
            "restarting a process that ended",
            extra={"program": self._name, "status": self.process.returncode},
        )
        healthy = lived > 2 * self._restart_delay + 2
        self._restart_delay = 0.25 if healthy else min(2 * self._restart_delay, _MAX_RESTART_DELAY)
        self._kill_group()
        self._start()

    def stop(self, grace: float) -> None:
        """Ask the program to end, and after ``grace`` seconds kill whatever is left of it."""
        try:
            self.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(grace)
        finally:
            self._kill_group()

    def _kill_group(self) -> None:
        # The tether's shell is still in the group, so no other process can have taken its id.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        assert self.process.stdin is not None
        shell_gone = select.poll()
        shell_gone.register(self.process.stdin, select.POLLHUP)
        shell_gone.poll(1_000)
        for pipe in (self.process.stdin, self.process.stdout):
            if pipe:
                pipe.close()


@contextmanager
def removed_afterwards(folder: Path) -> Iterator[Path]:
    """Remove a folder on leaving the block, or when this process is killed."""
    with subprocess.Popen(
        ["/bin/sh", "-c", _REMOVE_AFTER_PARENT, "unpop-tidy", str(folder)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ):
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)
