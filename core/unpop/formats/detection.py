"""Telling a file's format from what is in it."""

import re

from unpop.errors import refusal
from unpop.formats.files.opening import File
from unpop.formats.options import LAYOUTS, PREFLIB_TYPES

_PREFLIB_SUFFIXES = tuple(f".{name}" for name in PREFLIB_TYPES)
_NOT_READ = {
    r"\*(Vertices|Network)\b": "a Pajek network",
    r"DL\s+N\s*=": "a UCINET DL file",
    r"men:\s+\{": "a collection of many markets",
    r"<(\?xml|!doctype|html|table)": "XML or HTML",
}


def format_of(file: File, named: str | None) -> str:
    """The format that was named, else that of the content. Tables' layouts are told apart later."""
    if file.sheets is not None:
        if named not in (None, "table", *LAYOUTS):
            raise refusal(file.origin, f"is a workbook, which cannot be read as --format {named}")
        return "table"
    if named is not None:
        return "table" if named in LAYOUTS else named
    if file.is_json:
        return "json"
    head = file.text[:20_000]
    if file.suffix in _PREFLIB_SUFFIXES or re.search(r"^# *NUMBER ALTERNATIVES", head, re.M):
        return "preflib"
    lines = (line.partition("#")[0].strip() for line in head.splitlines())
    first = next(filter(None, lines), "")
    if re.match("@(Partition|PreferenceLists)", first, re.I):
        return "graphmatching"
    if file.suffix not in (".csv", ".tsv") and re.fullmatch(r"[0-9]+(\s+[0-9]+){0,2}", first):
        return "glasgow"
    is_yaml = file.suffix in (".yml", ".yaml") and re.search(r": *[\[{]|^ +\S", head, re.M)
    if is_yaml or re.search(r"^[^,;\t\n]+:\s*\n *- \S", head, re.M):
        raise refusal(file.origin, "looks like YAML, which is not read: save it as JSON")
    for opening, what in _NOT_READ.items():
        if re.match(opening, head.lstrip(), re.I):
            cause = f"looks like {what}, which is not read: save one market as a table or as JSON"
            raise refusal(file.origin, cause)
    return "table"
