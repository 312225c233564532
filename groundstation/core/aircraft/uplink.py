"""Queues one aircraft's commands and stream data, and reports what becomes of them."""

from functools import partial
from typing import Final

from groundstation.core.aircraft.identity import Identity
from groundstation.core.aircraft.waypoint_block import WaypointBlock
from groundstation.core.commands.answers import Answers
from groundstation.core.commands.log import DEFAULT_TTL_S, Command, QueueFull, Tell
from groundstation.core.context import Context
from groundstation.core.fleet.vehicles import Message
from groundstation.core.link.outbox import DeliveryState, Outbox, OutboxItem
from groundstation.core.link.selector import LinkSelector
from groundstation.piccolo.aborts import BLIND, URGENT, could_undo, is_stop, steers
from groundstation.piccolo.framing import GUARANTEED_STREAMS, MAX_DATA, InnerPacket, Stream
from groundstation.piccolo.rules import expects_answer, is_request

# Longer than a round of the longest polling list.
BACKGROUND_TTL_S: Final = 30.0
# All that went up blind is repeated ahead of a later ABORT or parachute, so it must stay short.
BLIND_STEERING_BYTES: Final = 2048
LOSSES: Final = (DeliveryState.EXPIRED, DeliveryState.CANCELLED, DeliveryState.UNKNOWN)


def overtaken_by(stop: Message) -> str:
    return f"an {stop['type']} went ahead of it"


class Uplink:
    def __init__(self, address: int, context: Context, identity: Identity, selector: LinkSelector) -> None:
        self.outbox = Outbox()
        self.lost_bytes = 0
        self._address = address
        self._context = context
        self._identity = identity
        self._selector = selector
        self._undecided: dict[OutboxItem, Command] = {}
        self._answers = Answers(context.commands, context.events)
        self._block = WaypointBlock()
        self._latest_stops: dict[str, tuple[Message, float]] = {}
        self._unreported: dict[tuple[int, str], int] = {}

    @property
    def awaits_answer(self) -> bool:
        return self._answers.awaited

    def queue_command(
        self,
        packet: InnerPacket,
        message: Message,
        source: str,
        ttl_s: float,
        given_at: float,
        now: float,
        tell_console: Tell | None = None,
    ) -> Command:
        data, queue = packet.encode(), self.outbox[Stream.AUTOPILOT]
        urgent = message["type"] in URGENT
        queue.expire(now, now)
        if not queue.has_room(len(data), urgent=urgent):
            raise QueueFull(f"the command queue of aircraft {self._address} is full")
        commands = self._context.commands
        command = commands.open(self._address, message, source, ttl_s, expects_answer(message), given_at)
        command.tell_console = tell_console
        item = OutboxItem(data, partial(self._command_moved, command), given_at + ttl_s, urgent)
        item.blind = urgent or (message["type"] in BLIND and not is_request(message))
        if steers(message) and self._unacknowledged_bytes() >= BLIND_STEERING_BYTES:
            item.blind = False
        item.never_resend = message["type"] == "SYSTEM_RESET"
        self._undecided[item] = command
        if tell_console:
            self._block.add(item, command)
        if stop := self.stop_ahead_of(message, given_at):
            self._command_moved(command, item, DeliveryState.CANCELLED, overtaken_by(stop), now)
            return command
        queue.put(item)
        queue.expire(now, now)
        if item.blind and steers(message):
            # Sent alone, a TRACK would turn to a waypoint that was to be changed, or be undone later.
            for earlier in queue.items:
                earlier.blind |= steers(self._undecided[earlier].message)
        if is_stop(message) and command.undecided:
            self.cancel_overtaken(message, given_at, now)
        return command

    def stop_ahead_of(self, message: Message, given_at: float) -> Message | None:
        """The ABORT or ENGINE_KILL that a command would undo, if it was given first but held up."""
        stops = self._latest_stops.values()
        return next((stop for stop, time in stops if given_at < time and could_undo(stop, message)), None)

    def cancel_overtaken(self, stop: Message, given_at: float, now: float) -> None:
        """Cancel what would run after this ABORT or ENGINE_KILL and could undo it."""
        self._latest_stops[stop["type"]] = stop, given_at
        self.outbox[Stream.AUTOPILOT].discard(
            DeliveryState.CANCELLED, overtaken_by(stop), now, partial(self._could_undo, stop)
        )

    def withdraw_overtaken(self, stop: Message, now: float) -> None:
        """A broadcast is outside the stream's order, so it also overtakes what may have to be resent."""
        for session in self._selector.sessions.values():
            session.senders[Stream.AUTOPILOT].withdraw(
                partial(self._could_undo, stop), overtaken_by(stop), now
            )

    def request_in_background(self, message: Message, now: float) -> Command:
        """Ask the aircraft something in its ordinary turn. The caller watches the state, and asks again."""
        data, queue = self._identity.catalogue.encode(message), self.outbox[Stream.AUTOPILOT]
        command = Command("", self._address, message, "station", now, BACKGROUND_TTL_S, True, background=True)
        item = OutboxItem(
            data, partial(self._command_moved, command), now + BACKGROUND_TTL_S, background=True
        )
        if not queue.has_room(len(data)):
            command.state, command.reason = DeliveryState.EXPIRED, "the command queue is full"
            return command
        self._undecided[item] = command
        queue.put(item)
        self._context.watched.add(self._address)
        return command

    def queue_data(self, stream: int, data: bytes, given_at: float) -> None:
        queue = self.outbox[stream]
        if not queue.has_room(len(data)):
            raise QueueFull(f"the queue of stream {stream} to aircraft {self._address} is full")
        life_s = float("inf") if stream in GUARANTEED_STREAMS else DEFAULT_TTL_S
        for start in range(0, len(data), MAX_DATA):
            piece = data[start : start + MAX_DATA]
            queue.put(OutboxItem(piece, partial(self._data_moved, stream), given_at + life_s))

    def take_reply(self, reply: Message, now: float) -> None:
        self._answers.take(reply, now)

    def tick(self, now: float) -> None:
        for queue in self.outbox.values():
            queue.expire(now, now)
        self._report_losses(now)

    def drop_payload(self, reason: str, now: float) -> None:
        for stream in (Stream.PAYLOAD, Stream.PAYLOAD2):
            if self.outbox[stream].items:
                self.outbox[stream].discard(DeliveryState.EXPIRED, reason, now)

    def cancel_all(self, reason: str, now: float) -> None:
        for queue in self.outbox.values():
            queue.discard(DeliveryState.CANCELLED, reason, now)
        self._report_losses(now)

    def _could_undo(self, stop: Message, item: OutboxItem) -> bool:
        return could_undo(stop, self._undecided[item].message)

    def _unacknowledged_bytes(self) -> int:
        active = self._selector.active
        return active.senders[Stream.AUTOPILOT].unacknowledged if active else 0

    def _command_moved(
        self, command: Command, item: OutboxItem, state: DeliveryState, reason: str, now: float
    ) -> None:
        if state is not DeliveryState.SENT:
            self._undecided.pop(item, None)
            self._block.note_decided(item, state is DeliveryState.DELIVERED, now)
        if state is DeliveryState.SENT and self._selector.active:
            command.link = self._selector.active.settings.name
        elif state is DeliveryState.DELIVERED:
            self._answers.expect(command, now)
        self._context.commands.advance(command, state, reason, now)
        if state in LOSSES and not command.background:
            text = f"{command.message['type']} to {self._address} is {state}: {reason}"
            self._context.events.emit_sparingly(f"command_{state}", "warning", text, now, str(self._address))
            if command.tell_console:
                command.tell_console(text)

    def _data_moved(
        self, stream: int, item: OutboxItem, state: DeliveryState, reason: str, now: float
    ) -> None:
        if state in LOSSES:
            self.lost_bytes += len(item.data)
            self._unreported[stream, reason] = self._unreported.get((stream, reason), 0) + len(item.data)

    def _report_losses(self, now: float) -> None:
        while self._unreported:
            (stream, reason), size = self._unreported.popitem()
            text = f"Up to {size} bytes of stream {stream} did not reach {self._address}: {reason}"
            self._context.events.emit("uplink_data_lost", "warning", text, now, str(self._address))
