"""docker-compose.yml is valid, and its commands and settings work as plain processes."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support.jobs import QUICK, QUICK_FACTOR
from tests.support.stack import PATIENCE, eventually, free_port
from unpop_client import Unauthenticated

FILE = Path(__file__).parents[3] / "docker-compose.yml"
VARIABLES = {"REDIS_PASSWORD": "forRedis", "UNPOP_TOKEN": "forCallers"}


def test_the_file_fits_the_compose_schema():
    check = ["-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    done = subprocess.run([sys.executable, *check], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def local_services(folder):
    """The services, interpolated as Compose would, on loopback ports and in a local folder."""
    text = re.sub(
        r"\$\{(\w+):([?-])([^}]*)\}",
        lambda found: VARIABLES[found[1]] if found[2] == "?" else found[3],
        FILE.read_text(),
    )
    local = {"$$": "$", "0.0.0.0": "127.0.0.1", "@redis:": "@127.0.0.1:", "/data": str(folder)}
    local |= {port: str(free_port()) for port in ("6379", "50051", "9464")}
    text = re.sub("|".join(map(re.escape, local)), lambda found: local[found[0]], text)
    return yaml.safe_load(text)["services"]


def is_healthy(service):
    form, command = service["healthcheck"]["test"]
    assert form == "CMD-SHELL"
    environment = os.environ | service["environment"]
    return subprocess.run(command, shell=True, env=environment, capture_output=True).returncode == 0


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
