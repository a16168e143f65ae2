"""Staying clear of a cap on memory, since gRPC aborts at one, and the kernel kills at another."""

import math
import mmap
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from unpop_store.cgroups import groups_over

SPARE_BYTES = 64 << 20
"""Left for the calls that carry no large request."""


class _Files(NamedTuple):
    """How one version of Linux's control groups names things."""

    limit: str
    usage: str
    cache: str
    """Matches the lines of ``memory.stat`` that count what the kernel can free."""


_FILES = {
    1: _Files("memory.limit_in_bytes", "memory.usage_in_bytes", "total_(?:in)?active_file"),
    2: _Files("memory.max", "memory.current", "(?:in)?active_file"),
}
_UNLIMITED = 1 << 60


def allocate(size: int) -> mmap.mmap:
    """Memory that is taken only as it is written, and all given back. Raises ``MemoryError``."""
    try:
        return mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    except OSError:
        raise MemoryError from None


def require_room(size: int, promised: int = 0) -> None:
    """Raise ``MemoryError`` unless there is room to spare after ``size`` more bytes.

    ``promised`` is what is allocated but not yet written, which a control group does not count.
    """
    allocate(size + SPARE_BYTES).close()  # Under RLIMIT_AS or RLIMIT_DATA.
    if group_room() < size + promised + SPARE_BYTES:
        raise MemoryError


def group_room(root: Path = Path("/")) -> float:
    """The bytes left under the tightest limit of this process's control groups."""
    room = math.inf
    for folder, files in _limited_groups(root):
        with suppress(OSError, ValueError):
            stat = (folder / "memory.stat").read_text()
            cached = sum(map(int, re.findall(rf"(?m)^{files.cache} (\d+)", stat)))
            used = int((folder / files.usage).read_text()) - cached
            room = min(room, _limit(folder, files) - used)
    return room


def volunteer() -> None:
    """If the kernel must kill a process for memory, let it be this one."""
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


@cache
def _limited_groups(root: Path) -> list[tuple[Path, _Files]]:
    groups = ((folder, _FILES[version]) for folder, version in groups_over("memory", root))
    return [group for group in groups if _limit(*group) < _UNLIMITED]


def _limit(folder: Path, files: _Files) -> float:
    try:
        return int((folder / files.limit).read_text())
    except (OSError, ValueError):  # No limit is "max".
        return math.inf
