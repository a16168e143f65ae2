"""Running the real `unpop` command, and the markets that its tests share."""

import json
import os
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from unittest.mock import patch

from unpop_cli.main import main

ROOT = Path(__file__).parents[2]
DORM = ROOT / "examples" / "dorm.json"
UNPOP = [sys.executable, "-m", "unpop_cli"]
DEADLINE = 600
"""Generous: the first command to run may have to compile, on a loaded machine."""

HOSTILE_NAMES = [
    "<b>",
    "</svg><script>document.title='owned'</script>",
    "\x1b[31mred\x1b]0;title\x07",
    "[bold]rich[/]",
    '"><img src=x onerror=alert(1)>',
    "{{ 7 * 7 }} &amp;",
    "two\nlines\u202e",
    "Maximiliana Wolfeschlegelsteinhausenbergerdorff-Featherstonehaugh the Third",
    "W" * 200,
    "山田 太郎 and مريم",
]


def environment(**variables):
    inherited = {key: value for key, value in os.environ.items() if not key.startswith("UNPOP_")}
    return inherited | variables


def unpop(*arguments, status=0, env=None, **options):
    """Run the command, and check its exit status and that it showed no traceback."""
    done = subprocess.run(
        [*UNPOP, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        env=environment(**(env or {})),
        timeout=DEADLINE,
        **options,
    )
    return _checked(done, status)


def unpop_here(*arguments, status=0, env=None, cwd="."):
    """The same in this process, which saves a second where the process is not what is tested."""
    with (
        patch.dict(os.environ, environment(**(env or {})), clear=True),
        chdir(cwd),
        redirect_stdout(StringIO()) as out,
        redirect_stderr(StringIO()) as err,
    ):
        code = main(list(map(str, arguments)))
    done = subprocess.CompletedProcess(arguments, code, out.getvalue(), err.getvalue())
    return _checked(done, status)


def _checked(done, status):
    assert "Traceback" not in done.stderr
    assert "bug in unpop" not in done.stderr
    assert done.returncode == status, done.stderr
    return done


def start(*arguments, **options):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    options = streams | {"env": environment()} | options
    return subprocess.Popen([*UNPOP, *map(str, arguments)], **options)


def save(folder, document, name="market.json"):
    path = folder / name
    path.write_text(json.dumps(document))
    return path


def ring(names):
    """Roommates in a circle. All but the first would rather have their other neighbour.

    The factor is the number of people less one, and the rival moves everyone.
    """
    preferences = {}
    for at, name in enumerate(names):
        step = -1 if at % 2 else 1
        partner, other = names[at + step], names[(at - step) % len(names)]
        preferences[name] = [other, partner] if at else [partner, other]
    pairs = [list(pair) for pair in zip(names[::2], names[1::2], strict=True)]
    return {"kind": "roommates", "preferences": preferences, "matching": pairs}


def numbered_ring(people):
    return ring([f"Student {number}" for number in range(1, people + 1)])


HOSPITALS = {
    "kind": "marriage",
    "preferences": {
        "Ines": ["Harbour", "Summit"],
        "Joel": ["Summit", "Harbour"],
        "Kira": ["Harbour", "Valley"],
        "Luca": ["Harbour"],
        "Mona": ["Valley", "Summit"],
        "Harbour": ["Luca", "Ines", "Kira", "Joel"],
        "Summit": ["Ines", "Joel", "Mona"],
        "Valley": ["Mona", "Kira"],
    },
    "capacities": {"Harbour": 3, "Summit": 1, "Valley": 1},
    "weights": {"Ines": 3, "Summit": 2},
    "matching": [
        ["Ines", "Summit"],
        ["Joel", "Harbour"],
        ["Kira", "Harbour"],
        ["Luca", "Harbour"],
        ["Mona", "Valley"],
    ],
}
"""Ines (weight 3) and Joel swap, which suits them and a seat of Harbour, but not Summit (2)."""

HOUSES = {
    "kind": "houses",
    "preferences": {name: ["Attic", "Barn", "Cellar"] for name in ("Nils", "Orla", "Pia")},
    "matching": [["Nils", "Attic"], ["Orla", "Barn"], ["Pia", "Cellar"]],
}
"""Two move up and one moves down."""
