"""`groundstation watch`: the fleet, live."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any, Final

import click
from rich.console import Console, Group
from rich.live import Live

from groundstation.cli.remote.connection import json_option, print_json, talks_to_daemon
from groundstation.cli.remote.status import event_line
from groundstation.cli.table import cell, fleet_table
from groundstation.client import Client, Unreachable
from groundstation.schema import Event, Message, TopicName

EVENT_LINES: Final = 6
RECONNECT_S: Final = 1.0


@click.command()
@click.argument("vehicles", nargs=-1)
@click.option(
    "--rate", type=click.FloatRange(0.1, 50), default=2.0, show_default=True, help="Updates a second."
)
@json_option
@talks_to_daemon
async def command(client: Client, vehicles: tuple[str, ...], rate: float, as_json: bool) -> None:
    """Follow all vehicles, or those named, until Ctrl-C. With --json, print one message a line."""
    topics: list[TopicName] = ["vehicles", "events", "commands"] if as_json else ["vehicles", "events"]
    messages = _through_restarts(client, topics, vehicles, rate)
    with suppress(asyncio.CancelledError):
        if as_json:
            async for message in messages:
                print_json(message, indent=None)
        else:
            await _show(messages)


async def _through_restarts(
    client: Client, topics: list[TopicName], vehicles: tuple[str, ...], rate_hz: float
) -> AsyncIterator[Message]:
    was_ever_connected = False
    while True:
        is_connected = False
        try:
            async for message in client.watch(topics, vehicles, rate_hz=rate_hz):
                was_ever_connected = is_connected = True
                yield message
        except Unreachable as error:
            if not was_ever_connected:
                raise
            if is_connected:
                yield {"type": "disconnected", "detail": str(error)}
        await asyncio.sleep(RECONNECT_S)


class Screen:
    def __init__(self) -> None:
        self._vehicles: dict[str, Any] = {}
        self._events: dict[int, tuple[Event, float]] = {}
        self._latest: Message = {}

    def take(self, message: Message) -> None:
        self._latest = message
        if message["type"] == "snapshot":
            self._vehicles, self._events = {}, {}
        self._vehicles |= {vehicle["id"]: vehicle for vehicle in message.get("vehicles", ())}
        for vehicle_id in message.get("removed", ()):
            self._vehicles.pop(vehicle_id, None)
        for event in message.get("events", ()):
            self._events[event["id"]] = (event, message["time_s"] - event["age_s"])
        self._events = dict(sorted(self._events.items())[-EVENT_LINES:])

    def render(self) -> Group:
        if self._latest["type"] == "disconnected":
            return Group(cell(f"NO DATA: {self._latest['detail']}. Trying again.", "bold red"))
        banner = [cell("REPLAY", "bold reverse")] if self._latest["replay"] else []
        events = [event_line(event, self._latest["time_s"] - time) for event, time in self._events.values()]
        return Group(*banner, fleet_table(self._vehicles.values()), "", *events)


async def _show(messages: AsyncIterator[Message]) -> None:
    console, screen = Console(), Screen()
    if not console.is_terminal:
        async for message in messages:
            screen.take(message)
            if message["type"] in ("snapshot", "heartbeat", "disconnected"):
                console.print(screen.render())
        return
    with Live(console=console) as live:
        async for message in messages:
            screen.take(message)
            live.update(screen.render())
