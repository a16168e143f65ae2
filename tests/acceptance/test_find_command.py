"""`unpop find` and `unpop compare`, as a user runs them."""

import json
import re
import shlex
import shutil
import signal

import pytest

from tests.support.command import (
    HOSPITALS,
    HOSTILE_NAMES,
    HOUSES,
    ROOT,
    ring,
    save,
    start,
    unpop_here,
)
from tests.support.pages import page, run_commands
from tests.support.remedies import large_instance
from tests.support.stack import Stack


def test_the_tutorial_runs_as_printed(tmp_path):
    shutil.copytree(ROOT / "examples" / "tutorial", tmp_path, dirs_exist_ok=True)
    assert run_commands(page("tutorial.md"), tmp_path) == 9
    report = (tmp_path / "options.html").read_text()
    assert "Proven best: no matching has a lower factor than best.csv" in report


def test_the_readme_runs_as_printed(tmp_path):
    shutil.copytree(
        ROOT / "examples",
        tmp_path / "examples",
        ignore=shutil.ignore_patterns("go", "java", "typescript"),
    )
    text = (ROOT / "README.md").read_text().replace("\\\n", " ")
    (folder,) = re.findall(r"^cd (\S+)", text, re.MULTILINE)
    commands = re.findall(r"^unpop (\w+ \S+\.csv .*)", text, re.MULTILINE)
    printed = [unpop_here(*shlex.split(each), cwd=tmp_path / folder).stdout for each in commands]
    assert len(printed) == 3
    assert printed[0].startswith(re.search(r"```text\n(.*?)```", text, re.DOTALL)[1])


@pytest.mark.parametrize("name", ["out.csv", "out.json"])
def test_the_written_matching_is_read_back_and_names_stay_text(tmp_path, name):
    market, output = save(tmp_path, ring(["=1+1", "007", *HOSTILE_NAMES])), tmp_path / name
    done = unpop_here("find", market, "--goal", "least-unpopular", "--output", output)
    assert "\x1b" not in done.stdout + done.stderr
    assert "It is proven best" in done.stdout
    assert name.endswith(".json") or '"=1+1"' not in output.read_text()
    rows = json.loads(unpop_here("compare", market, output, "--json").stdout)["matchings"]
    assert (rows[str(market)]["factor"], rows[str(output)]["margin"]) == ("11", 0)


def test_none_exists_is_an_answer_and_writes_no_file(tmp_path):
    output = tmp_path / "out.csv"
    answer = json.loads(
        unpop_here("find", save(tmp_path, HOUSES), "--json", "--output", output).stdout
    )
    assert (answer["outcome"], answer["matching"], answer["factor"]) == ("none-exists", None, None)
    assert not output.exists()


def test_refusals_exit_with_2(tmp_path):
    market = save(tmp_path, HOUSES)
    assert (
        "does not apply to houses"
        in unpop_here("find", market, "--goal", "stable", status=2).stderr
    )
    assert "also an input" in unpop_here("find", market, "--output", market, status=2).stderr
    assert "absent.csv" in unpop_here("compare", market, tmp_path / "absent.csv", status=2).stderr


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("service")) as stack:
        yield stack.server(workers=1).address


@pytest.mark.parametrize("remote", [False, True])
def test_an_interrupt_keeps_the_best_matching_so_far(tmp_path, request, remote):
    market = save(tmp_path, large_instance("houses", 2000, most_weight=9).to_dict())
    output = tmp_path / "best.csv"
    goal = ["--goal", "least-unpopular", "--time-limit", "3600"]
    goal += ["--server", request.getfixturevalue("address")] if remote else []
    with start("find", market, *goal, "--output", output, "--json") as process:
        next(line for line in process.stderr if line.startswith("step 2"))
        process.send_signal(signal.SIGINT)
        answer = json.loads(process.communicate()[0])
    assert process.returncode == 128 + signal.SIGINT
    assert len(output.read_text().splitlines()) == 1 + len(answer["matching"])
    assert not answer["proven"]


def test_a_service_gives_the_same_answers(tmp_path, address):
    def answer(*arguments):
        found = json.loads(unpop_here("find", *arguments, "--json").stdout)
        del found["audit"]["probes"]
        return found

    for document, options in [
        (HOSPITALS, ["--goal", "stable", "--proposing", "right"]),
        (HOUSES, ["--goal", "least-unpopular", "--seed", "7", "--time-limit", "600"]),
    ]:
        market = save(tmp_path, document)
        assert answer(market, *options, "--server", address) == answer(market, *options)


@pytest.mark.parametrize("command", [["audit"], ["find", "--goal", "greedy"]])
def test_a_service_gives_the_same_report_in_the_same_words(tmp_path, address, command):
    document = {
        "kind": "houses",
        "preferences": {1: [1], 2: [2]},
        "groups": {"Dr Ray": {"members": [1, 2], "capacity": 1}},
        "matching": [[1, 1]],
    }

    def report(market, *flags):
        flags = [*flags, "--words", "student,project", "--report", page := tmp_path / "r.html"]
        return unpop_here(*command, save(tmp_path, market), *flags).stdout, page.read_text()

    def count_jobs():
        return len(unpop_here("jobs", "list", "--server", address).stdout.splitlines()[1:])

    for market, sign in ((document, "joins project"), (HOUSES, "Proven best")):
        jobs = count_jobs()
        said, page = report(market, "--server", address)
        assert sign in page
        assert (said, page) == report(market)
        assert count_jobs() == jobs + 1
