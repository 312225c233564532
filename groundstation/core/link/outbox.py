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


class Fate(StrEnum):
    QUEUED = "queued"
    SENT = "sent"
    DELIVERED = "delivered"
    CONFIRMED = "confirmed"
    EXPIRED = "expired"
    CANCELLED = "cancelled"
    UNKNOWN = "unknown"


@dataclass(slots=True, eq=False)
class Parcel:
    """A command, or a piece of a byte stream, with someone to tell what becomes of it."""

    data: bytes
    report: Callable[["Parcel", Fate, str, float], None]
    expires_at: float = math.inf
    urgent: bool = False
    # For a command that makes the aircraft forget having had it.
    never_resend: bool = False


class Queue:
    """First in, first out, except that urgent parcels go ahead of the others."""

    def __init__(self) -> None:
        self.parcels: deque[Parcel] = deque()
        self.size = 0
        self._next_expiry = math.inf

    def has_room(self, size: int, *, urgent: bool = False) -> bool:
        return self.size + size <= QUEUE_BYTES + (URGENT_BYTES if urgent else 0)

    @property
    def has_urgent(self) -> bool:
        return bool(self.parcels) and self.parcels[0].urgent

    def put(self, parcel: Parcel) -> None:
        place = sum(each.urgent for each in self.parcels) if parcel.urgent else len(self.parcels)
        self.parcels.insert(place, parcel)
        self.size += len(parcel.data)
        self._next_expiry = min(self._next_expiry, parcel.expires_at)

    def pop(self) -> Parcel:
        parcel = self.parcels.popleft()
        self.size -= len(parcel.data)
        return parcel

    def take(self, limit: int, now: float) -> bytes:
        """Up to `limit` bytes of the first parcel, for a stream that sends each byte only once."""
        if limit <= 0 or not self.parcels:
            return b""
        parcel = self.parcels[0]
        if len(parcel.data) <= limit:
            self.pop().report(parcel, Fate.SENT, "", now)
            return parcel.data
        data, parcel.data = parcel.data[:limit], parcel.data[limit:]
        self.size -= limit
        return data

    def expire(self, horizon: float, now: float) -> None:
        if self._next_expiry <= horizon:
            reason = "its time ran out before it could be sent"
            self.discard(Fate.EXPIRED, reason, now, lambda parcel: parcel.expires_at <= horizon)

    def discard(
        self, fate: Fate, reason: str, now: float, which: Callable[[Parcel], bool] = lambda _: True
    ) -> None:
        dropped = [parcel for parcel in self.parcels if which(parcel)]
        self.parcels = deque(parcel for parcel in self.parcels if not which(parcel))
        self.size = sum(len(parcel.data) for parcel in self.parcels)
        self._next_expiry = min((parcel.expires_at for parcel in self.parcels), default=math.inf)
        for parcel in dropped:
            parcel.report(parcel, fate, reason, now)


class Outbox(dict[int, Queue]):
    """A queue per stream, made on first use."""

    def __missing__(self, stream: int) -> Queue:
        queue = self[stream] = Queue()
        return queue
