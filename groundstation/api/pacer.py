"""Keeps the API's share of each turn of the event loop short, so that a radio frame is not kept waiting."""

import asyncio
import time
from collections.abc import Callable, Iterable
from typing import Final, TypeVar

import msgspec

SLICE_S: Final = 0.0003

T = TypeVar("T")


class Pacer:
    """One for the whole API: fifty tasks that each yielded politely would still all run in the same turn."""

    def __init__(self) -> None:
        self._slice_ends_at: float | None = None
        self._line = asyncio.Lock()

    async def breathe(self) -> None:
        """Call before each small piece of work. Waits for a later turn if this one's slice is spent."""
        if self._slice_ends_at is not None and time.perf_counter() >= self._slice_ends_at:
            async with self._line:
                await asyncio.sleep(0)
        if self._slice_ends_at is None:
            self._slice_ends_at = time.perf_counter() + SLICE_S
            asyncio.get_running_loop().call_soon(self._end_slice)

    async def encode_each(self, items: Iterable[T], show: Callable[[T], object]) -> list[msgspec.Raw]:
        """Leaves out those that `show` finds gone, and gives None for."""
        encoded = []
        for item in list(items):
            await self.breathe()
            if (view := show(item)) is not None:
                encoded.append(view if isinstance(view, msgspec.Raw) else encode(view))
        return encoded

    def _end_slice(self) -> None:
        self._slice_ends_at = None


def encode(view: object) -> msgspec.Raw:
    return msgspec.Raw(msgspec.json.encode(view))
