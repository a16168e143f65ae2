"""The zipped workbooks, xlsx and ods, read by calamine.

calamine is fast, but it reads an error, or a formula that has no saved value, as an empty cell,
rounds long ids, and allocates each sheet's whole rectangle. So the XML is first looked over: its
size is checked, and such cells are turned into text.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from unpop.errors import refusal
from unpop.formats.files.grid import UNCALCULATED, check_cell_count
from unpop.formats.files.sheet import Merge, Sheet

MAX_UNPACKED_BYTES = 128 * 2**20
_MAX_TEXT_BYTES = 2**30
"""A file holds a text once, however many cells show it, but calamine copies it into each."""

_PREFIX = rb"(?:\w+:)?"
_XLSX_PLACE = re.compile(rb"""<%sc\s(?:[^<>]*?\s)?r=["']([A-Z]+)(\d+)[^<>]*+(?<!/)>""" % _PREFIX)
_XLSX_ROW = re.compile(rb"""row r=["'](\d{8,})""")
_XLSX_DOUBTFUL = re.compile(rb"""[<:]f[\s/>]|t=["']e["']|v>-?\d{16}""")
_XLSX_CELL = re.compile(
    rb"<(%s)c\b([^<>]*+)(?<!/)>((?:[^<]++|<(?!/?%sc[\s/>]))*+)</\1c>" % (_PREFIX, _PREFIX)
)
_XLSX_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
_XLSX_VALUE = re.compile(rb"[<:]v>([^<]+)</")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s/>])([^<>]*+)>")
_ODS_ATTRIBUTE = re.compile(rb"""([\w:-]++)=("[^"]*+"|'[^']*+')""")
_ODS_DOUBTFUL = re.compile(
    rb"<table:table-cell\s[^<>]*?(?:table:formula|calcext:value-type=.error)[^<>]*+>"
)


def read_archive(data: bytes, origin: str) -> Iterator[Sheet]:
    members = _members(data, origin)
    merges: list[list[Merge]] = []
    if "[Content_Types].xml" in members and "xl/workbook.bin" not in members:
        _prepare_xlsx(members, origin)
    elif b"opendocument.spreadsheet" in members.get("mimetype", b""):
        merges = _survey_ods(members["content.xml"], origin)
        members["content.xml"] = _ODS_DOUBTFUL.sub(_ods_as_text, members["content.xml"])
    else:
        cause = "is an archive but not an .xlsx or .ods workbook: save it as one, or as CSV"
        raise refusal(origin, cause)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in list(members):
            archive.writestr(name, members.pop(name))
    stream.seek(0)
    with CalamineWorkbook.from_filelike(stream) as book:
        for at, about in enumerate(book.sheets_metadata):
            if (about.typ, about.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible):
                sheet = book.get_sheet_by_index(at)
                rows: Any = sheet.to_python(skip_empty_area=False)
                yield Sheet(
                    about.name, rows, merges[at] if merges else sheet.merged_cell_ranges or []
                )


def _members(data: bytes, origin: str) -> dict[str, bytes]:
    """A member is never unpacked past its declared size, so those sizes bound the work."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES >> 20} MiB"
            raise refusal(origin, f"is too large: the limit for a workbook is {limit} unpacked")
        members = {name: archive.read(name) for name in archive.namelist()}
    if any(b"<!ENTITY" in xml for name, xml in members.items() if name.endswith(".xml")):
        raise ValueError("it declares XML entities")
    return members


def _check_text(origin: str, size: int) -> None:
    if size > _MAX_TEXT_BYTES:
        raise refusal(
            origin, f"is too large: its cells hold over {_MAX_TEXT_BYTES >> 30} GiB of text"
        )


def _prepare_xlsx(members: dict[str, bytes], origin: str) -> None:
    shared = b"".join(xml for name, xml in members.items() if "sharedstrings" in name.lower())
    lengths = list(map(len, re.split(rb"</%ssi>|<%ssi ?/>" % (_PREFIX, _PREFIX), shared)))
    for name, xml in members.items():
        if b"sheetData" not in xml or not name.endswith(".xml"):
            continue
        places = _XLSX_PLACE.findall(xml)
        width = max(map(_column_count, {letters for letters, _ in places}), default=0)
        height = max(map(int, {row for _, row in places} | set(_XLSX_ROW.findall(xml))), default=0)
        check_cell_count(origin, width * height)
        if max(lengths) * xml.count(b"v>") > _MAX_TEXT_BYTES:
            used = map(int, re.findall(rb"""t=["']s["'][^<>]*+>\s*<%sv>(\d+)""" % _PREFIX, xml))
            _check_text(origin, sum(lengths[at] for at in used))
        if _XLSX_DOUBTFUL.search(xml):
            members[name] = _XLSX_CELL.sub(_xlsx_as_text, xml)


def _column_count(letters: bytes) -> int:
    count = 0
    for letter in letters[:8]:
        count = count * 26 + letter - ord("A") + 1
    return count


def _xlsx_as_text(cell: re.Match[bytes]) -> bytes:
    prefix, attributes, content = cell.groups()
    if not _XLSX_DOUBTFUL.search(cell[0]):
        return cell[0]
    kind = found[1] if (found := _XLSX_TYPE.search(attributes)) else b"n"
    value = found[1] if (found := _XLSX_VALUE.search(content)) else b""
    if kind == b"n" and not value:
        value = UNCALCULATED.encode()
    elif kind != b"e" and not (kind == b"n" and re.fullmatch(rb"-?\d{16,}", value)):
        return cell[0]
    attributes = _XLSX_TYPE.sub(b"", attributes) + b' t="str"'
    return b"<%sc%s><%sv>%s</%sv></%sc>" % (prefix, attributes, prefix, value, prefix, prefix)


def _attributes(tag: bytes) -> dict[bytes, bytes]:
    return {name: value[1:-1] for name, value in _ODS_ATTRIBUTE.findall(tag)}


def _survey_ods(xml: bytes, origin: str) -> list[list[Merge]]:
    """Each sheet's merged cells, which calamine does not report. Also checks the sizes."""
    merges: list[list[Merge]] = []
    known: dict[bytes, dict[bytes, bytes]] = {}
    cells = text = row = rows = column = width = height = copies = last_end = 0
    for tag in _ODS_TAG.finditer(xml):
        text, last_end, copies = text + copies * (tag.start() - last_end), tag.start(), 0
        if (own := known.get(tag[2])) is None:
            own = known[tag[2]] = _attributes(tag[2])
        if tag[1] == b"table":
            merges.append([])
            cells, row, rows, width, height = cells + width * height, 0, 0, 0, 0
        elif tag[1] == b"table-row":
            row, rows, column = row + rows, int(own.get(b"table:number-rows-repeated", 1)), 0
        else:
            repeats = int(own.get(b"table:number-columns-repeated", 1))
            if (spanned := int(own.get(b"table:number-rows-spanned", 1))) > 1:
                merges[-1].append(((row, column), (row + spanned - 1, column)))
            column += repeats
            if b"office:value-type" in own or b"table:formula" in own:
                width, height, copies = max(width, column), row + rows, rows * repeats - 1
    check_cell_count(origin, cells + width * height)
    _check_text(origin, text + copies * (len(xml) - last_end))
    return merges


def _ods_as_text(tag: re.Match[bytes]) -> bytes:
    """An error's text is the cell's content, which is read only if no attribute has a value."""
    own = _attributes(tag[0])
    if own.get(b"calcext:value-type") == b"error" or own.get(b"office:value-type") == b"error":
        value = b""
    elif b"office:value-type" not in own and tag[0].endswith(b"/>"):
        value = b' office:string-value="%s"' % UNCALCULATED.encode()
    else:
        return tag[0]
    repeats = own.get(b"table:number-columns-repeated", b"1")
    kept = b'table:number-columns-repeated="%s" office:value-type="string"' % repeats
    return b"<table:table-cell %s%s%s>" % (kept, value, b"/" * tag[0].endswith(b"/>"))
