"""What a worker's processes tell each other, in memory that every fork shares."""

import ctypes
import mmap
import time
from typing import Self


class Report(ctypes.Structure):
    """A part's latest word on whether it can work."""

    _fields_ = (("_time", ctypes.c_double), ("_trouble", ctypes.c_char * 248))
    _time: float
    _trouble: bytes

    def make(self, trouble: str = "") -> None:
        self._trouble, self._time = trouble.encode()[:247], time.monotonic()

    @property
    def trouble(self) -> str:
        return self._trouble.decode(errors="replace")

    @property
    def age(self) -> float:
        return time.monotonic() - self._time


class Board(ctypes.Structure):
    _fields_ = (
        ("draining", ctypes.c_bool),
        ("must_hand_back", ctypes.c_bool),
        ("children", Report),
        ("consumers", Report * 2),
    )
    draining: bool
    must_hand_back: bool
    children: Report
    """Made again and again by any child that is waiting for Redis."""
    consumers: "ctypes.Array[Report]"
    """Each Celery worker's, made every second."""

    @classmethod
    def shared(cls) -> Self:
        return cls.from_buffer(mmap.mmap(-1, ctypes.sizeof(cls)))
