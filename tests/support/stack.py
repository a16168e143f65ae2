"""Real servers, workers and Redis on loopback, for the tests, the soak and the load benchmark."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

import redis

from unpop_server.valkey import find_program

PATIENCE = int(os.environ.get("TEST_PATIENCE", 300))
"""Seconds. Long enough for a first compile on a loaded machine."""
REDISES = {
    "redis": shutil.which("redis-server"),
    "valkey": find_program(shutil.which("valkey-server")),
}
"""Each kind's program, if it is installed. They differ, above all when full."""
_KILL_LAST_LINE = "while read -r line; do pids=$line; done; kill -KILL $pids 2>/dev/null"


def eventually(condition, seconds=PATIENCE):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def free_port():
    """A port left in TIME_WAIT: a server can take it, but for a minute nobody else is given it."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        with socket.create_connection(listener.getsockname()):
            listener.accept()[0].close()
        return listener.getsockname()[1]


def living():
    """Each running process's parent and command line, by id."""
    listing = ["ps", "-A", "-ww", "-o", "pid=,ppid=,stat=,args="]
    text = subprocess.run(listing, capture_output=True, check=True).stdout.decode(errors="replace")
    rows = (line.split(None, 3) for line in text.splitlines())
    return {int(row[0]): (int(row[1]), row[-1]) for row in rows if not row[2].startswith("Z")}


def descendants(root):
    """The command line of each process under `root`, by id, parents first."""
    table, found = living(), [root]
    for parent in found:
        found += [pid for pid, (above, _) in table.items() if above == parent]
    return {pid: table[pid][1] for pid in found[1:]}


def send(pids, number=signal.SIGKILL):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


def wait_until_gone(pids):
    eventually(lambda: not living().keys() & set(pids))


class Program:
    """A process that can be killed and started again, its output kept in files."""

    def __init__(self, command, files, environment, on_start):
        self._on_start = on_start
        self.command = list(map(str, command))
        self._out, self._err = files.with_suffix(".out"), files.with_suffix(".err")
        ambient = {k: value for k, value in os.environ.items() if not k.startswith("UNPOP_")}
        self.environment = ambient | (environment or {})

    def start(self):
        with self._out.open("w") as out, self._err.open("a") as err:
            self.process = subprocess.Popen(
                self.command, stdout=out, stderr=err, env=self.environment, start_new_session=True
            )
        self._on_start()
        return self

    @property
    def pid(self):
        return self.process.pid

    @property
    def errors(self):
        return self._err.read_text()

    def family(self):
        return [self.pid, *descendants(self.pid)]

    def kill(self):
        self.process.kill()
        self.process.wait()

    def terminate(self):
        self.process.terminate()
        return self.process.wait(PATIENCE)

    def logs(self, message=None, **fields):
        """The log records with this message and these fields."""
        lines = self.errors.split("\n")[:-1]
        records = [json.loads(line) for line in lines if line.startswith("{")]
        wanted = fields if message is None else fields | {"message": message}
        return [record for record in records if all(record.get(k) == wanted[k] for k in wanted)]

    def wait_for(self, message, **fields):
        """The latest such log record, once there is one."""
        return self._wait(lambda: self.logs(message, **fields))[-1]

    @property
    def address(self):
        """Where a server listens, once it does."""
        self._wait(lambda: self._out.read_text().endswith("\n"))
        return self._out.read_text().split()[-1]

    def _wait(self, condition):
        def holds():
            ended = self.process.poll() is not None
            value = condition()
            assert value or not ended, f"{self.command} ended:\n{self.errors}"
            return value

        return eventually(holds)


class Stack:
    """Starts programs, and on leaving its block kills them and waits for their children."""

    def __init__(self, folder, redis_kind="valkey"):
        self.folder, self.redis_kind = Path(folder), redis_kind
        self._programs, self._numbers = [], count()

    def __enter__(self):
        # If this process is itself killed, a shell kills the programs that it last heard of.
        self._janitor = subprocess.Popen(
            ["/bin/sh", "-c", _KILL_LAST_LINE], stdin=subprocess.PIPE, start_new_session=True
        )
        return self

    def _running(self):
        return [program for program in self._programs if program.process.poll() is None]

    def _tell_janitor(self):
        self._janitor.stdin.write(" ".join(str(p.pid) for p in self._running()).encode() + b"\n")
        self._janitor.stdin.flush()

    def __exit__(self, *_):
        running = self._running()
        family = [pid for program in running for pid in program.family()]
        send(family, signal.SIGCONT)
        for program in running:
            program.kill()
        self._janitor.communicate(b"\n")
        wait_until_gone(family)

    def run(self, *command, environment=None):
        files = self.folder / f"program-{next(self._numbers)}"
        self._programs.append(Program(command, files, environment, self._tell_janitor))
        return self._programs[-1].start()

    def unpop(self, command, *arguments, environment=None, **settings):
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
        whole = [sys.executable, "-m", "unpop_cli", command, *arguments, *flags]
        return self.run(*whole, environment=environment)

    def server(self, environment=None, **settings):
        """A server that keeps its port when started again."""
        settings.setdefault("listen", f"127.0.0.1:{free_port()}")
        return self.unpop("serve", environment=environment, **settings)

    def worker(self, url, environment=None, **settings):
        return self.unpop("worker", environment=environment, redis_url=url, **settings)

    def redis(self, *options):
        """A Redis with an append-only file. It gains `.port`, `.url`, `.folder`, `.connection`."""
        port, folder = free_port(), self.folder / f"redis-{next(self._numbers)}"
        folder.mkdir()
        program = self.run(
            *(REDISES[self.redis_kind], "--bind", "127.0.0.1", "--port", port, "--dir", folder),
            *("--save", "", "--appendonly", "yes", "--appendfsync", "no", *options),
        )
        program.port, program.url = port, f"redis://127.0.0.1:{port}/0"
        program.folder = folder
        program.connection = redis.Redis.from_url(program.url, protocol=2)
        program._wait(lambda: answers(program.connection))
        return program

    def proxy(self, *ports):
        """One `.address` for these ports. `.point_at(*ports)` redirects new connections only."""
        listing = self.folder / f"ports-{next(self._numbers)}"

        def point_at(*ports):
            listing.with_suffix(".new").write_text(" ".join(map(str, ports)))
            listing.with_suffix(".new").replace(listing)

        point_at(*ports)
        script = Path(__file__).with_name("proxy.py")
        program = self.run(sys.executable, "-I", script, free_port(), listing)
        program.point_at = point_at
        return program


class Replicated:
    """A primary and its replica behind one `.url`, as a managed Redis is."""

    def __init__(self, stack):
        self.primary, self.replica = (stack.redis("--repl-diskless-sync-delay", 0) for _ in "12")
        self.replica.connection.execute_command("REPLICAOF", "127.0.0.1", self.primary.port)
        self._proxy = stack.proxy(self.primary.port)
        self.url = f"redis://{self._proxy.address}/0"

    @property
    def connection(self):
        return self.primary.connection

    def fail_over(self, by_hand=False):
        """Swap the two, and leave every connection open. By hand, the last writes may be lost."""
        old, new = self.primary.connection, self.replica.connection
        eventually(lambda: old.info("replication").get("slave0", {}).get("state") == "online")
        if by_hand:
            old.execute_command("REPLICAOF", "127.0.0.1", self.replica.port)
            new.execute_command("REPLICAOF", "NO", "ONE")
        else:
            old.execute_command("FAILOVER")
            eventually(lambda: old.info("replication")["master_failover_state"] == "no-failover")
        assert (old.role()[0], new.role()[0]) == (b"slave", b"master")
        self.primary, self.replica = self.replica, self.primary
        self._proxy.point_at(self.primary.port)


def answers(connection):
    try:
        return connection.ping()
    except redis.AuthenticationError:
        return True
    except redis.ConnectionError:
        return False
