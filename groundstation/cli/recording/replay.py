"""`groundstation replay`: a recorded flight, served as if by a station."""

import asyncio
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Final

import click
import structlog

from groundstation.api.credentials import CredentialsError, read_token
from groundstation.api.service import ApiService
from groundstation.cli.api_address import api_address_option
from groundstation.cli.recording import flight_input
from groundstation.cli.recording.flight_input import clock, elapsed_time, tell
from groundstation.cli.signals import stop_on_signals
from groundstation.config.api import ApiConfig
from groundstation.config.console import ConsoleConfig
from groundstation.core.station import Station
from groundstation.daemon import STOP_S
from groundstation.logs import start_logging
from groundstation.recording.history import History
from groundstation.services.consoles.service import ConsoleGroup, ConsoleService
from groundstation.services.host.event_log import log_events_and_commands
from groundstation.services.host.supervision import Service, supervise
from groundstation.services.hub import Hub
from groundstation.services.recording.replay import ReplayNotice, ReplayService, ReplayStationStream
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.probe import try_endpoint

# Not the daemon's ports: a console that reconnects by itself must not find a replay in its place.
DEFAULT_CONSOLE: Final = "tcp-listen://127.0.0.1:2100"
DEFAULT_API: Final = "127.0.0.1:8180"

log = structlog.get_logger()


@click.command()
@flight_input.inputs_argument
@click.option("--speed", type=float, default=1.0, show_default=True, help="Times real time.")
@click.option("--start", type=elapsed_time, metavar="TIME", default="0", help="90 or 1:30 into the flight.")
@click.option("--paused", is_flag=True, help="Wait to be resumed through the API or the web console.")
@click.option("--console", default=DEFAULT_CONSOLE, show_default=True, metavar="URL", help="For consoles.")
@click.option("--allow", multiple=True, metavar="NETWORK", help="Consoles to admit, if not on loopback.")
@api_address_option(DEFAULT_API)
@click.option("--token-file", type=Path, metavar="FILE", help="The API's token. [default: a new one, shown]")
@flight_input.tel_config_option
def command(
    inputs: Sequence[Path],
    speed: float,
    start: float,
    paused: bool,
    console: str,
    allow: tuple[str, ...],
    api: str,
    token_file: Path | None,
    config_path: Path | None,
) -> None:
    """Play recordings or a .tel file to consoles and the API. No link is opened, and nothing can be sent."""
    try:
        console_config, api_config = ConsoleConfig(console, allow, read_only=True), ApiConfig(api)
        token = read_token(token_file) if token_file else secrets.token_hex(16)
    except (ValueError, CredentialsError) as error:
        raise click.UsageError(str(error)) from None
    flight = flight_input.open_flight(inputs, config_path)
    with flight_input.failures_explained(), flight_input.progress_bar("Reading", flight) as on_progress:
        history = History(flight, on_progress)
    hub = Hub(Station())
    replay = ReplayService(flight, history, hub)
    try:
        replay.control(speed, paused, start)
    except ValueError as error:
        raise click.UsageError(f"--{error}".replace("position_s", "start")) from None
    for flag, endpoint in (("--console", parse_endpoint(console)), ("--api", api_config.endpoint)):
        if endpoint.listens and (problem := try_endpoint(endpoint)):
            raise click.ClickException(f"{flag}: {problem}")

    tell(f"REPLAY of {replay.snapshot()['file']} ({clock(history.duration_s)}): this is not a live flight")
    tell(f"Consoles: {console}")
    if token_file:
        # Not shown: it may be that of a live station too.
        tell(f"Web console: {api_config.url}/ (sign in with the token in {token_file})")
    else:
        tell(f"Web console: {api_config.url}/#token={token}")
        tell(f"Clients: export GROUNDSTATION_URL={api_config.url} GROUNDSTATION_TOKEN={token}")
    sink = start_logging()
    try:
        asyncio.run(_serve(hub, replay, console_config, ApiService(api_config, hub, token)))
    finally:
        sink.flush()


async def _serve(hub: Hub, replay: ReplayService, console: ConsoleConfig, api: ApiService) -> None:
    stop = stop_on_signals()
    log_events_and_commands(hub.station)
    consoles = ConsoleGroup(hub, ReplayStationStream(hub.station))
    services: dict[str, Service] = {
        "console": ConsoleService(console, consoles),
        "api": api,
        "notice": ReplayNotice(consoles),
        "replay": replay,
    }
    tasks = [asyncio.create_task(supervise(name, each, hub)) for name, each in services.items()]
    log.info("replay started", **replay.snapshot())
    await stop.wait()
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks, timeout=STOP_S)
    log.info("replay stopped")
