"""What waits to go up to one aircraft. All its links draw on one outbox, so a failover moves nothing."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Final

# Small enough that what is in it still leaves within a command's default life.
QUEUE_BYTES: Final = 4096
URGENT_BYTES: Final = 256


class DeliveryState(StrEnum):
    QUEUED = "queued"
    SENT = "sent"
    DELIVERED = "delivered"
    CONFIRMED = "confirmed"
    EXPIRED = "expired"
    CANCELLED = "cancelled"
    UNKNOWN = "unknown"


@dataclass(slots=True, eq=False)
class OutboxItem:
    """A command, or a piece of a byte stream, with someone to tell what becomes of it."""

    data: bytes
    report: Callable[["OutboxItem", DeliveryState, str, float], None]
    expires_at: float = math.inf
    urgent: bool = False
    # For a command that goes up even when the aircraft is lost, since it may still hear.
    blind: bool = False
    # For a command that makes the aircraft forget having had it.
    never_resend: bool = False
    # For a request that the station makes by itself. Nobody waits for it, so all else goes first.
    background: bool = False


class Queue:
    """First in, first out, except that urgent items go first and background ones last."""

    def __init__(self) -> None:
        self.items: deque[OutboxItem] = deque()
        self.size = 0
        self._next_expiry = math.inf

    def has_room(self, size: int, *, urgent: bool = False) -> bool:
        return self.size + size <= QUEUE_BYTES + (URGENT_BYTES if urgent else 0)

    @property
    def has_urgent(self) -> bool:
        return bool(self.items) and self.items[0].urgent

    @property
    def has_blind(self) -> bool:
        return any(item.blind for item in self.items)

    @property
    def has_foreground(self) -> bool:
        """Whether it holds anything that an operator is waiting for."""
        return bool(self.items) and not self.items[0].background

    def put(self, item: OutboxItem) -> None:
        place = sum(each.urgent for each in self.items) if item.urgent else len(self.items)
        while place and self.items[place - 1].background and not item.background:
            place -= 1
        self.items.insert(place, item)
        self.size += len(item.data)
        self._next_expiry = min(self._next_expiry, item.expires_at)

    def first(self, *, blind_only: bool) -> OutboxItem | None:
        return next((item for item in self.items if item.blind or not blind_only), None)

    def remove(self, item: OutboxItem) -> OutboxItem:
        self.items.remove(item)
        self.size -= len(item.data)
        return item

    def take(self, limit: int, now: float) -> bytes:
        """Up to `limit` bytes of the first item, for a stream that sends each byte only once."""
        if limit <= 0 or not self.items:
            return b""
        item = self.items[0]
        if len(item.data) <= limit:
            self.remove(item).report(item, DeliveryState.SENT, "", now)
            return item.data
        data, item.data = item.data[:limit], item.data[limit:]
        self.size -= limit
        return data

    def expire(self, horizon: float, now: float) -> None:
        if self._next_expiry <= horizon:
            reason = "its time to live ended before it could be sent"
            self.discard(DeliveryState.EXPIRED, reason, now, lambda item: item.expires_at <= horizon)

    def discard(
        self,
        state: DeliveryState,
        reason: str,
        now: float,
        which: Callable[[OutboxItem], bool] = lambda _: True,
    ) -> None:
        dropped = [item for item in self.items if which(item)]
        self.items = deque(item for item in self.items if not which(item))
        self.size = sum(len(item.data) for item in self.items)
        self._next_expiry = min((item.expires_at for item in self.items), default=math.inf)
        for item in dropped:
            item.report(item, state, reason, now)


class Outbox(dict[int, Queue]):
    """A queue per stream, made on first use."""

    def __missing__(self, stream: int) -> Queue:
        queue = self[stream] = Queue()
        return queue
