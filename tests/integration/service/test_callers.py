"""Callers take turns, and none can take what the others need."""

import base64

import pytest

import unpop
from tests.support.jobs import QUICK, QUICK_FACTOR, roommates, task_of
from tests.support.metrics import ANY_PORT, scrape
from tests.support.stack import PATIENCE, eventually
from unpop.v1 import service_pb2 as pb

CALLERS = ("ann", "bo", "cy")
TOKENS = {"UNPOP_TOKENS": ",".join(f"{name}:{name}" for name in CALLERS)}
SUBMIT = pb.SubmitJobRequest(task=task_of(*QUICK))


def by(name):
    return {"metadata": [("authorization", f"Bearer {name}")]}


def test_callers_alternate_and_each_keeps_its_order(stack, connect):
    redis = stack.redis()
    server = stack.server(TOKENS, redis_url=redis.url)
    clients = {name: connect(server, token=name) for name in CALLERS}
    plain = roommates(12)[0]  # Its search is large, so that one slot runs them all.
    ruled = unpop.Instance.from_dict(plain.to_dict() | {"rivals": "as-many"})
    names, jobs = {}, []
    for name, markets in (
        ("ann", [plain, ruled, ruled, plain]),
        ("bo", [plain] * 2),
        ("cy", [ruled]),
    ):
        for number, market in enumerate(markets, 1):
            jobs.append(clients[name].submit_find(market, "popular"))
            names[jobs[-1].id] = name, number

    worker = stack.worker(redis.url)
    for job in jobs:
        job.result(PATIENCE)
    order = [names[record["job"]] for record in worker.logs("job started")]
    assert [number for _, number in order] == [1, 1, 1, 2, 2, 3, 4]
    assert sorted(order) == sorted(names.values())


@pytest.mark.parametrize(
    ("setting", "value"),
    [("max_queued_jobs_per_caller", 2), ("max_queued_bytes_per_caller", 3 * SUBMIT.ByteSize() - 1)],
)
def test_a_caller_at_its_limit_leaves_room_for_others(stack, stub, refused, setting, value):
    service = stub(stack.server(TOKENS, workers=0, **{setting: value}))
    first, _ = (service.SubmitJob(SUBMIT, **by("ann")).job for _ in range(2))
    message = refused("RESOURCE_EXHAUSTED", service.SubmitJob, SUBMIT, **by("ann"))
    assert "--" + setting.replace("_", "-") in message
    service.SubmitJob(SUBMIT, **by("bo"))
    service.CancelJob(pb.CancelJobRequest(job_id=first.id), **by("ann"))
    service.SubmitJob(SUBMIT, **by("ann"))


def test_a_caller_cannot_take_every_watch(stack, stub, refused):
    server = stack.server(TOKENS, workers=0, max_watchers_per_caller=1, metrics_listen=ANY_PORT)
    service, request = stub(server), pb.SubmitAndWatchJobRequest(task=SUBMIT.task)
    watch = service.SubmitAndWatchJob(request, **by("ann"))
    again = pb.WatchJobRequest(job_id=next(watch).job.id)
    message = refused("RESOURCE_EXHAUSTED", service.WatchJob, again, **by("ann"))
    assert "--max-watchers-per-caller" in message
    others = service.SubmitAndWatchJob(request, **by("bo"))
    assert next(others).job.id
    watch.cancel()
    eventually(lambda: scrape(server)["unpop_watchers"] == 1)
    assert next(service.WatchJob(again, **by("ann"))).job.id == again.job_id


@pytest.mark.parametrize("setting", ["max_kept_bytes", "max_kept_bytes_per_caller"])
def test_kept_results_have_a_budget_and_none_is_dropped(stack, connect, stub, refused, setting):
    server = stack.server(TOKENS, workers=1, metrics_listen=ANY_PORT, **{setting: "100KiB"})
    ann, service = connect(server, token="ann"), stub(server)
    ann.submit(*QUICK).result(PATIENCE)
    small = scrape(server)["unpop_kept_bytes"]
    assert 0 < small < 10 << 10
    large = ann.submit(*roommates(20_000), certificate=True, request_id="large")
    result = large.result(PATIENCE)
    assert scrape(server)["unpop_kept_bytes"] > 100 << 10

    message = refused("RESOURCE_EXHAUSTED", service.SubmitJob, SUBMIT, **by("ann"))
    assert "--" + setting.replace("_", "-") in message
    if setting == "max_kept_bytes":
        refused("RESOURCE_EXHAUSTED", service.SubmitJob, SUBMIT, **by("bo"))
    else:
        other = connect(server, token="bo").submit(*QUICK)
        assert other.result(PATIENCE).factor == QUICK_FACTOR
        other.delete()
    assert ann.submit(*roommates(20_000), certificate=True, request_id="large").result() == result

    large.delete()
    assert scrape(server)["unpop_kept_bytes"] == small
    assert ann.submit(*QUICK).result(PATIENCE).factor == QUICK_FACTOR


def test_a_page_token_says_nothing_of_other_callers(stack, stub):
    service = stub(stack.server(TOKENS, workers=0))
    for name in ("ann", "ann", *["bo"] * 7, "cy", "cy"):
        service.SubmitJob(SUBMIT, **by(name))
    first_page = pb.ListJobsRequest(page_size=1)
    tokens = {service.ListJobs(first_page, **by(name)).next_page_token for name in ("ann", "cy")}
    assert tokens == {base64.urlsafe_b64encode(b"v1 2").decode()}
