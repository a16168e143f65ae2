"""The docs' grpcurl calls work by reflection alone, and print what the docs say."""

import json
import os
import re
import subprocess
from pathlib import Path

from tests.support.wire import long_chain
from unpop import Instance, verify

PAGE = Path(__file__).parents[2] / "docs/integrating.md"


def shell(script, service, job=""):
    variables = {"SERVER": service.address, "CA": service.ca, "TOKEN": service.token, "JOB": job}
    command = ["bash", "-eu", "-c", script]
    done = subprocess.run(
        command, env=os.environ | variables, capture_output=True, text=True, timeout=600
    )
    assert bool(done.returncode) == ("-format-error" in script), done.stderr
    output = done.stderr if done.returncode else done.stdout
    return [json.loads(text) for text in re.findall(r"(?ms)^\{\s*\}$|^\{$.*?^\}$", output)]


def excerpt(whole, shown):
    """`whole`, with only the keys that `shown` has."""
    if isinstance(shown, dict) and isinstance(whole, dict):
        return {key: excerpt(whole.get(key), value) for key, value in shown.items()}
    return whole


def test_the_calls_in_the_docs(plain, secure):
    job, messages, compared = "", [], 0
    for language, text in re.findall(r"(?ms)^```(sh|json)\n(.*?)^```$", PAGE.read_text()):
        if language == "sh":
            messages = shell(text, secure if "-cacert" in text else plain, job)
            if "SubmitAndWatchJob" in text:
                job = messages[0]["job"]["id"]
        else:
            assert excerpt(messages[-1], json.loads(text)) == json.loads(text)
            compared += 1
    assert compared >= 5


def test_the_certificate_of_100_000_people_comes_only_when_asked_for(plain):
    document = long_chain(100_000)
    instance = Instance.from_dict(document)
    job = plain.client.submit(instance, document["matching"], certificate=True)

    def call(method, **request):
        body = json.dumps({"job_id": job.id, **request})
        return shell(
            f"grpcurl -plaintext -d '{body}' $SERVER unpop.v1.UnpopService/{method}", plain
        )

    final = call("WatchJob")[-1]
    assert final["job"]["result"]["omitted"] == ["PART_RIVAL", "PART_CERTIFICATE"]
    assert call("GetJob")[0]["job"] == final["job"]
    chunks = call("FetchResult", parts=["PART_CERTIFICATE"])
    certificate = json.loads("".join(each["chunk"]["certificate"] for each in chunks))
    assert verify(instance, document["matching"], certificate).factor == 99_999
