"""The image's command and Compose's services on a read-only root, which bubblewrap makes."""

import json
import re
import shutil
import signal
import subprocess
import sys

import pytest

from tests.support.compose import FILE, VARIABLES, is_healthy, local_services
from tests.support.jobs import QUICK, QUICK_FACTOR
from tests.support.stack import PATIENCE, REDISES, eventually, send
from unpop_worker.supervisor import warm_up

# As under `docker run --read-only`, only /dev and /dev/shm can be written.
READ_ONLY = ("bwrap", "--die-with-parent", "--ro-bind", "/", "/", "--dev", "/dev", "--chdir", "/")
NO_SHARED_MEMORY = ("--remount-ro", "/dev")
UNPOP = (sys.executable, "-m", "unpop_cli")
SERVE = ("serve", "--listen", "127.0.0.1:0", "--workers", 1)
WORK = ("worker", "--redis-url", "unix:///absent")


@pytest.fixture(scope="module", autouse=True)
def _sandbox():
    if not shutil.which("bwrap") or subprocess.run([*READ_ONLY, "true"]).returncode:
        pytest.skip("bubblewrap is not installed, or cannot make a sandbox here")
    warm_up()  # A checkout compiles on first use, and could not keep the result in there.


def writable(folder):
    folder.mkdir(exist_ok=True)
    return "--bind", folder, folder


def own_tmp(folder):
    """A container's own /tmp, which must not hide this installation."""
    folder.mkdir(exist_ok=True)
    needed = (sys.prefix, sys.base_prefix, FILE.parent)
    shown = [part for path in needed for part in ("--ro-bind", path, path)]
    return "--bind", folder, "/tmp", *shown


def stop(container):
    """Bubblewrap passes on an exit status, but no signal."""
    send(container.family()[1:2], signal.SIGTERM)
    return container.process.wait(PATIENCE)


def test_the_image_s_command_needs_only_its_volume(stack, connect):
    volume = stack.folder / "volume"
    line = re.search(r"^CMD (.*)", FILE.with_name("Dockerfile").read_text(), re.MULTILINE)[1]
    command = json.loads(line.replace("0.0.0.0:50051", "127.0.0.1:0").replace("/data", str(volume)))
    server = stack.run(*READ_ONLY, *writable(volume), *UNPOP, *command)
    job = connect(server).submit(*QUICK)
    assert job.result(PATIENCE).factor == QUICK_FACTOR
    assert stop(server) == 0
    assert connect(server.start()).job(job.id).result(PATIENCE).factor == QUICK_FACTOR


@pytest.mark.skipif(not REDISES["redis"], reason="redis-server is not installed")
def test_compose_s_services_write_only_where_it_lets_them(stack, connect):
    volume = stack.folder / "volume"
    services = local_services(volume)
    assert all(service["read_only"] for service in services.values())
    stack.run(*READ_ONLY, *writable(volume), *services["redis"]["command"], "--bind", "127.0.0.1")
    eventually(lambda: is_healthy(services["redis"]))

    def start(name):
        service = services[name]
        assert service["tmpfs"] == ["/tmp"]
        container = (*READ_ONLY, *own_tmp(stack.folder / name))
        program = stack.run(
            *container, *UNPOP, *service["command"], environment=service["environment"]
        )
        eventually(lambda: is_healthy(service, container))
        return program

    start("worker")
    client = connect(start("server"), token=VARIABLES["UNPOP_TOKEN"])
    assert client.submit(*QUICK).result(PATIENCE).factor == QUICK_FACTOR


@pytest.mark.parametrize(
    ("mounts", "command"), [((), SERVE), (NO_SHARED_MEMORY, WORK)], ids=["server", "worker"]
)
def test_with_no_temporary_folder_it_stops_and_says_what_to_mount(stack, mounts, command):
    program = stack.run(*READ_ONLY, *mounts, *UNPOP, *command)
    assert program.process.wait(PATIENCE) != 0
    assert "no temporary folder can be written: mount a tmpfs on /tmp" in program.errors
    assert "Traceback" not in program.errors


def test_with_no_semaphores_it_stops_rather_than_accept_jobs_that_cannot_run(stack):
    server = stack.run(
        *READ_ONLY, *NO_SHARED_MEMORY, *own_tmp(stack.folder / "tmp"), *UNPOP, *SERVE
    )
    assert server.process.wait(PATIENCE) != 0
    assert "mount a tmpfs on /dev/shm" in server.errors
