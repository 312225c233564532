"""A radio channel: air time, turnaround, delay, loss, duplication, corruption, outages and collisions."""

import heapq
import math
import random
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Final

from groundstation.piccolo.framing import STATION_ADDRESS

BITS_PER_BYTE: Final = 10
MODEM_BUFFER_S: Final = 10.0
_TOUCHING_S: Final = 1e-9  # Back-to-back packets must not collide through rounding.


@dataclass(frozen=True, slots=True)
class Outage:
    start_s: float
    duration_s: float
    period_s: float = math.inf
    uplink: bool = True
    downlink: bool = True

    def overlaps(self, start: float, end: float) -> bool:
        return end > self.start_s and (end - self.start_s) % self.period_s < self.duration_s + (end - start)


@dataclass(frozen=True, slots=True)
class ChannelSettings:
    """`loss`, `duplication` and `corruption` are chances per packet, in each direction.

    `delay_s` lies between the station and the air, each way, as a network or a modem's buffer does.
    `reply_delay_s` is how long an aircraft takes to start sending, during which the air must stay free.
    `jitter_s` is the most that is added at random to the delay, each way. Packets keep their order.
    """

    bit_rate: int = 57_600
    turnaround_s: float = 0.005
    full_duplex: bool = False
    loss: float = 0.0
    duplication: float = 0.0
    corruption: float = 0.0
    outages: tuple[Outage, ...] = ()
    delay_s: float = 0.0
    reply_delay_s: float = 0.0
    jitter_s: float = 0.0


@dataclass(slots=True)
class DirectionStats:
    packets: int = 0
    bytes: int = 0
    lost: int = 0
    duplicated: int = 0
    corrupted: int = 0
    lost_in_outage: int = 0
    lost_in_collision: int = 0
    overflowed: int = 0


@dataclass(order=True, slots=True)
class Transmission:
    end: float
    start: float = field(compare=False)
    source: int = field(compare=False)
    destination: int = field(compare=False)
    data: bytes = field(compare=False)
    collided: bool = field(default=False, compare=False)


class Channel:
    """Carries packets between the station, at address 0, and the aircraft.

    `settings` may be replaced, and `outages` added to, while it runs. In full duplex each sender has
    a path of its own, as on a wire or an IP network.
    """

    def __init__(self, settings: ChannelSettings | None = None, seed: int = 0) -> None:
        self.settings = settings or ChannelSettings()
        self.outages = list(self.settings.outages)
        self.uplink = DirectionStats()
        self.downlink = DirectionStats()
        self.collisions = 0
        self._rng = random.Random(seed)
        self._on_air: list[Transmission] = []
        self._busy_until: dict[int, float] = {}

    def send(self, source: int, packets: Iterable[tuple[int, bytes]], now: float) -> None:
        """Hand a burst of (destination, packet) to the source's radio."""
        stats = self._stats(source)
        byte_time = BITS_PER_BYTE / self.settings.bit_rate
        now += self.draw_delay() if source == STATION_ADDRESS else self.settings.reply_delay_s
        start = max(now + self.settings.turnaround_s, self._busy_until.get(source, -math.inf))
        rivals = [other for other in self._on_air if other.source != source and not self.settings.full_duplex]
        collided = False
        for destination, data in packets:
            if start - now > MODEM_BUFFER_S:
                stats.overflowed += 1
                continue
            sent = Transmission(start + len(data) * byte_time, start, source, destination, data)
            for rival in rivals:
                if rival.start < sent.end - _TOUCHING_S and sent.start < rival.end - _TOUCHING_S:
                    rival.collided = sent.collided = collided = True
            heapq.heappush(self._on_air, sent)
            stats.packets += 1
            stats.bytes += len(data)
            self._busy_until[source] = start = sent.end
        self.collisions += collided

    def draw_delay(self) -> float:
        """How long some bytes take between the station and the air."""
        jitter_s = self.settings.jitter_s
        return self.settings.delay_s + (self._rng.uniform(0, jitter_s) if jitter_s else 0.0)

    def next_deadline(self) -> float | None:
        """When the last byte of the next packet arrives."""
        return self._on_air[0].end if self._on_air else None

    def pop(self) -> Transmission:
        """Finish the packet due at `next_deadline`. Its data is what was heard: empty if nothing was."""
        sent = heapq.heappop(self._on_air)
        sent.data = self._heard(sent)
        return sent

    def _heard(self, sent: Transmission) -> bytes:
        settings, stats, chance = self.settings, self._stats(sent.source), self._rng.random
        if sent.collided:
            stats.lost_in_collision += 1
        elif self.outages and self._in_outage(sent):
            stats.lost_in_outage += 1
        elif chance() < settings.loss:
            stats.lost += 1
        elif chance() < settings.corruption:
            stats.corrupted += 1
            damaged = bytearray(sent.data)
            damaged[self._rng.randrange(len(damaged))] ^= self._rng.randrange(1, 256)
            return bytes(damaged)
        elif chance() < settings.duplication:
            stats.duplicated += 1
            return sent.data * 2
        else:
            return sent.data
        return b""

    def _in_outage(self, sent: Transmission) -> bool:
        going_up = sent.source == STATION_ADDRESS
        return any(
            (outage.uplink if going_up else outage.downlink) and outage.overlaps(sent.start, sent.end)
            for outage in self.outages
        )

    def _stats(self, source: int) -> DirectionStats:
        return self.uplink if source == STATION_ADDRESS else self.downlink
