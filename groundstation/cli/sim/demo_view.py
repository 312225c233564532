"""The demo's fleet table. It is drawn in a thread, so a slow terminal cannot delay a frame."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Final

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from groundstation.cli.table import fleet_table
from groundstation.recording.printable import printable
from groundstation.services.hub import Hub
from groundstation.transports.threads import in_thread

TERMINAL_INTERVAL_S: Final = 0.5
PIPE_INTERVAL_S: Final = 2.0
PIPE_WIDTH: Final = 120
EVENTS_SHOWN: Final = 3
STYLES: Final = {"info": "dim", "warning": "yellow", "alarm": "bold red"}


async def show_fleet(hub: Hub) -> None:
    console = Console()
    if not console.is_terminal:
        await _draw_forever(hub, Console(width=PIPE_WIDTH).print, PIPE_INTERVAL_S)
    with Live(console=console, auto_refresh=False, redirect_stderr=False) as live:
        await _draw_forever(hub, partial(live.update, refresh=True), TERMINAL_INTERVAL_S)


async def _draw_forever(hub: Hub, draw: Callable[[Group], None], interval_s: float) -> None:
    while True:
        await asyncio.sleep(interval_s)
        now = hub.now()
        vehicles = [hub.station.vehicle_snapshot(each, now, messages=False) for each in hub.fleet.vehicles]
        await in_thread(partial(draw, Group(fleet_table(vehicles), _ground(hub, now), *_events(hub))))


def _ground(hub: Hub, now: float) -> Text:
    pilot = hub.station.pilot.snapshot(now)
    sticks = "manual" if pilot["manual"] else "live, autopilot flying" if pilot["live"] else "absent"
    corrections = sum(link.corrections.sent for link in hub.station.links.values())
    consoles = len(hub.status["consoles"]()["connected"])
    return Text(f"Pilot: {sticks}   Corrections sent: {corrections}   Consoles: {consoles}")


def _events(hub: Hub) -> list[Text]:
    latest = list(hub.events.recent)[-EVENTS_SHOWN:]
    return [Text(printable(event.text), STYLES[event.severity]) for event in latest]
