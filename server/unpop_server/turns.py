"""A budget of bytes or of slots, shared in turn between callers."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager


class Turns:
    """Callers alternate, and each keeps its own order.

    Nobody overtakes whoever is next, so a large share is never starved by small ones. One that is
    larger than the whole budget is given alone.
    """

    def __init__(self, budget: int) -> None:
        self._budget, self._held = budget, 0
        self._queues: dict[str, deque[tuple[int, asyncio.Future[None]]]] = {}
        """The caller whose turn is next comes first."""

    @property
    def is_contended(self) -> bool:
        return bool(self._queues)

    @asynccontextmanager
    async def share(self, caller: str, size: int) -> AsyncIterator[None]:
        given: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._queues.setdefault(caller, deque()).append((size, given))
        self._give()
        try:
            await given
            yield
        finally:
            if given.cancelled():
                self._withdraw(caller, size, given)
            else:
                self._held -= size
            self._give()

    def _withdraw(self, caller: str, size: int, given: asyncio.Future[None]) -> None:
        self._queues[caller].remove((size, given))
        if not self._queues[caller]:
            del self._queues[caller]

    def _give(self) -> None:
        while self._queues:
            caller, queue = next(iter(self._queues.items()))
            size, given = queue[0]
            if given.cancelled() or (self._held and self._held + size > self._budget):
                return  # One that was cancelled is about to withdraw, and to call this again.
            self._held += size
            given.set_result(None)
            queue.popleft()
            del self._queues[caller]
            if queue:
                self._queues[caller] = queue
