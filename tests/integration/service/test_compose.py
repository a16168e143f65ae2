"""docker-compose.yml is valid, and its commands and settings work as plain processes."""

import shutil
import subprocess
import sys

import pytest

from tests.support.compose import FILE, VARIABLES, is_healthy, local_services
from tests.support.jobs import QUICK, QUICK_FACTOR
from tests.support.stack import PATIENCE, eventually
from unpop_client import Unauthenticated


def test_the_file_fits_the_compose_schema():
    check = ["-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    done = subprocess.run([sys.executable, *check], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.skipif(not shutil.which("redis-server"), reason="redis-server is not installed")
def test_its_commands_serve_jobs_and_pass_their_health_checks(stack, connect):
    services = local_services(stack.folder)
    redis = stack.run(*services["redis"]["command"], "--bind", "127.0.0.1")
    eventually(lambda: is_healthy(services["redis"]))

    def start(name, replica):
        ready = {"UNPOP_READY_FILE": str(stack.folder / f"{name}-{replica}.ready")}
        service = services[name] | {"environment": services[name]["environment"] | ready}
        assert not is_healthy(service)
        return service, stack.unpop(*service["command"], environment=service["environment"])

    started = [start("worker", at) for at in range(services["worker"]["deploy"]["replicas"])]
    started.append(start("server", 0))
    server = started[-1][1]
    eventually(lambda: all(is_healthy(service) for service, _ in started))
    job = connect(server, token=VARIABLES["UNPOP_TOKEN"]).submit(*QUICK)
    assert job.result(PATIENCE).factor == QUICK_FACTOR
    with pytest.raises(Unauthenticated):
        connect(server).submit(*QUICK)
    assert not server.logs(level="warning")

    redis.kill()
    eventually(lambda: not any(is_healthy(service) for service, _ in started))
    redis.start()
    eventually(lambda: all(is_healthy(service) for service, _ in started))
    assert job.result().factor == QUICK_FACTOR
    for _, program in started:
        assert program.terminate() == 0
        assert not any(secret in program.errors for secret in VARIABLES.values())
