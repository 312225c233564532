"""`groundstation plan`: flight plans between files and aircraft."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Final

import click
from rich.console import Console

from groundstation.cli.remote.connection import (
    confirm_option,
    daemon_options,
    json_option,
    run_with_client,
    talks_to_daemon,
)
from groundstation.cli.remote.plan_check import report, surroundings_in
from groundstation.cli.remote.plan_file import PlanFile, format_of, plan_file_argument, save_plan
from groundstation.cli.remote.transfer import follow_upload, progress_bar
from groundstation.cli.station.config_option import read_config
from groundstation.cli.table import plain_table
from groundstation.client import Client
from groundstation.geo.tiles import HeightAt
from groundstation.plans.checks.changes import upload_of
from groundstation.plans.checks.check import check as check_change
from groundstation.plans.plan import dump_plan
from groundstation.plans.waypoints import FIELDS
from groundstation.schema import Message, PlanCheck
from groundstation.services.geo.files import open_terrain

_COLUMNS: Final = {
    "index": ("Index", "d"),
    "next_index": ("Next", "d"),
    "latitude_deg": ("Latitude", ".7f"),
    "longitude_deg": ("Longitude", ".7f"),
    "altitude_m": ("Altitude m", ".8g"),
}

_config_option = click.option(
    "--config",
    "-c",
    type=Path,
    metavar="FILE",
    envvar="GROUNDSTATION_CONFIG",
    help="Use this configuration's terrain.",
)


@click.group()
def command() -> None:
    """Download, upload, check and convert flight plans."""


@command.command()
@click.argument("vehicle")
@click.argument("file", type=Path, required=False)
@json_option
@talks_to_daemon
async def download(client: Client, vehicle: str, file: Path | None, as_json: bool) -> None:
    """Fetch the aircraft's plan. Show it, or save it in a FILE ending in .json, .csv, .plan or .kml."""
    if file:
        format_of(file)
    with progress_bar("Downloading") as on_progress:
        waypoints = await client.download_plan(vehicle, on_progress)
    if file is None:
        _show(waypoints, as_json)
    else:
        save_plan(file, waypoints)


@command.command()
@click.argument("vehicle")
@plan_file_argument
@confirm_option
@json_option
@talks_to_daemon
async def upload(client: Client, vehicle: str, file: PlanFile, confirm: bool, as_json: bool) -> None:
    """Upload FILE and check the aircraft's echo. Waypoints with other indices stay as they are."""
    waypoints = await file.read_with(client)
    await follow_upload(
        lambda on_progress: client.upload_plan(vehicle, waypoints, confirm=confirm, on_progress=on_progress),
        f"Uploaded {len(waypoints)} waypoints, and the echo matches",
        as_json,
    )


@command.command()
@plan_file_argument
@click.option("--vehicle", metavar="ID", help="Ask the daemon what an upload would do to this aircraft.")
@json_option
@daemon_options
def check(file: PlanFile, vehicle: str | None, as_json: bool, **daemon: Any) -> None:
    """Show FILE as an aircraft would store it, with its length, time, least clearance and any dangers.

    Without --vehicle it needs no daemon, and uses the terrain and the boundary of --config.
    """

    def show(result: PlanCheck) -> None:
        _show(result["waypoints"], as_json)
        report(result)

    async def ask(client: Client) -> None:
        show(await client.check_plan(await file.read_with(client), vehicle))

    if vehicle is not None:
        run_with_client(ask, **daemon)
        return
    surroundings = surroundings_in(read_config(daemon["config"]) if daemon["config"] else None)
    show(check_change(upload_of(file.read(surroundings.terrain)), None, surroundings))


@command.command()
@plan_file_argument
@click.argument("output", type=Path)
@_config_option
def convert(file: PlanFile, output: Path, config: Path | None) -> None:
    """Save FILE in another format. The name of OUTPUT ends in .json, .csv, .plan or .kml."""
    save_plan(output, file.read(_terrain(config)))


def _terrain(config: Path | None) -> HeightAt | None:
    section = read_config(config).terrain if config else None
    return open_terrain(section).height_m if section else None


def _show(waypoints: Sequence[Message], as_json: bool) -> None:
    if as_json:
        click.echo(dump_plan(waypoints, "json"), nl=False)
        return
    rows = [
        [*(format(waypoint[name], style) for name, (_, style) in _COLUMNS.items()), _options(waypoint)]
        for waypoint in waypoints
    ]
    Console().print(plain_table(*(heading for heading, _ in _COLUMNS.values()), "Options", rows=rows))


def _options(waypoint: Message) -> str:
    chosen = [name for name in FIELDS if name not in _COLUMNS and waypoint.get(name)]
    return " ".join(name if waypoint[name] is True else f"{name}={waypoint[name]:g}" for name in chosen)
