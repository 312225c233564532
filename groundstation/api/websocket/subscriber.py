"""One WebSocket client: what it has been told, and what it is told next."""

import asyncio
import itertools
import math
from collections.abc import Callable
from typing import Final

import msgspec
from aiohttp import WSMsgType, web

from groundstation.api.context import Context
from groundstation.api.pacer import encode
from groundstation.api.traffic import show_receiver, show_targets
from groundstation.api.websocket.subscription import Subscription
from groundstation.api.websocket.updates import Updates
from groundstation.schema import TopicName

# With more than this unsent, a client is told nothing new; so what it gets next is the latest.
BACKLOG_BYTES: Final = 32 * 1024
VEHICLES_PER_MESSAGE: Final = 16
ENTRIES_PER_MESSAGE: Final = 64
SNAPSHOT_HISTORY: Final = 100
FRAMES_INTERVAL_S: Final = 0.1
HEARTBEAT_S: Final = 1.0


class Round:
    """One visit to every client. Whatever several of them need is encoded once."""

    def __init__(self, context: Context) -> None:
        self.time = asyncio.get_running_loop().time()
        self._context = context
        self._encoded: dict[object, msgspec.Raw] = {}

    def vehicle(self, vehicle_id: str, messages: bool) -> msgspec.Raw | None:
        if vehicle_id not in self._context.hub.fleet.vehicles:
            return None
        key = (vehicle_id, messages)
        return self._once(key, lambda: self._context.show_vehicle(vehicle_id, messages=messages))

    def station(self) -> msgspec.Raw:
        return self._once("station", self._context.show_station)

    async def traffic(self) -> msgspec.Raw:
        if "traffic" not in self._encoded:
            targets = await show_targets(self._context)
            self._encoded["traffic"] = encode({"receiver": show_receiver(self._context), "targets": targets})
        return self._encoded["traffic"]

    def next_tick(self, interval_s: float) -> float:
        """Clients with the same interval fall due together, and so share their encoding."""
        return (math.floor(self.time / interval_s) + 1) * interval_s

    def _once(self, key: object, show: Callable[[], object]) -> msgspec.Raw:
        if key not in self._encoded:
            self._encoded[key] = encode(show())
        return self._encoded[key]


class Subscriber:
    def __init__(
        self, socket: web.WebSocketResponse, transport: asyncio.Transport, context: Context, updates: Updates
    ) -> None:
        self.socket = socket
        self.transport = transport
        self.subscription = Subscription()
        self.kept_up_at = asyncio.get_running_loop().time()
        self._context = context
        self._updates = updates
        self._asked: Subscription | None = None
        self._places: dict[TopicName, int] = {}
        self._changed: dict[str, None] = {}
        self._vehicles_due = self._frames_due = self._heartbeat_due = 0.0

    @property
    def topics(self) -> tuple[TopicName, ...]:
        return self.subscription.topics + (self._asked.topics if self._asked else ())

    @property
    def has_room(self) -> bool:
        return self.transport.get_write_buffer_size() < BACKLOG_BYTES

    def subscribe(self, subscription: Subscription) -> None:
        self._asked = subscription

    def note_changes(self, vehicles: dict[str, None]) -> None:
        if "vehicles" in self.subscription.topics:
            chosen = self.subscription.vehicles
            self._changed |= {each: None for each in chosen if each in vehicles} if chosen else vehicles

    async def serve(self, visit: Round) -> None:
        """Never waits for the client."""
        if not self.has_room:
            return
        self.kept_up_at = visit.time
        if self._asked:
            subscription, self._asked = self._asked, None
            await self._start(subscription, visit)
        for topic in self._places:
            if topic != "frames":
                await self._send_entries(topic)
        if visit.time >= self._heartbeat_due:
            self._heartbeat_due = visit.next_tick(HEARTBEAT_S)
            await self.send("heartbeat")
            if "station" in self.subscription.topics:
                await self.send("station", station=visit.station())
            if "traffic" in self.subscription.topics:
                await self.send("traffic", traffic=await visit.traffic())
        if self._changed and visit.time >= self._vehicles_due:
            self._vehicles_due = visit.next_tick(1 / self.subscription.rate_hz)
            await self._send_vehicles(visit)
        if "frames" in self._places and visit.time >= self._frames_due:
            self._frames_due = visit.next_tick(FRAMES_INTERVAL_S)
            await self._send_entries("frames")

    async def send(self, kind: str, **content: object) -> None:
        context = self._context
        await context.pacer.breathe()
        message = {"type": kind, "replay": context.is_replay, "time_s": context.hub.now(), **content}
        if not self.socket.closed:
            await self.socket.send_frame(msgspec.json.encode(message), WSMsgType.TEXT)

    async def _start(self, subscription: Subscription, visit: Round) -> None:
        """Places are taken first, so nothing falls between the snapshot and the updates."""
        context, topics, covers = self._context, subscription.topics, subscription.covers
        self.subscription, self._changed = subscription, {}
        self._places = {
            topic: self._places.get(topic, topic_log.end)
            for topic, topic_log in self._updates.logs.items()
            if topic in topics
        }
        self._heartbeat_due = visit.next_tick(HEARTBEAT_S)
        encode_each, now = context.pacer.encode_each, context.hub.now()
        content: dict[str, object] = {}
        if "commands" in topics:
            commands = context.station.commands.recent(SNAPSHOT_HISTORY)
            chosen = [each for each in commands if covers(str(each.address))]
            content["commands"] = await encode_each(chosen, context.show_command)
        if "transfers" in topics:
            transfers = [each for each in context.transfers.recent.values() if covers(str(each.address))]
            content["transfers"] = await encode_each(transfers, lambda each: each.snapshot(now, result=False))
        if "events" in topics:
            events = [each for each in context.alarms.with_recent(SNAPSHOT_HISTORY) if covers(each.vehicle)]
            content["events"] = await encode_each(events, context.show_event)
        if "vehicles" in topics:
            vehicles = filter(covers, context.hub.fleet.vehicles)
            content["vehicles"] = await encode_each(
                vehicles, lambda each: visit.vehicle(each, subscription.messages)
            )
        if "station" in topics:
            content["station"] = visit.station()
        if "traffic" in topics:
            content["traffic"] = await visit.traffic()
        await self.send("snapshot", subscription=subscription, **content)

    async def _send_entries(self, topic: TopicName) -> None:
        topic_log = self._updates.logs[topic]
        end = topic_log.end
        while self._places[topic] < end and self.has_room:
            if (missed := topic_log.start - self._places[topic]) > 0:
                self._places[topic] = topic_log.start
                self._context.counts["missed_updates"] += missed
                await self.send("missed", topic=topic, count=missed)
                continue
            entries = topic_log.read(self._places[topic], ENTRIES_PER_MESSAGE)
            self._places[topic] += len(entries)
            if chosen := [entry for vehicle, entry in entries if self.subscription.covers(vehicle)]:
                await self.send(topic, **{topic: chosen})

    async def _send_vehicles(self, visit: Round) -> None:
        fleet, messages = self._context.hub.fleet.vehicles, self.subscription.messages
        while self._changed and self.has_room:
            batch = list(itertools.islice(self._changed, VEHICLES_PER_MESSAGE))
            for vehicle_id in batch:
                del self._changed[vehicle_id]
            removed = [each for each in batch if each not in fleet]
            vehicles = await self._context.pacer.encode_each(
                (each for each in batch if each in fleet), lambda each: visit.vehicle(each, messages)
            )
            await self.send("vehicles", vehicles=vehicles, removed=removed)
