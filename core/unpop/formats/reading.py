"""Reading a market from its files."""

import json
import sys
from pathlib import Path

from unpop.errors import refusal
from unpop.formats.market import Market
from unpop.model.instance import Instance
from unpop.model.matching import Matching


def read(path: str | Path, *, matching: str | Path | None = None, **options: object) -> Market:
    """Read a JSON document."""
    try:
        text = sys.stdin.read() if path == "-" else Path(path).read_text("utf-8-sig")
        document = json.loads(text)
        pairs = json.loads(Path(matching).read_bytes()) if matching else document
    except (OSError, ValueError) as error:
        raise refusal(str(path), str(error)) from None
    instance = Instance.from_dict(document)
    pairs = pairs.get("matching") if isinstance(pairs, dict) else pairs
    return Market(instance, None if pairs is None else Matching.from_pairs(instance, pairs), text)
