"""A run of commands to one aircraft, and the waits for what they bring back."""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Final

from groundstation.core.aircraft.uplink import LOSSES
from groundstation.core.commands.log import Command, QueueFull
from groundstation.core.fleet.vehicles import Message, Vehicle
from groundstation.core.link.outbox import DeliveryState
from groundstation.services.hub import Hub

# How long a command may take to arrive, and then its answer.
PATIENCE_S: Final = 10.0
RECHECK_S: Final = 0.1


class TransferError(Exception):
    """The text says what went wrong, and what state the aircraft is left in."""


class Exchange:
    def __init__(self, hub: Hub, address: int, source: str) -> None:
        self.now = hub.now
        # When the latest of its commands first went on the air.
        self.sent_at = hub.now()
        self.on_waypoint: Callable[[Message], None] = lambda _: None
        self._station = hub.station
        self._address = address
        self._source = source
        self._changed = asyncio.Event()

    @contextmanager
    def listening(self) -> Iterator[None]:
        with ExitStack() as stack:
            stack.callback(self._station.commands.changed.subscribe(self._command_changed))
            stack.callback(self._station.fleet.updated.subscribe(self._heard))
            yield

    async def deliver(self, messages: Sequence[Message], deadline: float) -> list[Command]:
        """Return once the aircraft has acknowledged them all. None of them leaves after `deadline`."""
        commands = [await self._queue(message, deadline) for message in messages]
        while any(command.undecided for command in commands):
            await self._wait()
        for command in commands:
            if command.state in LOSSES:
                raise TransferError(f"{command.message['type']} is {command.state}: {command.reason}")
        return commands

    async def ask(self, message: Message) -> Message:
        [command] = await self.deliver([message], self.now() + PATIENCE_S)
        await self.wait_for(lambda: command.answer is None)
        if command.answer is None:
            raise TransferError(f"the aircraft received {message['type']}, but did not answer it")
        return command.answer

    async def wait_for(self, missing: Callable[[], int]) -> None:
        """Return when nothing is missing, or when no more of it comes."""
        fewest, deadline = missing(), self.now() + PATIENCE_S
        while fewest and self.now() < deadline:
            await self._wait()
            if missing() < fewest:
                fewest, deadline = missing(), self.now() + PATIENCE_S

    async def _queue(self, message: Message, deadline: float) -> Command:
        while (now := self.now()) < deadline:
            with suppress(QueueFull):
                return self._station.command(
                    self._address, message, self._source, now, ttl_s=deadline - now, confirm=True
                )
            await self._wait()
        raise TransferError(f"the link was too slow or too busy to send {message['type']} in time")

    async def _wait(self) -> None:
        self._changed.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(RECHECK_S):
                await self._changed.wait()

    def _command_changed(self, command: Command, now: float) -> None:
        if command.source == self._source and command.state is DeliveryState.SENT:
            self.sent_at = now
        if command.address == self._address:
            self._changed.set()

    def _heard(self, vehicle: Vehicle, message: Message, _now: float) -> None:
        if vehicle.id == str(self._address) and message["type"] == "WAYPOINT" and "index" in message:
            self.on_waypoint(message)
            self._changed.set()
