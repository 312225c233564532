"""Admits WebSocket clients, and visits them all from one task."""

import asyncio
import socket
import sys
from contextlib import suppress
from typing import Final

from aiohttp import WSCloseCode, WSMessage, WSMsgType, web

from groundstation.api.access import Allowance, offered_protocols
from groundstation.api.context import Context
from groundstation.api.parsing import MAX_JSON_BYTES, convert, parse_object, query_fields
from groundstation.api.problems import Problem
from groundstation.api.websocket.subscriber import HEARTBEAT_S, Round, Subscriber
from groundstation.api.websocket.subscription import MAX_RATE_HZ, Subscription
from groundstation.api.websocket.updates import Updates

PROTOCOL: Final = "groundstation"
# Left to itself the kernel would hold megabytes of old telemetry for a slow client.
KERNEL_BUFFER_BYTES: Final = 64 * 1024
STALLED_S: Final = 60.0
QUIET_ROUND_S: Final = 0.1
CLIENT_MESSAGES_PER_S: Final = 20
GOODBYE_S: Final = 0.5


class WebSockets:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._updates = Updates(context)
        self._subscribers: list[Subscriber] = []
        self._refresh_due = 0.0

    async def run(self) -> None:
        arrived = self._updates.arrived
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(QUIET_ROUND_S if self._subscribers else None):
                    await arrived.wait()
            arrived.clear()
            await self._visit_all()
            await asyncio.sleep(1 / MAX_RATE_HZ)

    async def say_goodbye(self) -> None:
        """Clients learn what became of the last commands before they are closed."""
        await self._visit_all()
        closing = [each.socket.close(code=WSCloseCode.GOING_AWAY) for each in self._subscribers]
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*closing, return_exceptions=True), GOODBYE_S)

    async def handle(self, request: web.Request) -> web.StreamResponse:
        subscription, counts = _subscription_in_query(request), self._context.counts
        if (protocols := offered_protocols(request)) and PROTOCOL not in protocols:
            raise Problem(400, "malformed", f"offer the subprotocol {PROTOCOL!r} too, or none at all")
        # With no limit on the writer, sending never waits. Subscriber.has_room bounds it instead.
        websocket = web.WebSocketResponse(
            protocols=[PROTOCOL],
            compress=False,
            autoping=False,
            max_msg_size=MAX_JSON_BYTES,
            writer_limit=sys.maxsize,
            timeout=GOODBYE_S,
        )
        if not websocket.can_prepare(request) or (transport := request.transport) is None:
            raise Problem(400, "malformed", "this route is a WebSocket; connect with a WebSocket client")
        if counts["websockets"] >= self._context.config.max_websockets:
            raise Problem(429, "too-many-clients", "api.max_websockets is reached")
        counts["websockets"] += 1
        subscriber = Subscriber(websocket, transport, self._context, self._updates)
        try:
            with suppress(OSError):
                sock = transport.get_extra_info("socket")
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, KERNEL_BUFFER_BYTES)
                await websocket.prepare(request)
                self._subscribers.append(subscriber)
                self._subscribe(subscriber, subscription)
                await self._listen(subscriber)
        finally:
            counts["websockets"] -= 1
            self._subscribers = [each for each in self._subscribers if each is not subscriber]
            self._note_topics()
        return websocket

    async def _listen(self, subscriber: Subscriber) -> None:
        allowance = Allowance(CLIENT_MESSAGES_PER_S, 5 * CLIENT_MESSAGES_PER_S)
        async for message in subscriber.socket:
            await self._context.pacer.breathe()
            if not allowance.take():
                await subscriber.socket.close(code=WSCloseCode.POLICY_VIOLATION, message=b"too many messages")
            elif message.type is WSMsgType.PING:
                await subscriber.socket.pong(message.data)
            elif message.type in (WSMsgType.TEXT, WSMsgType.BINARY):
                try:
                    self._subscribe(subscriber, _subscription_in(message))
                except Problem as problem:
                    await subscriber.send("error", code=problem.code, detail=problem.detail)

    def _subscribe(self, subscriber: Subscriber, subscription: Subscription) -> None:
        subscriber.subscribe(subscription)
        self._note_topics()
        self._updates.arrived.set()

    def _note_topics(self) -> None:
        self._updates.wanted = {topic for each in self._subscribers for topic in each.topics}

    async def _visit_all(self) -> None:
        visit, changed = Round(self._context), self._updates.take_changed_vehicles()
        if visit.time >= self._refresh_due:
            # A vehicle that has fallen silent changes too: its age and its link quality.
            self._refresh_due = visit.next_tick(HEARTBEAT_S)
            changed |= dict.fromkeys(self._context.hub.fleet.vehicles)
        for subscriber in list(self._subscribers):
            await self._context.pacer.breathe()
            subscriber.note_changes(changed)
            with suppress(ConnectionError):
                if not subscriber.transport.is_closing():
                    await subscriber.serve(visit)
            if visit.time - subscriber.kept_up_at > STALLED_S:
                subscriber.transport.abort()


def _subscription_in_query(request: web.Request) -> Subscription:
    fields = query_fields(request)
    for name in fields.keys() & {"topics", "vehicles"}:
        fields[name] = [each for each in fields[name].split(",") if each]
    return convert(fields, Subscription, from_text=True)


def _subscription_in(message: WSMessage) -> Subscription:
    fields = parse_object(message.data.encode() if message.type is WSMsgType.TEXT else message.data)
    if fields.pop("type", None) != "subscribe":
        raise Problem(422, "invalid", 'type: the only message is "subscribe"; commands go by POST')
    return convert(fields, Subscription)
