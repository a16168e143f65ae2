"""The cells that are ties beyond doubt, split all at once.

A large table of ties has nearly as many distinct cells as cells, but few distinct names within
them, so only those are looked at one by one. Any other cell is left to :mod:`.typed`, which would
read these just as they are read here.
"""

import re
from collections.abc import Collection, Container

import numpy as np

from unpop.formats.files.texts import as_id
from unpop.formats.lists import Entries
from unpop.formats.options import Options
from unpop.formats.tables import vocabulary
from unpop.kernels import kernel
from unpop.model.arrays import Amounts, Bytes, Flags, Indexes
from unpop.model.interning import intern_spans

_MARK = re.compile("[|=,;]")
_SPACE = ord(" ")


def plain_ties(
    cells: list[str], declared: Collection[str], known: Container[str], options: Options
) -> Entries | None:
    """For each cell, the names that it ties; none if that takes more thought.

    ``known`` are the ``declared`` names, case-folded. With none declared, any name will do.
    Returns None if no cell holds a mark that can only mean a tie.
    """
    marks = options.ties or ("|=" if declared else "|")
    if options.ties not in (None, "|", "=", ";"):
        return None
    text, whole_names = "\0".join(cells), "".join((*declared, *options.nobody))
    marks = "".join(mark for mark in marks if mark in text and mark not in whole_names)
    if not marks or text.count("\0") != len(cells) - 1:
        return None
    parts = _split(np.frombuffer(f"{text}\0".encode(errors="surrogatepass"), np.uint8), marks)
    names = [part if part.isalnum() else as_id(part.strip()) for part in parts.names]
    is_plain = np.fromiter(map(_is_plain, parts.names), np.bool_)
    if declared:
        is_plain &= np.fromiter(map(known.__contains__, map(str.casefold, names)), np.bool_)
    if not is_plain.all():
        is_tie = np.ones(len(cells), np.bool_)
        is_tie[parts.owners[~is_plain[parts.codes]]] = False
        parts = parts.where(is_tie[parts.owners])
    return parts._replace(names=names)


def _split(data: Bytes, marks: str) -> Entries:
    """The parts of cells that each end in a zero byte, but for the cells of one part."""
    is_mark = np.zeros(256, np.bool_)
    is_mark[list(marks.encode())] = True
    most = 2 * sum(int(np.count_nonzero(data == mark)) for mark in marks.encode())
    (starts, ends), owners = np.empty((2, most), np.int64), np.empty(most, np.int32)
    cells, count = _find_parts(data, is_mark, starts, ends, owners)
    codes, parts = intern_spans(data, starts[:count], ends[:count])
    return Entries(cells, parts, owners[:count], codes)


@kernel
def _find_parts(
    data: Bytes, is_mark: Flags, starts: Amounts, ends: Amounts, owners: Indexes
) -> tuple[int, int]:
    """Each part loses a space on either side. Returns the counts of cells and of parts."""
    cell = count = start = 0
    is_tie = False
    for at in range(len(data)):
        goes_on = is_mark[data[at]]
        if goes_on or data[at] == 0:
            if (goes_on or is_tie) and count < len(owners):
                start += data[start] == _SPACE
                starts[count], owners[count] = start, cell
                ends[count] = at - (start < at and data[at - 1] == _SPACE)
                count += 1
            cell, start, is_tie = cell + (not goes_on), at + 1, bool(goes_on)
    return cell, count


def _is_plain(part: str) -> bool:
    """Whether it is one name, and no cell that opens with it and a mark could mean nobody."""
    if len(part) > 90 or vocabulary.OPENS_NOBODY.match(part):
        return False
    return part.isalnum() or (bool(part.strip()) and not _MARK.search(part))
