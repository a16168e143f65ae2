"""CSV and TSV: finding the separator, and splitting the text into a table."""

import csv
import io
import re

from unpop.errors import InputError, refusal
from unpop.formats.files.grid import Table, check_cell_count
from unpop.formats.files.opening import File

_SEPARATORS = "\t;,|"
"""On a draw the earlier wins, being the less likely to stand inside a cell."""


def read_delimited(file: File) -> Table:
    text = file.text
    if declared := re.match(r'"?sep=([\t;,|])"?(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[:100_000])
        if file.suffix not in (".csv", ".tsv") or separator not in text:
            text = _without_colons(text, separator)
    check_cell_count(file.origin, text.count(separator) + text.count("\n"))
    try:
        rows = _split(file, text, separator)
    except InputError:  # Perhaps only spaces after closing quotes, which `csv` does not allow.
        trimmed = re.sub(rf'" +(?=[{separator}\r\n]|\Z)', '"', text)
        rows = _split(file, trimmed, separator)
    return Table.of(file.origin, rows, separator)


def _separator(sample: str) -> str:
    """The one that stands, outside quotes, on the most lines."""
    lines = [
        re.sub(r"(?<=\d),(?=\d)", "", line) if ";" in line or "\t" in line else line
        for line in re.sub(r'"[^"]*"|(?<=[,;])\t', "", sample).splitlines()
    ]
    counts = {separator: sum(separator in line for line in lines) for separator in _SEPARATORS}
    text = "\n".join(lines)
    if counts[","] == counts[";"] and ", " not in text and not re.search(";(?! )", text):
        counts[";"] = 0  # Ann,Maps; Ferns
    return max(counts, key=counts.__getitem__) if any(counts.values()) else ","


def _without_colons(text: str, separator: str) -> str:
    """If every line opens as ``Ann: Bo, Cy`` does, its colon separates cells too."""
    opening = re.compile(r'^([^:,;|"\t\r\n]+):(?=\s|$)', re.MULTILINE)
    lines = filter(str.strip, io.StringIO(text))
    return opening.sub(rf"\1{separator}", text) if all(map(opening.match, lines)) else text


def _split(file: File, text: str, separator: str) -> list[tuple[int, list[str]]]:
    stream = io.StringIO(text, newline="")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if cells:
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        cause = "a quotation mark is not closed, or text follows the closing one"
        if "field limit" in str(error):
            cause = f"a cell runs past {csv.field_size_limit():,} characters: is a quote left open?"
        raise refusal(file.place(line), cause) from None
    return rows
