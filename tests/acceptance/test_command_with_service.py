"""The command against real servers, Redis and workers on loopback."""

import json
import signal
import socket

import pytest

from tests.support.command import DORM, HOSPITALS, numbered_ring, save, start, unpop, unpop_here
from tests.support.jobs import PROJECTS, RULES
from tests.support.released import assert_keeps
from tests.support.stack import Stack, descendants, wait_until_gone
from tests.support.tls import issue_certificates

TOKEN = "a-token-that-is-long-enough"


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("service")) as running:
        yield running


@pytest.fixture(scope="module")
def address(stack):
    return stack.server(workers=1).address


@pytest.fixture(scope="module")
def guarded(stack):
    """The variables that reach a server with mutual TLS and a token. Its jobs stay queued."""
    files = issue_certificates(stack.folder / "tls")
    server = stack.server(
        {"UNPOP_TOKENS": TOKEN},
        workers=0,
        tls_cert=files.server_cert,
        tls_key=files.server_key,
        tls_client_ca=files.ca,
    )
    return {
        "UNPOP_SERVER": server.address,
        "UNPOP_TOKEN": TOKEN,
        "UNPOP_CA_CERT": str(files.ca),
        "UNPOP_CLIENT_CERT": str(files.client_cert),
        "UNPOP_CLIENT_KEY": str(files.client_key),
    }


def jobs(*arguments, **options):
    return json.loads(unpop_here("jobs", *arguments, "--json", **options).stdout)


def job_of(process):
    """The id that `audit --server` announces."""
    return next(line for line in process.stderr if line.startswith("job ")).split()[1]


def test_the_demo_answers_as_a_local_audit_does_and_leaves_no_process():
    with start("audit", DORM, "--margin", "--server", "embedded") as process:
        job_of(process)
        family = descendants(process.pid)
        progress, answer = process.stderr.read(), process.stdout.read()
    assert process.returncode == 0
    assert answer == unpop("audit", DORM, "--margin").stdout
    assert "probe 2:" in progress
    wait_until_gone(family)


def test_sigterm_takes_the_embedded_service_along(tmp_path):
    market = save(tmp_path, numbered_ring(300))
    with start("audit", market, "--method", "paper", "--server", "embedded") as process:
        job_of(process)
        family = descendants(process.pid)
        process.terminate()
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 128 + signal.SIGTERM
    assert family
    wait_until_gone(family)


def test_a_remote_audit_writes_its_certificate_and_report(address, tmp_path):
    market, proof, page = save(tmp_path, HOSPITALS), tmp_path / "proof", tmp_path / "page"
    unpop("audit", market, "--server", address, "--certificate", proof, "--report", page)
    assert "seat would switch" in page.read_text()
    assert "exactly 5/2" in page.read_text()
    assert "is 5/2" in unpop("verify", market, proof, "--server", address).stdout
    unpop("verify", DORM, proof, "--server", address, status=1)


def test_warnings_come_back_from_the_service_and_are_shown_once(address, tmp_path):
    document = json.loads(DORM.read_bytes())
    document["matching"][0][0] = "AMARA"
    done = unpop_here("audit", save(tmp_path, document), "--server", address, "--json")
    warnings = json.loads(done.stdout)["warnings"]
    assert [done.stderr.count(warning) for warning in warnings] == [1, 1]


def test_a_job_from_submit_to_delete(address, tmp_path):
    env, proof = {"UNPOP_SERVER": address}, tmp_path / "proof.json"
    submit = ("submit", DORM, "--margin", "--with-certificate", "--request-id", "spring")
    [job] = unpop(*submit, env=env).stdout.splitlines()
    assert json.loads(unpop(*submit, "--json", env=env).stdout) == {"id": job}

    watched = jobs("watch", job, env=env)
    assert (watched["factor"], watched["popular"], watched["margin"]) == ("5/2", False, 6)
    assert (watched["id"], watched["state"], watched["rival"]["votes_for"]) == (job, "succeeded", 5)
    assert "5 would switch" in unpop("jobs", "get", job, "--certificate", proof, env=env).stdout
    assert "is valid" in unpop("verify", DORM, proof).stdout
    [row] = [line for line in unpop("jobs", "list", env=env).stdout.splitlines() if job in line]
    assert row.endswith("factor = 5/2")

    assert jobs("delete", job, env=env) == {"id": job, "deleted": True}
    assert job not in [each["id"] for each in jobs("list", env=env)["jobs"]]
    unpop("jobs", "get", job, env=env, status=2)


def test_a_watched_job_prints_all_that_an_audit_under_rules_prints(address, tmp_path):
    lists = PROJECTS["preferences"] | {"di": ["maps"], "ed": []}
    market = save(tmp_path, PROJECTS | RULES | {"preferences": lists})
    local = json.loads(unpop_here("audit", market, "--json").stdout)
    job = unpop_here("submit", market, "--server", address).stdout.strip()
    assert local["unmatched"] == ["di", "ed"]
    assert_keeps(jobs("watch", job, "--server", address), local)


def test_a_find_job_is_shown_as_find_shows_it(address, tmp_path):
    env = {"UNPOP_SERVER": address}
    found = unpop_here("find", save(tmp_path, HOSPITALS), "--goal", "stable", "--server", address)
    [job] = [each["id"] for each in jobs("list", env=env)["jobs"] if each["kind"] == "find"]
    assert unpop_here("jobs", "watch", job, env=env).stdout.endswith(found.stdout)
    assert ["Ines", "Harbour"] in jobs("get", job, env=env)["matching"]


def test_a_job_that_runs_out_of_time_exits_with_1(address, tmp_path):
    env, market = {"UNPOP_SERVER": address}, save(tmp_path, numbered_ring(300))
    job = unpop_here(
        "submit", market, "--method", "paper", "--time-limit", 0.01, env=env
    ).stdout.strip()
    assert jobs("watch", job, env=env, status=1)["state"] == "timed-out"
    assert "timed-out" in unpop_here("jobs", "get", job, env=env, status=1).stdout


def test_a_queued_job_is_cancelled(guarded):
    job = unpop_here("submit", DORM, env=guarded).stdout.strip()
    assert jobs("get", job, env=guarded)["state"] == "queued"
    assert jobs("cancel", job, env=guarded)["state"] == "cancelled"
    assert "cancelled" in unpop_here("jobs", "watch", job, env=guarded, status=1).stderr


def test_ctrl_c_cancels_the_job_of_an_audit(guarded, tmp_path):
    token = tmp_path / "token"
    token.write_text(f"{TOKEN}\n")
    flags = [
        f"--{name.removeprefix('UNPOP_').lower().replace('_', '-')}={value}"
        for name, value in guarded.items()
        if name != "UNPOP_TOKEN"
    ]
    with start("audit", DORM, *flags, "--token-file", token) as process:
        job = job_of(process)
        process.send_signal(signal.SIGINT)
        assert process.stderr.read() == "unpop: interrupted\n"
    assert process.returncode == 128 + signal.SIGINT
    assert jobs("get", job, env=guarded)["state"] == "cancelled"


@pytest.mark.parametrize(
    ("change", "status", "message"),
    [
        ({"UNPOP_TOKEN": "not-the-right-token-at-all"}, 3, "token"),
        ({"UNPOP_CLIENT_CERT": "", "UNPOP_CLIENT_KEY": ""}, 3, "unavailable"),
        ({"UNPOP_CLIENT_KEY": ""}, 2, "--client-key"),
        ({"UNPOP_CA_CERT": "missing.pem"}, 2, "missing.pem"),
        ({"UNPOP_TOKEN_FILE": "missing.txt"}, 2, "missing.txt"),
        ({"UNPOP_TLS": "maybe"}, 2, "UNPOP_TLS"),
    ],
)
def test_bad_credentials_get_one_line(guarded, change, status, message):
    env = guarded | change
    [line] = unpop("jobs", "list", env=env, status=status).stderr.splitlines()
    assert message in line
    assert env["UNPOP_TOKEN"] not in line


def test_an_unreachable_service_exits_with_3_and_is_used_only_on_request():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        assert address in unpop("audit", DORM, "--server", address, status=3).stderr
        unpop("audit", DORM, "--method", "paper", env={"UNPOP_SERVER": address})
