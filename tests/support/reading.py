"""Writing small inputs to files, and comparing what was read."""

import io
from pathlib import Path

import openpyxl
import pytest

import unpop
from unpop.flags import on_command_line
from unpop.formats.rules import RULE_PARTS

PARTS = ("right", "matching", "weights", "capacities", *RULE_PARTS)


def read_text(folder: Path, content, name="market.csv", **arguments):
    """`unpop.read`, with the files' contents in place of their paths. Messages name flags."""

    def saved(name, content):
        if not isinstance(content, str | bytes):
            return content
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    parts = {part: saved(f"{part}.txt", arguments.pop(part, None)) for part in PARTS}
    with on_command_line():
        return unpop.read(saved(name, content), **parts, **arguments)


def refusal_of(folder, content, name="market.csv", **arguments):
    with pytest.raises(unpop.InputError) as caught:
        read_text(folder, content, name, **arguments)
    return str(caught.value).replace(f"{folder}/", "")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title.replace("_", " "))
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def lists_of(market):
    document = market.to_dict()
    return document.get("preferences") or (document["left"], document["right"])


def as_sets(lists, rename=str):
    """Lists in a form that ignores the order within a tie."""
    return {
        rename(person): [
            set(map(rename, tier if isinstance(tier, list) else [tier])) for tier in tiers
        ]
        for person, tiers in lists.items()
    }
