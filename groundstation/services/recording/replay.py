"""Plays a flight into a station that has no links, for consoles and the API to watch."""

import asyncio
import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from operator import attrgetter
from typing import Any, Final

from groundstation.core.consoles.station_stream import StationStream
from groundstation.core.events import HISTORY, Event, Recorded, Severity
from groundstation.core.fleet.vehicles import Message
from groundstation.core.link.settings import MAX_AIRCRAFT
from groundstation.piccolo.framing import Stream
from groundstation.recording.flight import Flight
from groundstation.recording.history import History, is_setup
from groundstation.recording.items import COMMAND, EVENT, LOST, Item, downlink_bytes, utc_text
from groundstation.recording.printable import printable
from groundstation.services.consoles.service import ConsoleGroup, ConsolePeer
from groundstation.services.hub import Hub
from groundstation.services.recording.traffic import clear_traffic, is_traffic, show_traffic
from groundstation.transports.threads import in_thread

BATCH_ITEMS: Final = 200
TICK_S: Final = 0.25
SILENCE_PLAYED_S: Final = 10.0
NOTICE_INTERVAL_S: Final = 5.0
NOTICE: Final = "REPLAY of a recording: this is not a live flight"


class ReplayService:
    def __init__(self, flight: Flight, history: History, hub: Hub) -> None:
        self._flight = flight
        self._history = history
        self._duration_s = history.duration_s
        self._hub = hub
        self._datums: dict[str, str] = {}
        hub.station.heights.piccolo_datum = lambda vehicle_id: self._datums.get(vehicle_id, "wgs84")
        self._speed = 1.0
        self._paused = self._ended = False
        # A position, and the time of the hub at which the replay stood there.
        self._anchor = (0.0, hub.now())
        # The first thing not yet shown. The position waits there, however fast the replay should go.
        self._horizon_s = 0.0
        self._seek_pending = True
        self._seeks = 0
        # The latest thing shown, which ties the position to the time of day.
        self._latest: Item | None = None
        self._changed = asyncio.Event()
        hub.replay = self

    def snapshot(self) -> dict[str, Any]:
        first, *others = (printable(path.name) for path in self._flight.paths)
        return {
            "file": f"{first} and {len(others)} more" if others else first,
            "position_s": round(self._position_s(), 3),
            "duration_s": round(self._duration_s, 3),
            "speed": self._speed,
            "paused": self._paused,
            "recorded_utc": self._time_of_day(),
            "seeks": self._seeks,
        }

    def track(self, vehicle_id: str) -> list[dict[str, Any]]:
        return [point._asdict() for point in self._history.track(vehicle_id, self._position_s())]

    def control(
        self, speed: float | None = None, paused: bool | None = None, position_s: float | None = None
    ) -> None:
        if speed is not None and not 0 < speed < math.inf:
            raise ValueError("speed: it must be a number above 0")
        if position_s is not None and not 0 <= position_s <= self._duration_s + 0.001:
            raise ValueError(f"position_s: it must be from 0 to {self._duration_s:.3f}")
        if position_s is None and self._ended and paused is False:
            position_s = 0.0
        self._anchor = (self._position_s(), self._hub.now())
        self._speed = speed or self._speed
        self._paused = self._paused if paused is None else paused
        if position_s is not None:
            self._seek(min(position_s, self._duration_s))
        self._changed.set()

    async def run(self) -> None:
        self._seek(self._position_s())
        while True:
            self._seek_pending = False
            await self._play(self._horizon_s)
            while not self._seek_pending:
                await self._wait(None)

    def _position_s(self) -> float:
        return min(self._due_s(), self._horizon_s)

    def _due_s(self) -> float:
        position_s, since = self._anchor
        return position_s + (0.0 if self._paused else (self._hub.now() - since) * self._speed)

    def _time_of_day(self) -> str | None:
        if self._latest is None or self._latest.wall_ns is None:
            return None
        return utc_text(self._latest.wall_ns + round((self._position_s() - self._latest.elapsed_s) * 1e9))

    def _seek(self, position_s: float) -> None:
        self._anchor, self._horizon_s = (position_s, self._hub.now()), position_s
        self._seek_pending, self._ended, self._latest = True, False, None
        for vehicle in list(self._hub.fleet.vehicles):
            self._hub.fleet.remove(vehicle)
        self._hub.events.recent.clear()
        clear_traffic(self._hub.station.traffic)

    async def _play(self, start_s: float) -> None:
        """Return at the end, or as soon as another position is asked for."""
        items = self._flight.items_around(start_s)
        past, batch = await in_thread(lambda: _split_at(items, start_s))
        if self._seek_pending:
            return
        self._anchor = (start_s, self._hub.now())
        for item in sorted(self._history.setup(start_s) + past, key=attrgetter("elapsed_s")):
            self._show(item, age_s=start_s - item.elapsed_s)
            self._list_event(item, age_s=start_s - item.elapsed_s)
        self._seeks += 1
        while batch:
            for item in batch:
                if not await self._reach(item.elapsed_s):
                    return
                self._show(item)
                if event := self._list_event(item):
                    self._hub.events.published.publish(event)
            batch = await in_thread(lambda: list(islice(items, BATCH_ITEMS)))
        if await self._reach(self._duration_s):
            self._anchor, self._paused, self._ended = (self._duration_s, self._hub.now()), True, True
            self._announce("replay_ended", "The replay is at its end")

    async def _reach(self, position_s: float) -> bool:
        # A file that is still being written may have grown.
        self._duration_s = max(self._duration_s, position_s)
        while not self._seek_pending:
            self._horizon_s = position_s
            self._skip_long_silence()
            if (ahead_s := position_s - self._position_s()) <= 0:
                return True
            await self._wait(None if self._paused else min(ahead_s / self._speed, TICK_S))
        return False

    def _skip_long_silence(self) -> None:
        """Its start is played, because that is when a vehicle is found to be lost."""
        due_s, hub = self._due_s(), self._hub
        silence = self._history.silence_at(due_s)
        if self._paused or silence is None or due_s < silence[0] + SILENCE_PLAYED_S:
            return
        skipped_s = silence[1] - due_s
        self._announce("replay_skipped", f"Skipped {skipped_s:.0f} s in which no vehicle was heard")
        self._anchor = (silence[1], hub.now())
        for vehicle_id in hub.fleet.vehicles:
            hub.fleet.redate(vehicle_id, -skipped_s, hub.now())

    def _announce(self, kind: str, text: str) -> None:
        events, recorded = self._hub.events, Recorded(round(self._position_s(), 3), self._time_of_day())
        events.published.publish(events.add(kind, "info", text, self._hub.now(), None, recorded))

    async def _wait(self, seconds: float | None) -> None:
        self._changed.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._changed.wait()

    def _show(self, item: Item, age_s: float = 0.0) -> None:
        hub, self._latest = self._hub, item
        if is_traffic(item):
            show_traffic(item, hub.station.traffic)
            hub.status["traffic"] = lambda: dict(hub.station.traffic.status(self._position_s()))
        if item.downlink:
            source, stream, content = item.downlink
            hub.station.downlink.publish(source, stream, downlink_bytes(content))
        if item.vehicle and item.piccolo_datum:
            self._datums[item.vehicle] = item.piccolo_datum
        if item.vehicle and item.summary is not None:
            hub.fleet.add(item.vehicle, item.format).firmware = item.firmware
            hub.fleet.update(item.vehicle, item.format, item.message, item.summary, hub.now() - age_s)

    def _list_event(self, item: Item, age_s: float = 0.0) -> Event | None:
        """Commands become events: in the list of commands they could pass for live ones."""
        message = item.message
        if item.is_log(EVENT):
            kind, text = message["kind"], message["text"]
        elif item.is_log(COMMAND):
            kind, text = "replayed_command", f"{message['name']} to {item.vehicle}: {message['state']}"
        elif item.is_log(LOST):
            kind, text = "recording_loss", message["text"]
        else:
            return None
        # Never an alarm: that would wait to be acknowledged, and so outlast a seek.
        grave = item.is_log(LOST) or message.get("severity") in ("warning", "alarm")
        severity: Severity = "warning" if grave else "info"
        recorded, time = Recorded(round(item.elapsed_s, 3), utc_text(item.wall_ns)), self._hub.now() - age_s
        return self._hub.events.add(kind, severity, f"Replay: {text}", time, item.vehicle, recorded)


def _split_at(items: Iterator[Item], start_s: float) -> tuple[list[Item], list[Item]]:
    """The events and the state at `start_s`, less what the history has; and the first item after it."""
    latest: dict[tuple[object, ...], Item] = {}
    logged: deque[Item] = deque(maxlen=HISTORY)
    for item in items:
        if item.elapsed_s >= start_s:
            return [*latest.values(), *logged], [item]
        if any(map(item.is_log, (EVENT, COMMAND, LOST))):
            logged.append(item)
        elif is_traffic(item):
            latest[item.message["type"], item.message.get("icao")] = item
        elif is_setup(item):
            continue
        elif item.summary is not None or (item.downlink and item.downlink[1] == Stream.AUTOPILOT):
            # Messages of one type need not all speak of the same fields.
            key = (item.vehicle, item.message["type"], *(item.summary or ()))
            latest.pop(key, None)
            latest[key] = item
    return [*latest.values(), *logged], []


class ReplayStationStream(StationStream):
    """Answers a console that asks for the polling list with the aircraft of the replay."""

    def _group(self) -> Message:
        vehicles = self._station.fleet.vehicles.values()
        addresses = [int(each.id) for each in vehicles if each.format == "piccolo"][:MAX_AIRCRAFT]
        return super()._group() | {"addresses": addresses, "ack_ratios_percent": [0] * len(addresses)}


class ReplayNotice:
    """Tells each console when it joins, and again and again, that what it shows is not live."""

    def __init__(self, consoles: ConsoleGroup) -> None:
        self._consoles = consoles

    async def run(self) -> None:
        hub, due = self._consoles.hub, -math.inf
        told: set[ConsolePeer] = set()
        while True:
            if hub.now() >= due or not told.issuperset(self._consoles.peers):
                due, told = hub.now() + NOTICE_INTERVAL_S, set(self._consoles.peers)
                hub.station.tell_consoles({"type": "GS_ERROR_TEXT", "text": NOTICE})
            await asyncio.sleep(TICK_S)
