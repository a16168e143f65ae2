"""docker-compose.yml's services, for running as plain processes."""

import os
import re
import subprocess
from pathlib import Path

import yaml

from tests.support.stack import free_port

FILE = Path(__file__).parents[2] / "docker-compose.yml"
VARIABLES = {"REDIS_PASSWORD": "forRedis", "UNPOP_TOKEN": "forCallers"}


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


def is_healthy(service, container=()):
    form, command = service["healthcheck"]["test"]
    assert form == "CMD-SHELL"
    environment = os.environ | service["environment"]
    shell = [*container, "/bin/sh", "-c", command]
    return subprocess.run(shell, env=environment, capture_output=True).returncode == 0
