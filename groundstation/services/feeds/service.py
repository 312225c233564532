"""Runs one `[[feed]]`: bytes from its endpoint become vehicles in the fleet."""

import asyncio
from typing import Any, Final

from groundstation.config.feed import FeedConfig
from groundstation.core.events import Severity
from groundstation.formats.feeds.reader import MAX_VEHICLES, Update
from groundstation.formats.feeds.recognise import best_guess, feed_candidates
from groundstation.services.hub import Hub
from groundstation.transports.port import Port

TICK_S: Final = 0.25
KEEP_ALIVE_S: Final = 1.0
LOST_AFTER_S: Final = 5.0
GARBLED_AFTER_S: Final = 3.0

# Radio frames are timed on this loop too. So a feed decodes a slice for each turn of the loop, and takes
# no more in a second than one and a half times what the fastest of these links, CRSF, can carry.
SLICE_BYTES: Final = 512
MAX_BYTES_PER_S: Final = 64 * 1024
MAX_NOTICES_PER_S: Final = 10
_SAMPLE_BYTES: Final = 512


class _Allowance:
    """A token bucket."""

    def __init__(self, per_second: float, burst: float, now: float) -> None:
        self._per_second, self._burst = per_second, burst
        self._left, self._counted_at = burst, now

    def take(self, wanted: int, now: float) -> int:
        self._left = min(self._burst, self._left + (now - self._counted_at) * self._per_second)
        self._counted_at = now
        granted = min(wanted, int(self._left))
        self._left -= granted
        return granted


class FeedService:
    def __init__(self, config: FeedConfig, hub: Hub) -> None:
        self.config = config
        self._hub = hub
        self._channel = f"feed/{config.name}"
        self._reader = config.make_reader()
        self._port = Port(config.endpoint, self._on_data, self._on_state)
        self._bytes = _Allowance(MAX_BYTES_PER_S, MAX_BYTES_PER_S, hub.now())
        self._notices = _Allowance(MAX_NOTICES_PER_S, 5 * MAX_NOTICES_PER_S, hub.now())
        self._backlog = bytearray()
        self._has_backlog = asyncio.Event()
        self._counts = dict.fromkeys(("bytes_in", "bytes_out", "dropped_bytes", "dropped_notices"), 0)
        self._lost: set[str] = set()
        self._problem: str | None = None
        self._is_down = False
        self._was_full = False
        self._greeted = False
        self._keep_alive_at = 0.0
        self._heard_at: float | None = None
        self._decoded_at = 0.0
        # What has come in since the last message: from when, and the latest of it.
        self._garbled_since: float | None = None
        self._sample = b""
        # Loads every format now, so that a diagnosis never waits for the disk.
        list(feed_candidates())
        hub.status[f"feeds/{config.name}"] = self.status

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._port.run())
            tasks.create_task(self._drain())
            while True:
                await asyncio.sleep(TICK_S)
                self.tick()

    def status(self) -> dict[str, Any]:
        now, reader = self._hub.now(), self._reader
        return {
            "name": self.config.name,
            "format": self.config.format,
            "url": str(self._port.endpoint),
            "open": self._port.is_open,
            "problem": self._problem if self._port.is_open else self._port.reason,
            "age_s": None if self._heard_at is None else round(now - self._heard_at, 3),
            "vehicles": list(reader.vehicles),
            "messages": reader.message_count,
            "refused_messages": reader.refused_count,
            "backlog_bytes": len(self._backlog),
            **self._counts,
            "frames": reader.decoder.stats.packets,
            "bad_frames": reader.decoder.stats.bad_packets,
            "discarded_bytes": reader.decoder.stats.discarded_bytes,
            **reader.decoder.counts,
            "other_messages": {
                name: message | {"age_s": round(now - time, 3)}
                for name, (message, time) in reader.other_messages.items()
            },
        }

    def tick(self) -> None:
        now = self._hub.now()
        self._send_requests(now)
        if not self._backlog and now - self._decoded_at >= TICK_S:
            self._publish(self._reader.salvage(now), now)
        for vehicle, heard_at in self._reader.vehicles.items():
            if now - heard_at > LOST_AFTER_S and vehicle not in self._lost:
                self._lost.add(vehicle)
                text = f"Vehicle {vehicle} is lost: no telemetry for {LOST_AFTER_S:g} s"
                self._hub.events.emit("aircraft_lost", "alarm", text, now, vehicle)
        self._diagnose(now)

    def _on_state(self, is_open: bool, reason: str) -> None:
        now = self._hub.now()
        self._greeted, self._keep_alive_at = False, now
        if is_open:
            self._emit("feed_up", "info", " is open", now)
            self._send_requests(now)
        elif not self._is_down:
            self._emit("feed_down", "warning", f": {reason}", now)
        self._is_down = not is_open

    def _send_requests(self, now: float) -> None:
        decoder = self._reader.decoder
        if decoder.greeting and not self._greeted:
            self._greeted = self._write(decoder.greeting)
        if decoder.keep_alive and now >= self._keep_alive_at and self._write(decoder.keep_alive):
            self._keep_alive_at = now + KEEP_ALIVE_S

    def _write(self, data: bytes) -> bool:
        if not (self._port.is_open and self._port.write(data)):
            return False
        self._counts["bytes_out"] += len(data)
        self._hub.tap(self._channel, "out", data)
        return True

    def _on_data(self, data: bytes) -> None:
        now = self._heard_at = self._hub.now()
        self._hub.tap(self._channel, "in", data)
        self._counts["bytes_in"] += len(data)
        if self._hub.suspend.backlog_since() is not None:
            self._counts["dropped_bytes"] += len(data)
            return
        granted = self._bytes.take(min(len(data), MAX_BYTES_PER_S - len(self._backlog)), now)
        if granted < len(data):
            self._counts["dropped_bytes"] += len(data) - granted
            text = f"Feed {self.config.name} sends over {MAX_BYTES_PER_S} bytes a second; the rest is dropped"
            self._hub.events.emit_sparingly("feed_flooded", "warning", text, now)
        idle = not self._backlog
        self._backlog += data[len(data) - granted :]
        if idle and granted and self._decode_slice():
            self._port.confirm_peer()
        if self._backlog:
            self._has_backlog.set()

    async def _drain(self) -> None:
        while True:
            await self._has_backlog.wait()
            while self._backlog:
                self._decode_slice()
                await asyncio.sleep(0)
            self._has_backlog.clear()

    def _decode_slice(self) -> bool:
        """True if it held a message."""
        now, reader = self._hub.now(), self._reader
        data = bytes(self._backlog[:SLICE_BYTES])
        del self._backlog[:SLICE_BYTES]
        count = reader.message_count
        self._publish(reader.feed(data, now), now)
        if reader.message_count == count:
            self._sample = (self._sample + data)[-_SAMPLE_BYTES:]
            if self._garbled_since is None:
                self._garbled_since = now
            return False
        self._decoded_at, self._garbled_since, self._sample = now, None, b""
        if self._problem:
            self._problem = None
            self._emit("feed_readable", "info", " has valid frames now", now)
        return True

    def _publish(self, updates: list[Update], now: float) -> None:
        hub = self._hub
        for vehicle, message, summary, notice in updates:
            hub.fleet.update(vehicle, self.config.format, message, summary, now)
            if vehicle in self._lost:
                self._lost.remove(vehicle)
                hub.events.emit(
                    "aircraft_regained", "info", f"Vehicle {vehicle} is heard again", now, vehicle
                )
            if notice and self._notices.take(1, now):
                hub.events.emit("vehicle_text", notice.severity, f"{vehicle}: {notice.text}", now, vehicle)
            elif notice:
                self._counts["dropped_notices"] += 1
        if self._reader.refused_count and not self._was_full:
            self._was_full = True
            text = f" has carried more than {MAX_VEHICLES} vehicles; the later ones are ignored"
            self._emit("feed_full", "warning", text, now)

    def _diagnose(self, now: float) -> None:
        if self._problem or self._garbled_since is None or now - self._garbled_since < GARBLED_AFTER_S:
            return
        # The stump of a frame, left as a link fades, says nothing of the settings.
        if self._reader.message_count and len(self._sample) < _SAMPLE_BYTES:
            return
        endpoint = self._port.endpoint
        guess = best_guess(self._sample, feed_candidates(endpoint.scheme))
        baud = f"the baud rate (now {endpoint.baud})" if endpoint.baud else "the baud rate at the far end"
        advice = f"they look like {guess.name}" if guess else f"check {baud} and the format"
        if guess and guess.name == self.config.format:
            advice = "try the default options"
        self._problem = f"bytes arrive but no valid {self.config.format} frame with data; {advice}"
        self._emit("feed_unreadable", "warning", f": {self._problem}", now)

    def _emit(self, kind: str, severity: Severity, predicate: str, now: float) -> None:
        self._hub.events.emit(kind, severity, f"Feed {self.config.name}{predicate}", now)
