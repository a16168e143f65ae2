"""The last release: the files that it wrote, and its code, taken from the repository's history."""

import json
import subprocess
from pathlib import Path

import pytest

COMMIT = "50d56eb"
WRITTEN = Path(__file__).parents[1] / "fixtures" / "released"
ANSWERS = json.loads((WRITTEN / "answers.json").read_text())
"""For each market, what the release made of it."""
_PACKAGES = ("core", "client", "server", "worker", "cli")


def released_code(folder):
    """The variables under which Python imports the release. Skips the test if it is missing."""
    archive = ["git", "-C", WRITTEN.parents[2], "archive", COMMIT, *_PACKAGES]
    try:
        packed = subprocess.run(archive, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this copy has no git history with the released commit, {COMMIT}")
    subprocess.run(["tar", "-x", "-C", folder], input=packed, check=True)
    return {"PYTHONPATH": ":".join(str(folder / package) for package in _PACKAGES)}


def document_of(market):
    return json.loads((WRITTEN / f"{market}.json").read_text())


def assert_keeps(new, old):
    """Everything that the release said is said still, but for timings. More may be."""
    if isinstance(old, dict):
        for key in old.keys() - {"seconds"}:
            assert_keeps(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_keeps(*pair)
    else:
        assert new == old
