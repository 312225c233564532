"""A channel and the aircraft on it, as the station's modem sees them."""

import math
from collections import deque
from collections.abc import Iterable

from groundstation.piccolo.framing import BROADCAST_ADDRESS, STATION_ADDRESS, StreamParser
from groundstation.sim.link.channel import Channel
from groundstation.sim.link.link_end import LinkEnd


class SimulatedNetwork:
    """Call `advance` at `next_deadline`, then pass on what `to_station` gives."""

    def __init__(self, channel: Channel, links: Iterable[LinkEnd]) -> None:
        self.channel = channel
        self.links = {link.address: link for link in links}
        self._parser = StreamParser()
        self._heard: deque[tuple[float, bytes]] = deque()  # With the time when each reaches the station.
        self._now = 0.0
        # A polled aircraft has nothing to do until it hears something, so most need not be asked.
        self._awake = {address: link for address, link in self.links.items() if link.settings.full_duplex}

    def from_station(self, data: bytes, now: float) -> int:
        """Take bytes the station wrote, split anywhere. Return how many packets they completed."""
        self.advance(now)
        packets = self._parser.feed(data)
        self.channel.send(STATION_ADDRESS, [(packet.destination, packet.encode()) for packet in packets], now)
        return len(packets)

    def to_station(self) -> bytes:
        """Take the bytes that have arrived at the station."""
        arrived = []
        while self._heard and self._heard[0][0] <= self._now:
            arrived.append(self._heard.popleft()[1])
        return b"".join(arrived)

    def next_deadline(self) -> float | None:
        due, _ = self._next_event()
        if self._heard and self._heard[0][0] > self._now:
            due = min(due, self._heard[0][0])
        return due if due < math.inf else None

    def advance(self, now: float) -> None:
        """Run everything due up to `now`, each event at its own time."""
        while True:
            due, link = self._next_event()
            if due > now:
                break
            self._now = due
            if link is None:
                self._arrive()
            else:
                self._transmit(link)
        self._now = max(self._now, now)

    def _next_event(self) -> tuple[float, LinkEnd | None]:
        arrival = self.channel.next_deadline()
        due, first = math.inf if arrival is None else arrival, None
        for link in self._awake.values():
            if (deadline := link.next_deadline()) is not None and deadline < due:
                due, first = deadline, link
        return max(due, self._now), first

    def _arrive(self) -> None:
        arrived = self.channel.pop()
        if not arrived.data:
            return
        if arrived.source != STATION_ADDRESS:
            self._heard.append((self._now + self.channel.draw_delay(), arrived.data))
        elif arrived.destination == BROADCAST_ADDRESS:
            for link in self.links.values():
                self._deliver(link, arrived.data)
        elif arrived.destination in self.links:
            self._deliver(self.links[arrived.destination], arrived.data)

    def _deliver(self, link: LinkEnd, data: bytes) -> None:
        link.receive(data, self._now)
        self._track(link)

    def _transmit(self, link: LinkEnd) -> None:
        packets = link.transmit(self._now)
        self.channel.send(link.address, [(STATION_ADDRESS, packet) for packet in packets], self._now)
        self._track(link)

    def _track(self, link: LinkEnd) -> None:
        if link.next_deadline() is None:
            self._awake.pop(link.address, None)
        else:
            self._awake[link.address] = link
