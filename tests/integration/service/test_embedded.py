"""`unpop_server.embedded()` works wherever it is called, and leaves nothing behind."""

import asyncio
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import unpop
import unpop_server
from tests.support.jobs import QUICK, QUICK_FACTOR, TRIANGLE
from tests.support.stack import PATIENCE, descendants, eventually, wait_until_gone
from unpop_client import AsyncClient, Client

SCRIPT = f"""
import sys, unpop, unpop_client, unpop_server
document = {TRIANGLE!r}
with unpop_server.embedded(workers=1) as address, unpop_client.Client(address) as client:
    job = client.submit(unpop.Instance.from_dict(document), document["matching"])
    print(job.result().factor, flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize("ending", ["return", "kill"])
def test_from_a_bare_script_in_a_hostile_setting(tmp_path, ending):
    temporary, folder = tmp_path / ("long name " * 15), tmp_path / "current"
    temporary.mkdir()
    folder.mkdir()
    (folder / "redis.py").write_text("raise SystemExit('shadowed')")
    (tmp_path / "script.py").write_text(SCRIPT)
    elsewhere = f"unix://{tmp_path}/absent.sock"
    environment = os.environ | {
        "TMPDIR": str(temporary),
        "CELERY_BROKER_URL": "memory://",
        "UNPOP_REDIS_URL": elsewhere,
        "UNPOP_TOKENS": "secret",
    }
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"],
        cwd=folder,
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as script:
        assert script.stdout.readline() == f"{QUICK_FACTOR}\n"
        family = descendants(script.pid)
        (private,) = [Path(line.split()[-1]) for line in family.values() if "unpop-tidy" in line]
        assert private.is_dir()
        if ending == "kill":
            script.kill()
        output, errors = script.communicate(timeout=PATIENCE)
    wait_until_gone(family)
    eventually(lambda: not private.exists())
    assert not output
    assert all("compiling" in line.lower() for line in errors.splitlines())
    assert not list(temporary.iterdir())


def test_started_on_a_thread_that_ends_and_used_inside_an_event_loop():
    async def audit(address):
        with unpop_server.embedded(workers=0) as second:
            assert second != address
        async with AsyncClient(address) as client:
            return await (await client.submit(*QUICK)).result(PATIENCE)

    service = unpop_server.embedded(workers=1)
    with ThreadPoolExecutor() as pool:
        address = pool.submit(service.__enter__).result()
    try:
        assert asyncio.run(audit(address)).factor == QUICK_FACTOR
    finally:
        service.__exit__(None, None, None)


def test_a_data_folder_keeps_jobs_for_the_next_service(tmp_path):
    with unpop_server.embedded(workers=0, data_dir=tmp_path) as address, Client(address) as client:
        job_id = client.submit(*QUICK).id
        with pytest.raises(unpop.UnpopError, match="in use by another server"):
            unpop_server.embedded(data_dir=tmp_path).__enter__()
    with unpop_server.embedded(workers=1, data_dir=tmp_path) as address, Client(address) as client:
        assert client.job(job_id).result(PATIENCE).factor == QUICK_FACTOR


def test_a_bad_argument_is_refused():
    with pytest.raises(unpop.InputError, match="workers"):
        unpop_server.embedded(workers=-1).__enter__()
