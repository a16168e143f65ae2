"""Stopping a search from another thread, even while it is inside compiled code."""

import numpy as np

from unpop.errors import UnpopError
from unpop.model.result import Found, Progress, Rival


class Stop:
    """Pass one to :func:`unpop.audit` or :func:`unpop.find`, and call :meth:`set` to end it."""

    def __init__(self) -> None:
        # An array, because compiled kernels poll it without holding the interpreter lock.
        self.flag = np.zeros(1, np.uint8)

    def set(self) -> None:
        self.flag[0] = 1

    def is_set(self) -> bool:
        return bool(self.flag[0])


class Stopped(UnpopError):
    """A search was stopped. It carries the last bracket, and the best rival or matching so far."""

    def __init__(
        self,
        progress: Progress | None = None,
        rival: Rival | None = None,
        found: Found | None = None,
    ) -> None:
        super().__init__("stopped before the answer was known")
        self.progress, self.rival, self.found = progress, rival, found
