"""`groundstation watch`: the fleet, live."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Final

import click
from rich.console import Console
from rich.live import Live

from groundstation.cli.remote.connection import json_option, print_json, talks_to_daemon
from groundstation.cli.remote.screen import Screen
from groundstation.client import Client, Unreachable
from groundstation.schema import Message, TopicName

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


async def _show(messages: AsyncIterator[Message]) -> None:
    console, screen = Console(), Screen()
    if not console.is_terminal:
        async for message in messages:
            screen.take(message)
            if message["type"] in ("snapshot", "heartbeat", "disconnected"):
                console.print(screen.render(console.width))
        return
    with Live(console=console) as live:
        async for message in messages:
            screen.take(message)
            # The last line is left to the cursor.
            live.update(screen.render(console.width, console.height - 1))
