"""Holds what a peer sends, to be read in slices so small that no radio frame waits for one."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from math import inf


class Inbox:
    """It takes `limit_bytes` in a second, and holds no more than that."""

    def __init__(self, limit_bytes: int, slice_bytes: int) -> None:
        self.dropped_bytes = 0
        self._limit_bytes, self._slice_bytes = limit_bytes, slice_bytes
        self._chunks: deque[tuple[bytes, float]] = deque()
        self._has_chunks = asyncio.Event()
        self._held_bytes = self._taken_bytes = 0
        self._second_began_at = -inf

    @property
    def is_empty(self) -> bool:
        return not self._held_bytes

    def put(self, data: bytes, arrived_at: float) -> bool:
        """Take all of `data`, or none of it."""
        if not 0 <= arrived_at - self._second_began_at < 1:
            self._second_began_at, self._taken_bytes = arrived_at, 0
        if max(self._taken_bytes, self._held_bytes) + len(data) > self._limit_bytes:
            self.dropped_bytes += len(data)
            return False
        self._taken_bytes += len(data)
        self._held_bytes += len(data)
        self._chunks.append((data, arrived_at))
        self._has_chunks.set()
        return True

    async def slices(self) -> AsyncIterator[tuple[bytes, float]]:
        """Each with the time at which it arrived. The reader gives way after each."""
        while True:
            while not self._chunks:
                self._has_chunks.clear()
                await self._has_chunks.wait()
            data, arrived_at = self._chunks.popleft()
            if len(data) > self._slice_bytes:
                self._chunks.appendleft((data[self._slice_bytes :], arrived_at))
            self._held_bytes -= min(len(data), self._slice_bytes)
            yield data[: self._slice_bytes], arrived_at
