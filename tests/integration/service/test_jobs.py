"""The RPCs, against one server with its own Redis and a worker."""

import asyncio
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis
from google.rpc import error_details_pb2
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc
from grpc_status import rpc_status

import unpop
from benchmarks import markets
from tests.support import shared
from tests.support.definition import Definition
from tests.support.jobs import (
    QUICK,
    QUICK_FACTOR,
    SLOW_FACTOR,
    TRIANGLE,
    assert_narrows,
    roommates,
    submit_endless,
    submit_slow,
    task_of,
)
from tests.support.markets import SHAPES, random_document
from tests.support.metrics import scrape
from tests.support.stack import PATIENCE, eventually
from tests.support.wire import readable_task
from unpop.v1 import job_pb2, result_pb2
from unpop.v1 import service_pb2 as pb
from unpop_client import AsyncClient, JobCancelled, JobTimedOut, NotFound


@pytest.fixture(scope="module")
def server(module_stack):
    server = module_stack.server(workers=1, metrics_listen="127.0.0.1:0", log_level="debug")
    server.wait_for("worker ready")
    return server


@pytest.fixture
def client(server, connect):
    return connect(server)


@pytest.fixture
def store(server, closing):
    return closing(redis.Redis.from_url(server.wait_for("started Redis")["url"]))


@pytest.mark.parametrize("shape", SHAPES)
def test_answers_match_brute_force(client, shape):
    for seed in range(10):
        document = random_document(shape, seed, most=6)
        instance, pairs = unpop.Instance.from_dict(document), document["matching"]
        result, market = client.submit(instance, pairs, margin=True).result(), Definition(document)
        assert (result.factor, result.margin) == market.factor_and_margin(pairs)
        market.check_rival(pairs, result)


def test_real_cases(client):
    for case in shared.cases("real"):
        instance, pairs = unpop.Instance.from_dict(case["document"]), case["document"]["matching"]
        result = client.submit(instance, pairs, margin=True).result()
        assert (result.factor, result.margin) == (case["factor"], case["margin"]), case["name"]


def test_a_hundred_thousand_people_with_default_receive_limits(server, stub):
    service, market = stub(server), markets.make("roommates-serial", 100_000)
    task, factor = task_of(*market, certificate=True), str(unpop.audit(*market).factor)
    jobs = [r.job for r in service.SubmitAndWatchJob(pb.SubmitAndWatchJobRequest(task=task))]

    assert jobs[-1].result.audit.factor.text == factor
    assert any(job.state == job_pb2.JOB_STATE_RUNNING and job.progress.step for job in jobs)
    assert result_pb2.PART_CERTIFICATE in jobs[-1].result.omitted
    assert service.ListJobs(pb.ListJobsRequest()).jobs[0].id == jobs[-1].id
    fetch = pb.FetchResultRequest(job_id=jobs[-1].id, parts=[result_pb2.PART_CERTIFICATE])
    text = "".join(response.chunk.certificate for response in service.FetchResult(fetch))
    verdict = service.VerifyCertificate(
        pb.VerifyCertificateRequest(
            instance=task.instance, matching=task.matching, certificate=text
        )
    )
    assert (verdict.valid, verdict.factor.text) == (True, factor)


@pytest.mark.parametrize("people", [1_000, 50_000], ids=["in a thread", "in a process"])
def test_larger_requests_are_answered_or_refused_like_small_ones(server, stub, refused, people):
    service, task = stub(server), task_of(*roommates(people))
    *_, last = service.SubmitAndWatchJob(pb.SubmitAndWatchJobRequest(task=task))
    assert last.job.result.audit.factor.text == str(unpop.audit(*roommates(people)).factor)
    assert service.ValidateTask(pb.ValidateTaskRequest(task=task)).people == people
    task.instance.columns.partners[7] = people
    request = pb.SubmitJobRequest(task=task)
    assert "partners[7]" in refused("INVALID_ARGUMENT", service.SubmitJob, request)


def test_a_certificate_is_verified_or_rejected(client):
    certificate = client.submit(*QUICK, certificate=True).result().certificate
    assert client.verify(*QUICK, certificate).factor == QUICK_FACTOR
    with pytest.raises(unpop.CertificateError):
        client.verify(QUICK[0], [], certificate)


def test_a_find_job_sends_its_matching_only_when_asked(server, client, stub):
    job = client.submit_find(QUICK[0], "least-unpopular")
    found = job.result()
    assert (found.factor, len(found.matching), found.proven) == (QUICK_FACTOR, 1, True)
    result = stub(server).GetJob(pb.GetJobRequest(job_id=job.id)).job.result
    assert result_pb2.PART_MATCHING in result.omitted


def test_a_cancelled_find_job_keeps_its_best_matching(client):
    plain, pairs = roommates(1_000, picks=10)
    weights = [1 + person**2 % 97 for person in range(1_000)]  # They put the optimum out of reach.
    instance = unpop.Instance.from_columns(**plain.to_columns() | {"weights": weights})
    job = client.submit_find(instance, "least-unpopular", pairs, time_limit=600)
    next(step for step in job.watch() if step.upper < float("inf"))
    job.cancel()
    with pytest.raises(JobCancelled) as caught:
        job.result()
    found = caught.value.found
    assert unpop.audit(instance, found.matching).factor == found.factor


def test_a_watch_starts_with_the_current_state_and_resumes(server, client, stub):
    job, service = submit_slow(client), stub(server)
    watch = service.WatchJob(pb.WatchJobRequest(job_id=job.id))
    seen = next(response for response in watch if response.steps)
    watch.cancel()
    assert seen.job.state == job_pb2.JOB_STATE_RUNNING

    resume = pb.WatchJobRequest(job_id=job.id, after_step=seen.steps[-1].step)
    rest = list(service.WatchJob(resume))
    numbers = [step.step for response in [seen, *rest] for step in response.steps]
    assert numbers == [probe.step for probe in job.result().probes]
    assert rest[-1].job.state == job_pb2.JOB_STATE_SUCCEEDED
    assert len(list(service.WatchJob(resume))) == 1
    assert_narrows(list(job.watch()), SLOW_FACTOR)


def test_every_one_of_many_watchers_learns_the_outcome(server):
    async def watch_together():
        async with AsyncClient(server.address) as client:
            job = await submit_slow(client)
            return await asyncio.gather(*(job.result() for _ in range(300)))

    assert {result.factor for result in asyncio.run(watch_together())} == {SLOW_FACTOR}


def test_a_request_id_makes_one_job_even_in_a_race(client):
    with ThreadPoolExecutor(8) as pool:
        ids = set(pool.map(lambda _: client.submit(*QUICK, request_id="tür: 😀").id, range(16)))
    assert len(ids) == 1
    with pytest.raises(unpop.InputError, match="different task"):
        client.submit(*QUICK, margin=True, request_id="tür: 😀")
    job = client.job(*ids)
    assert job.status().request_id == "tür: 😀"
    job.delete()
    assert client.submit(*QUICK, request_id="tür: 😀").id not in ids


def test_pages_run_newest_first_and_survive_deletion(server, client, stub, refused):
    service, jobs = stub(server), [client.submit(*QUICK) for _ in range(5)][::-1]
    first = service.ListJobs(pb.ListJobsRequest(page_size=2))
    jobs[1].delete()
    client.submit(*QUICK)
    second = service.ListJobs(pb.ListJobsRequest(page_size=3, page_token=first.next_page_token))
    assert [job.id for job in [*first.jobs, *second.jobs]] == [job.id for job in jobs]
    assert not service.ListJobs(pb.ListJobsRequest(page_size=5_000)).next_page_token
    for bad in ({"page_size": -1}, {"page_token": "é"}, {"page_token": "AAAA"}):
        refused("INVALID_ARGUMENT", service.ListJobs, pb.ListJobsRequest(**bad))


def test_cancel_keeps_the_best_so_far_and_a_queued_job_never_runs(server, client):
    running, queued = submit_slow(client), submit_slow(client)
    step = next(step for step in running.watch() if step.lower > 0)
    assert queued.cancel().state == "cancelled"
    running.cancel()
    with pytest.raises(JobCancelled) as caught:
        running.result()
    assert_narrows([caught.value.progress], SLOW_FACTOR)
    rival = caught.value.rival
    assert rival.votes_for >= step.lower * rival.votes_against > 0

    client.submit(*roommates(30), method="paper").result()  # It was behind them in their lane.
    assert queued.status().attempts == 0
    assert running.cancel() == running.status()


def test_a_time_limit_stops_a_job(client):
    with pytest.raises(JobTimedOut) as caught:
        submit_endless(client, time_limit=0.3).result()
    assert caught.value.status.attempts == 1


def test_small_jobs_pass_large_ones(client, server, stub, refused):
    large = [submit_endless(client) for _ in range(3)]
    eventually(lambda: large[0].status().state == "running")
    assert client.submit(*QUICK).result().factor == QUICK_FACTOR
    assert [job.status().state for job in large] == ["running", "queued", "queued"]
    fetch = pb.FetchResultRequest(job_id=large[0].id)
    refused("FAILED_PRECONDITION", stub(server).FetchResult, fetch)
    for job in reversed(large):
        job.cancel()


def test_delete_stops_a_job_tells_its_watchers_and_leaves_nothing(server, client, store):
    job = submit_slow(client, request_id="to delete")
    watch = job.watch()
    next(watch)
    job.delete()
    for call in (lambda: list(watch), job.status, job.cancel, job.delete):
        with pytest.raises(NotFound):
            call()
    server.wait_for("job no longer belongs to this attempt", job=job.id)
    assert store.keys(f"*{job.id}*") == store.keys("*to delete") == []


def test_a_finished_job_no_longer_holds_its_preferences(client, store):
    job = client.submit(*QUICK)
    job.result()
    assert not store.exists(f"unpop:job:{job.id}:task")


def test_bad_input_names_its_cause_and_queues_nothing(server, stub, store):
    before = store.hget("unpop:totals", "accepted")
    task = readable_task(TRIANGLE | {"matching": [["ann", "boo"], ["cy", "cy"]]})
    call = stub(server).SubmitJob.future(pb.SubmitJobRequest(task=task))
    assert call.code().name == "INVALID_ARGUMENT"

    details = error_details_pb2.BadRequest()
    rpc_status.from_call(call).details[0].Unpack(details)
    assert len(details.field_violations) == 2
    assert "'boo'" in details.field_violations[0].description
    assert store.hget("unpop:totals", "accepted") == before


@pytest.mark.parametrize("rpc", pb.DESCRIPTOR.services_by_name["UnpopService"].methods_by_name)
def test_bytes_that_are_no_request_are_refused(server, channel, refused, rpc):
    method = channel(server).unary_stream(f"/unpop.v1.UnpopService/{rpc}")
    refused("INVALID_ARGUMENT", method, b"\x0a\xff\xff\x03 cut short")


def test_an_id_cannot_reach_another_key(server, client, stub, refused):
    job = client.submit(*QUICK)
    for job_id in (f"{job.id}:steps", "0" * 32, "*"):
        refused("NOT_FOUND", stub(server).GetJob, pb.GetJobRequest(job_id=job_id))


def test_health_and_reflection(server, channel):
    check = health_pb2_grpc.HealthStub(channel(server)).Check
    for name in ("", "unpop.v1.UnpopService"):
        response = check(health_pb2.HealthCheckRequest(service=name))
        assert response.status == response.SERVING
    ask = reflection_pb2_grpc.ServerReflectionStub(channel(server)).ServerReflectionInfo
    questions = [{"list_services": ""}, {"file_containing_symbol": "unpop.v1.UnpopService"}]
    listed, described = ask(reflection_pb2.ServerReflectionRequest(**q) for q in questions)
    assert "unpop.v1.UnpopService" in [s.name for s in listed.list_services_response.service]
    assert described.file_descriptor_response.file_descriptor_proto


def test_metrics_count_waits_durations_and_outcomes(server, client):
    eventually(lambda: all(status.done for status in client.jobs()))
    before = scrape(server)
    client.submit(*QUICK).result()
    running, queued = submit_endless(client), submit_endless(client)
    eventually(lambda: running.status().state == "running")
    during = scrape(server)
    queued.delete()
    running.delete()

    assert (during["unpop_jobs_queued large"], during["unpop_jobs_running"]) == (1, 1)
    for counter in [
        "unpop_jobs_ended_total succeeded",
        "unpop_job_wait_seconds_count small",
        "unpop_job_run_seconds_count small",
    ]:
        assert during[counter] == before[counter] + 1
    assert scrape(server)["unpop_queued_bytes"] == 0


def test_logs_name_the_job_and_no_person(server, client):
    instance = unpop.Instance.from_dict(json.loads(json.dumps(TRIANGLE).replace("cy", "Secreta")))
    job = client.submit(instance, [("ann", "Secreta")])
    job.result()
    server.wait_for("job ended", job=job.id, state="succeeded")
    assert "Secreta" not in server.errors
    assert all(json.loads(line)["time"] for line in server.errors.splitlines())


def test_the_server_loads_no_solver_and_workers_no_grpc(stack, connect):
    url, listing = stack.redis().url, {"PYTHONPROFILEIMPORTTIME": "1"}
    server, worker = stack.server(listing, redis_url=url), stack.worker(url, listing)
    client = connect(server)
    client.verify(*QUICK, client.submit(*QUICK, certificate=True).result().certificate)
    client.submit_find(QUICK[0], "least-unpopular").result()
    assert ("cygrpc" in server.errors, "unpop.solver" in server.errors) == (True, False)
    assert ("cygrpc" in worker.errors, "unpop.solver" in worker.errors) == (False, True)


def test_metrics_show_a_job_that_cannot_start(stack, connect):
    redis = stack.redis()
    server = stack.server(redis_url=redis.url, metrics_listen="127.0.0.1:0")
    job = connect(server).submit(*QUICK)
    # Long enough that the sweep has looked at it, which must not start the clock again.
    eventually(lambda: scrape(server)["unpop_oldest_queued_seconds small"] > 3)
    assert scrape(server)["unpop_workers"] == 0
    worker = stack.worker(redis.url)
    job.result(PATIENCE)
    eventually(lambda: scrape(server)["unpop_workers"] == 1)
    assert scrape(server)["unpop_oldest_queued_seconds small"] == 0
    worker.kill()
    eventually(lambda: scrape(server)["unpop_workers"] == 0)
