"""Flags and variables, and their agreement with the operations page."""

import argparse
import re
import shutil
from dataclasses import fields
from pathlib import Path
from urllib.parse import quote, urlencode

import pytest

import unpop
from tests.support.jobs import QUICK, QUICK_FACTOR
from tests.support.stack import PATIENCE, free_port
from tests.support.tls import issue_certificates
from unpop_server.settings import Address, ServerSettings
from unpop_store.settings import WorkerSettings, flag


def test_a_flag_beats_a_variable_which_beats_the_default():
    parser = argparse.ArgumentParser()
    ServerSettings.add_arguments(parser)
    given = vars(parser.parse_args(["--workers", "0", "--allow-unauthenticated"]))
    variables = {"UNPOP_WORKERS": "3", "UNPOP_LISTEN": "[::1]:9", "UNPOP_MAX_QUEUED_BYTES": "2 GiB"}
    assert ServerSettings.load(given, variables | {"UNPOP_DATA_DIR": ""}) == ServerSettings(
        workers=0, allow_unauthenticated=True, listen=Address("::1", 9), max_queued_bytes=2**31
    )


@pytest.mark.parametrize("kind", [ServerSettings, WorkerSettings])
def test_settings_reach_a_child_unchanged(kind):
    settings = kind(redis_url="unix:///a/b", drain_seconds=0.5)
    assert kind.load({}, settings.to_environment()) == settings


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("listen", "50051"),
        ("listen", "localhost:70000"),
        ("workers", "-1"),
        ("max_attempts", "0"),
        ("max_message_bytes", "2GiB"),
        ("max_queued_bytes", "lots"),
        ("lease_seconds", "nan"),
        ("log_level", "loud"),
        ("redis_url", "amqp://:s3cret@localhost"),
    ],
)
def test_a_bad_value_names_its_source(name, text):
    variable = f"UNPOP_{name.upper()}"
    for source, sources in {
        flag(name): ({name: text}, {}),
        variable: ({}, {variable: text}),
    }.items():
        with pytest.raises(unpop.InputError, match=f"^{source}: ") as caught:
            ServerSettings.load(*sources)
        assert "s3cret" not in str(caught.value)


def test_commands_refuse_what_cannot_work(stack):
    redis = stack.redis("--requirepass", "right")
    wrong = redis.url.replace("//", "//:s3cret@")
    for program, status, cause in [
        (stack.unpop("worker"), 2, "--redis-url"),
        (stack.server(redis_url=redis.url, data_dir=stack.folder), 2, "--data-dir"),
        (stack.server(redis_url=wrong), 1, "password"),
        (stack.worker(wrong), 1, "password"),
    ]:
        assert program.process.wait(PATIENCE) == status
        assert cause in program.errors
        assert not re.search("s3cret|Traceback", program.errors)


@pytest.mark.skipif(not shutil.which("redis-server"), reason="redis-server is not installed")
def test_a_redis_with_tls_an_awkward_password_and_another_database(stack, connect):
    files, port, password = issue_certificates(stack.folder), free_port(), "p@ss;w/rd+"
    stack.run(
        *("redis-server", "--bind", "127.0.0.1", "--port", 0, "--dir", stack.folder),
        *("--tls-port", port, "--tls-auth-clients", "no", "--requirepass", password),
        *("--tls-cert-file", files.server_cert, "--tls-key-file", files.server_key),
    )
    options = urlencode({"ssl_ca_certs": files.ca})
    url = f"rediss://:{quote(password, safe='')}@127.0.0.1:{port}/3?{options}"
    server = stack.server(redis_url=url, workers=1)
    server.wait_for("worker ready")
    assert connect(server).submit(*QUICK).result(PATIENCE).factor == QUICK_FACTOR


def test_the_operations_page_lists_every_setting():
    page = (Path(__file__).parents[3] / "docs/operations.md").read_text()
    names = {spec.name for kind in (ServerSettings, WorkerSettings) for spec in fields(kind)}
    assert {name for name in names if f"`{flag(name)}" not in page} == set()
