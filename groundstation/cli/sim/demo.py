"""`groundstation demo`: the real daemon, with simulated aircraft."""

import asyncio
import os
import secrets
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import click

from groundstation.cli.api_address import api_address_option
from groundstation.cli.signals import stop_on_signals
from groundstation.cli.sim.demo_fleet import DemoFleet
from groundstation.cli.sim.demo_view import show_fleet
from groundstation.cli.sim.sim import FIRMWARE
from groundstation.cli.station.config_option import BadConfig
from groundstation.config.api import ApiConfig
from groundstation.config.console import ConsoleConfig
from groundstation.core.link.settings import MAX_AIRCRAFT
from groundstation.daemon import Daemon, StartError
from groundstation.logs import start_logging
from groundstation.sim.aircraft.software import FirmwareName
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.probe import try_endpoint


@click.command(context_settings={"show_default": True})
@click.option("--aircraft", type=click.IntRange(1, MAX_AIRCRAFT), default=3, help="How many Piccolos fly.")
@click.option("--loss", type=click.FloatRange(0, 1), default=0.05, help="Share of radio packets lost.")
@click.option(
    "--firmware", type=FIRMWARE, help="For every Piccolo.  [default: 2.0, and 2.2 for the last of several]"
)
@click.option("--prelaunch", is_flag=True, help="Start on the ground.")
@click.option(
    "--speed-up", type=click.IntRange(1, 1000), default=1, help="The Piccolos fly this many times as fast."
)
@click.option("--console", default="127.0.0.1:2000", metavar="HOST:PORT", help="Where consoles connect.")
@click.option("--allow", multiple=True, metavar="NETWORK", help="Who may connect a console, beyond loopback.")
@api_address_option("127.0.0.1:8080")
@click.option("--directory", type=Path, help="Keep state and recordings here.  [default: discard them]")
def command(
    aircraft: int,
    loss: float,
    firmware: FirmwareName | None,
    prelaunch: bool,
    speed_up: int,
    console: str,
    allow: tuple[str, ...],
    api: str,
    directory: Path | None,
) -> None:
    """Fly simulated aircraft over a lossy radio, with no file and no hardware.

    The API's token is GROUNDSTATION_TOKEN if that is set, else a new one.
    """
    token = os.environ.get("GROUNDSTATION_TOKEN") or secrets.token_urlsafe(16)
    try:
        console_config = ConsoleConfig(f"tcp-listen://{console}", allow)
        api_config = ApiConfig(api, token)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    for flag, address in (("--console", console), ("--api", api)):
        if problem := try_endpoint(parse_endpoint(f"tcp-listen://{address}")):
            raise click.ClickException(f"{flag} {address}: {problem}")
    fleet = DemoFleet(aircraft, loss, prelaunch, firmware, speed_up)
    with ExitStack() as stack:
        directory = directory or Path(stack.enter_context(TemporaryDirectory(prefix="groundstation-")))
        click.echo(f"Web console:  {api_config.url}/#token={quote(token, safe='')}")
        click.echo(f"Consoles:     TCP {console}")
        click.echo(f"Clients:      export GROUNDSTATION_TOKEN={token}")
        click.echo("Ctrl-C stops it.")
        # On a terminal the table shows the events, and log lines would only tear it.
        sink = start_logging("critical" if sys.stdout.isatty() and sys.stderr.isatty() else "info")
        stack.callback(sink.flush)
        try:
            asyncio.run(_fly(Daemon(fleet.config(directory, console_config, api_config)), fleet))
        except StartError as error:
            raise BadConfig(str(error)) from None


async def _fly(daemon: Daemon, fleet: DemoFleet) -> None:
    companions = [asyncio.create_task(each) for each in (fleet.run(), show_fleet(daemon.hub))]
    try:
        await daemon.run(stop_on_signals())
    finally:
        for task in companions:
            task.cancel()
        await asyncio.wait(companions)
