"""A run of commands to one aircraft, and the waits for what they bring back.

A transfer is a generator. It yields whenever it has to wait, and is resumed on the station's next tick.
"""

from collections.abc import Callable, Generator, Iterable
from typing import Final, TypeVar

from groundstation.core.aircraft.aircraft import Aircraft
from groundstation.core.aircraft.uplink import LOSSES
from groundstation.core.commands.log import Command, QueueFull
from groundstation.core.fleet.vehicles import Message
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.transfers.aircraft_cache import AircraftCache
from groundstation.core.transfers.blocks import Blocks
from groundstation.piccolo.rules import is_request
from groundstation.piccolo.waypoints import in_spelling_of
from groundstation.schema import TransferResult

# How long a command may take to arrive, and then its answer.
PATIENCE_S: Final = 10.0
OBJECTION_DOUBT_S: Final = 1.0

T = TypeVar("T")
Steps = Generator[None, None, T]
# Queues a message, with its time to live and the time now.
Send = Callable[[Message, float, float], Command]


class TransferError(Exception):
    """The text says what went wrong, and what state the aircraft is left in."""


class Interrupted(TransferError):
    """The link did not carry a command or its answer in time."""


class Unanswered(Interrupted):
    """The aircraft acknowledged a command, but no answer came."""


class Objected(TransferError):
    """The aircraft answered with an error text."""


class Amended(TransferError):
    """The aircraft holds something other than what was sent."""

    def __init__(self, reason: str, result: TransferResult) -> None:
        super().__init__(reason)
        self.result = result


class Exchange:
    """Whoever runs the steps keeps `now` current, and reports to `hear` and `follow`."""

    def __init__(self, aircraft: Aircraft, cache: AircraftCache, blocks: Blocks, send: Send, now: float):
        self.aircraft = aircraft
        self.cache = cache
        self.blocks = blocks
        self.now = now
        self.patience_s = PATIENCE_S
        self.progress = (0, 0)
        self.warnings: list[str] = []
        # What to tell the operator of the aircraft's state, if the steps are cut short from outside.
        self.if_cut_short: Callable[[], str | None] = lambda: None
        self.on_message: Callable[[Message], None] = lambda _: None
        # The aircraft got a command of this exchange at this time or later.
        self.reached_at = now
        # The types of the commands, requests apart, that others have given this aircraft meanwhile.
        self.changed_by_others: set[str] = set()
        self._send = send
        self._sending = False
        self._sent_at: dict[Command, float | None] = {}

    def hear(self, message: Message) -> None:
        if "payload_hex" not in message:
            self.on_message(message)

    def follow(self, command: Command, now: float) -> None:
        """Take note of a change in any command to this aircraft."""
        if command not in self._sent_at:
            if command.state is DeliveryState.QUEUED and not (self._sending or is_request(command.message)):
                self.changed_by_others.add(command.message["type"])
        elif command.state is DeliveryState.SENT and self._sent_at[command] is None:
            self._sent_at[command] = now
        elif command.state is DeliveryState.DELIVERED:
            self.reached_at = max(self.reached_at, self._sent_at[command] or self.reached_at)

    def queue(self, message: Message, deadline: float) -> Steps[Command]:
        """Wait for room in the queue. The command does not leave after `deadline`."""
        while self.now < deadline:
            if command := self._try_to_send(message, deadline):
                return command
            yield
        raise Interrupted(f"the link was too slow or too busy to send {message['type']} in time")

    def deliver(self, message: Message) -> Steps[Command]:
        """Return once the aircraft has acknowledged it."""
        command = yield from self.queue(message, self.now + self.patience_s)
        while undelivered([command]):
            yield
        return command

    def ask(self, message: Message) -> Steps[Message]:
        command = yield from self.deliver(message)
        yield from self.wait_for(lambda: not (command.answer or command.objection))
        # A text that was about something else is followed by the answer.
        yield from self.wait_for(lambda: bool(command.objection), OBJECTION_DOUBT_S)
        if command.answer:
            return command.answer
        raise_objection([command])
        raise Unanswered(f"the aircraft received {message['type']}, but did not answer it")

    def wait_for(self, missing: Callable[[], int], patience_s: float | None = None) -> Steps[None]:
        """Return when nothing is missing, or when no more of it comes."""
        patience_s = patience_s or self.patience_s
        fewest, deadline = missing(), self.now + patience_s
        while fewest and self.now < deadline:
            yield
            if missing() < fewest:
                fewest, deadline = missing(), self.now + patience_s

    def _try_to_send(self, message: Message, deadline: float) -> Command | None:
        self._sending = True
        try:
            command = self._send(
                in_spelling_of(self.aircraft.firmware, message), deadline - self.now, self.now
            )
        except QueueFull:
            return None
        finally:
            self._sending = False
        self._sent_at[command] = None
        return command


def raise_objection(commands: Iterable[Command]) -> None:
    for command in commands:
        if command.objection:
            raise Objected(f"the aircraft objected: {command.objection}")


def undelivered(commands: Iterable[Command]) -> int:
    """How many are still on their way. Raises TransferError if one of them will never be acknowledged."""
    count = 0
    for command in commands:
        if command.state in LOSSES:
            error = TransferError if command.state is DeliveryState.CANCELLED else Interrupted
            raise error(f"{command.message['type']} is {command.state}: {command.reason}")
        count += command.undecided
    return count
