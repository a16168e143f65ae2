"""Known answers and public data that live outside the repository."""

import json
import math
from fractions import Fraction
from pathlib import Path

import pytest

SHARED = Path(__file__).parents[3] / "shared"
REASON = "the folder ../shared, with the known answers and public data, is missing"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason=REASON)


def cases(name):
    """The cases of one file, each factor parsed. Skips the calling test if they are missing."""
    if not SHARED.is_dir():
        pytest.skip(REASON)
    found = [json.loads(line) for line in (SHARED / "cases" / f"{name}.jsonl").open()]
    for case in found:
        case["factor"] = math.inf if case["factor"] == "inf" else Fraction(case["factor"])
    return found
