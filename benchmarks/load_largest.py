"""The largest requests that the default limits admit, through a service with its defaults.

python -m benchmarks.load largest          needs about 14 GB of memory
python -m benchmarks.load_largest 10       the same at a tenth of the size
"""

import multiprocessing
import string
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import grpc
import numpy as np

import unpop
from benchmarks import tables
from benchmarks.checks import require_equal
from tests.support.jobs import QUICK
from tests.support.stack import Stack
from unpop.v1 import service_pb2 as pb
from unpop_client import Client

CHOICES = 20
PEOPLE = {"columns": 4_500_000, "readable": 3_750_000}
"""Each fills most of the 512 MiB that a request may take."""
FACTOR = 2
"""The left have their first choices, so one of them loses for each on the right who gains."""
_LETTERS = np.frombuffer((string.ascii_letters + string.digits).encode(), np.uint8)


def _lists(people):
    """Names of four letters, and a list each. The i-th of each side are matched."""
    rng, half = np.random.default_rng(1), people // 2
    steps = np.append(0, rng.choice(half - 1, CHOICES - 1, replace=False) + 1).astype(np.int32)
    own = np.arange(half, dtype=np.int32)[:, None]
    lists = np.concatenate([(own + steps) % half + half, (own - steps) % half])
    for shuffled in (lists[:half, 1:], lists[half:]):
        rng.permuted(shuffled, axis=1, out=shuffled)
    return _LETTERS[np.arange(people)[:, None] // 62 ** np.arange(4) % 62], lists


def _in_columns(address, people):
    """By the default client. The server also checks the certificate that it made."""
    (names, lists), on_right = _lists(people), np.arange(people) >= people // 2
    instance = unpop.Instance.from_columns(
        "marriage",
        names.view("S4").ravel().astype(str),
        np.arange(people + 1) * CHOICES,
        lists.ravel(),
        weights=np.where(on_right, FACTOR, 1),
        on_right=on_right,
    )
    del lists
    matching = unpop.Matching.from_indexes(instance, *np.arange(people).reshape(2, -1))
    with Client(address) as client:
        began = time.perf_counter()
        job = client.submit(instance, matching, certificate=True)
        figures, result = _awaited(job, began)
        verified = client.verify(instance, matching, result.certificate)
    require_equal("the largest certificate", verified.factor, FACTOR)
    return figures


def _readable(address, people):
    """As a client in another language might send it. A row of bytes is a message."""

    def field(tag, body):
        assert body.shape[-1] < 1 << 14
        size = body.shape[-1]
        head = [tag, size] if size < 0x80 else [tag, size & 0x7F | 0x80, size >> 7]
        heads = np.broadcast_to(np.array(head, np.uint8), (*body.shape[:-1], len(head)))
        return np.concatenate([heads, body], axis=-1)

    (names, lists), half = _lists(people), people // 2
    sides = np.array([[0x20, 1, 0x30, 1], [0x20, FACTOR, 0x30, 2]], np.uint8).repeat(half, axis=0)
    rows = np.hstack([field(0x0A, names), field(0x12, names)[lists].reshape(people, -1), sides])
    pairs = field(0x0A, np.hstack([field(0x0A, names[:half]), field(0x12, names[half:])]))
    request = pb.SubmitJobRequest(request_id="readable", task={"instance": {"kind": 2}})
    request.task.instance.MergeFromString(field(0x12, rows).tobytes())
    request.task.matching.MergeFromString(pairs.tobytes())
    raw = request.SerializeToString()
    del request, rows, lists
    with grpc.insecure_channel(address) as channel, Client(address) as client:
        began = time.perf_counter()
        response = channel.unary_unary("/unpop.v1.UnpopService/SubmitJob")(raw)
        return _awaited(client.job(pb.SubmitJobResponse.FromString(response).job.id), began)[0]


SENDERS = {"columns": _in_columns, "readable": _readable}


def _awaited(job, began):
    accepted = time.perf_counter() - began
    result = job.result()
    require_equal("the largest audit", result.factor, FACTOR)
    return (accepted, time.perf_counter() - began, job.status().attempts), result


def _peak_bytes(program):
    """Of the largest process that the program now has."""
    peaks = [0]
    for pid in program.family():
        with suppress(OSError, IndexError):
            status = Path(f"/proc/{pid}/status").read_text()
            peaks.append(int(status.split("VmHWM:")[1].split()[0]) << 10)
    return max(peaks)


def largest(shrink=1):
    """Each form in a process of its own, while another caller keeps calling."""
    rows, spawn = [], multiprocessing.get_context("spawn")
    tables.header("form", "entries", "accepted", "answered", "server's peak", "worker's peak")
    for form, send in SENDERS.items():
        people = PEOPLE[form] // shrink // 2 * 2
        with tempfile.TemporaryDirectory() as folder, Stack(folder) as stack:
            url = stack.redis().url
            programs = stack.server(redis_url=url), stack.worker(url)
            address, slowest, peaks = programs[0].address, 0.0, [0, 0]
            with Client(address) as client, ProcessPoolExecutor(1, spawn) as pool:
                client.submit(*QUICK).result()
                large = pool.submit(send, address, people)
                while not large.done():
                    began = time.perf_counter()
                    client.submit(*QUICK).result()
                    slowest = max(slowest, time.perf_counter() - began)
                    peaks = list(map(max, peaks, map(_peak_bytes, programs)))
                    time.sleep(0.2)
                *seconds, attempts = large.result()
        gigabytes = (f"{peak / 1e9:.1f} GB" for peak in peaks)
        tables.row(form, f"{people * CHOICES:,}", *map(tables.seconds, seconds), *gigabytes)
        meanwhile = f"{form}: slowest small audit meanwhile"
        rows.append((f"{form}: attempts", attempts, "1", attempts == 1))
        rows.append((meanwhile, tables.seconds(slowest), "under 1 s", slowest < 1))
    return rows


if __name__ == "__main__":
    tables.targets(*largest(*map(int, sys.argv[1:])))
