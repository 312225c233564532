"""Collects what happens for the WebSockets. It runs inside radio frames, so its cost is the same for any
number of clients."""

import asyncio
import itertools
from collections import deque
from collections.abc import Callable
from typing import Final

import msgspec

from groundstation.api.context import Context
from groundstation.api.pacer import encode
from groundstation.api.routes.vehicles import STREAMS
from groundstation.core.commands.log import Command
from groundstation.core.events import Event
from groundstation.core.fleet.vehicles import Vehicle
from groundstation.core.link.frame import FrameRecord
from groundstation.core.transfers.runner import Transfer
from groundstation.schema import TopicName

JOURNAL_LENGTH: Final = 2048
LOGGED_TOPICS: Final[tuple[TopicName, ...]] = ("commands", "events", "transfers", "streams", "frames")
_STREAM_NAMES: Final = {int(stream): name for name, stream in STREAMS.items()}

# The vehicle that it concerns, if any, and its JSON.
Entry = tuple[str | None, msgspec.Raw]


class UpdateLog:
    """The latest entries of one topic. Each client keeps its own place in it, and so knows what it missed."""

    def __init__(self) -> None:
        self.end = 0
        self._entries: deque[Entry] = deque(maxlen=JOURNAL_LENGTH)

    @property
    def start(self) -> int:
        return self.end - len(self._entries)

    def append(self, entry: Entry) -> None:
        self._entries.append(entry)
        self.end += 1

    def read(self, place: int, limit: int) -> list[Entry]:
        newest_first = list(itertools.islice(reversed(self._entries), self.end - place))
        return newest_first[: -limit - 1 : -1]


class Updates:
    def __init__(self, context: Context) -> None:
        self.arrived = asyncio.Event()
        self.logs = {topic: UpdateLog() for topic in LOGGED_TOPICS}
        # The topics that some client has asked for. The others are not even encoded.
        self.wanted: set[TopicName] = set()
        self._changed: dict[str, None] = {}
        self._context = context
        station = context.station
        station.fleet.updated.subscribe(self._vehicle_changed)
        station.fleet.removed.subscribe(self._vehicle_changed)
        station.events.published.subscribe(self._event)
        station.commands.changed.subscribe(self._command)
        station.downlink.subscribe(self._downlink)
        context.alarms.acknowledged.subscribe(self._event)
        context.transfers.changed.subscribe(self._transfer)
        for link in station.links.values():
            link.frames.subscribe(self._frame)

    def take_changed_vehicles(self) -> dict[str, None]:
        changed, self._changed = self._changed, {}
        return changed

    def _vehicle_changed(self, vehicle: Vehicle, *_: object) -> None:
        if "vehicles" in self.wanted:
            self._changed[vehicle.id] = None
            self.arrived.set()

    def _event(self, event: Event) -> None:
        self._add("events", event.vehicle, lambda: self._context.show_event(event))
        if event.vehicle and (vehicle := self._context.hub.fleet.vehicles.get(event.vehicle)):
            self._vehicle_changed(vehicle)

    def _command(self, command: Command, _now: float) -> None:
        self._add("commands", str(command.address), lambda: self._context.show_command(command))

    def _transfer(self, transfer: Transfer) -> None:
        now = self._context.hub.now()
        self._add("transfers", str(transfer.address), lambda: transfer.snapshot(now, result=False))

    def _frame(self, record: FrameRecord) -> None:
        self._add("frames", None, lambda: record)

    def _downlink(self, address: int, stream: int, data: bytes) -> None:
        if name := _STREAM_NAMES.get(stream):
            vehicle = str(address)
            self._add(
                "streams", vehicle, lambda: {"vehicle": vehicle, "stream": name, "data_hex": data.hex()}
            )

    def _add(self, topic: TopicName, vehicle: str | None, show: Callable[[], object]) -> None:
        if topic in self.wanted:
            self.logs[topic].append((vehicle, encode(show())))
            self.arrived.set()
