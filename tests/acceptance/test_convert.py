"""`unpop convert`, and every example in docs/spreadsheets.md and docs/formats.md."""

import argparse
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.pages import run_python
from tests.support.reading import workbook
from unpop_cli.inputs import add_market_arguments
from unpop_cli.main import main

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "spreadsheets.md").read_text() + (DOCS / "formats.md").read_text()
FILES = dict(re.findall(r"^`([\w.]+)`\n```\w+\n(.*?)```", PAGE, re.M | re.S))
SESSIONS = dict(re.findall(r"^```console\n\$ unpop (.*?)\n(.*?)```", PAGE, re.M | re.S))


@pytest.fixture
def examples(tmp_path, monkeypatch):
    for name, content in FILES.items():
        (tmp_path / name).write_text(content)
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("examples")
@pytest.mark.parametrize("command", SESSIONS)
def test_each_command_on_the_page_prints_what_is_shown(capsys, command):
    arguments, _, redirected = command.partition(" > ")
    assert main(shlex.split(arguments)) == 0
    first = capsys.readouterr()
    assert first.err + ("" if redirected else first.out) == SESSIONS[command]
    if "--plan" in command:
        return

    Path("converted.json").write_text(first.out)
    assert main(["convert", "converted.json"]) == 0
    assert capsys.readouterr().out == first.out


@pytest.mark.usefixtures("examples")
def test_the_python_on_the_page_runs():
    run_python(PAGE)


def test_the_page_lists_every_flag():
    parser = argparse.ArgumentParser(add_help=False)
    add_market_arguments(parser)
    flags = set(re.findall(r"--[\w-]+", parser.format_usage()))
    assert flags == set(re.findall(r"`(--[\w-]+)", PAGE.partition("## Flags")[2]))


@pytest.mark.parametrize(
    ("path", "content"),
    [
        ("-", "name,1st\nZoë,\x9bx\n".encode("utf-16")),
        ("/dev/stdin", '{"preferences": {"Zoë": ["\x9bx"]}}'.encode()),
        ("-", workbook(Sheet=[["name", "1st"], ["Zoë", "\x9bx"]])),
    ],
    ids=["table", "json", "workbook"],
)
def test_a_market_may_come_through_a_pipe(path, content):
    command = [sys.executable, "-m", "unpop_cli", "convert", path, "--kind", "houses"]
    done = subprocess.run(command, input=content, capture_output=True, check=True)
    assert json.loads(done.stdout)["preferences"] == {"Zoë": ["\x9bx"]}
    assert "\x9b".encode() not in done.stdout


@pytest.mark.usefixtures("examples")
def test_bad_input_exits_with_2_and_prints_no_document(capsys):
    assert main(["convert", "students.csv", "--kind", "houses"]) == 2
    printed = capsys.readouterr()
    assert not printed.out
    assert "--numbers" in printed.err


@pytest.mark.usefixtures("examples")
def test_reading_json_loads_no_library_for_other_formats():
    code = "import sys, unpop; unpop.read('market.json'); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    unwanted = {
        "openpyxl",
        "charset_normalizer",
        "rapidfuzz",
        "numba",
        "unpop.formats.tables.plan",
    }
    assert not unwanted & set(done.stdout.split())
