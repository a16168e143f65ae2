"""How many cores this process may keep busy, which in a container is not the machine's count."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from unpop_store.cgroups import groups_over

_QUOTA_FILES = {1: ("cpu.cfs_quota_us", "cpu.cfs_period_us"), 2: ("cpu.max",)}


def usable_cores(root: Path = Path("/")) -> int:
    """The least of its CPU affinity and its cgroups' quotas, rounded up."""
    affinity = getattr(os, "sched_getaffinity", None)
    return min([len(affinity(0)) if affinity else os.cpu_count() or 1, *_quotas(root)])


def _quotas(root: Path) -> Iterator[int]:
    for folder, version in groups_over("cpu", root):
        with suppress(OSError, ValueError):  # No quota is written "max" or -1.
            words = " ".join((folder / file).read_text() for file in _QUOTA_FILES[version]).split()
            quota, period = map(int, words)
            if quota > 0:
                yield math.ceil(quota / period)
