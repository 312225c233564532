"""`groundstation plan`: flight plans between files and aircraft."""

from collections.abc import Sequence
from pathlib import Path
from typing import Final

import click
from rich.console import Console

from groundstation.cli.remote.connection import (
    confirm_option,
    json_option,
    note,
    read_file,
    talks_to_daemon,
    write_file,
)
from groundstation.cli.remote.transfer import follow_upload, progress_bar
from groundstation.cli.table import plain_table
from groundstation.client import Client
from groundstation.piccolo import rules
from groundstation.plans.plan import FIELDS, dump_plan, parse_plan
from groundstation.schema import Message

_COLUMNS: Final = {
    "index": ("Index", "d"),
    "next_index": ("Next", "d"),
    "latitude_deg": ("Latitude", ".7f"),
    "longitude_deg": ("Longitude", ".7f"),
    "altitude_m": ("Altitude m", ".8g"),
}


@click.group()
def command() -> None:
    """Download, upload and check flight plans, as JSON or CSV."""


@command.command()
@click.argument("vehicle")
@click.argument("file", type=Path, required=False)
@json_option
@talks_to_daemon
async def download(client: Client, vehicle: str, file: Path | None, as_json: bool) -> None:
    """Fetch the aircraft's plan. Show it, or save it in FILE: as CSV if the name ends in .csv."""
    with progress_bar("Downloading") as on_progress:
        waypoints = await client.download_plan(vehicle, on_progress)
    if file is None:
        _show(waypoints, as_json)
    else:
        write_file(file, dump_plan(waypoints, "csv" if file.suffix.lower() == ".csv" else "json"))
        note(f"Saved {len(waypoints)} waypoints in {file}")


@command.command()
@click.argument("vehicle")
@click.argument("file", type=Path)
@confirm_option
@json_option
@talks_to_daemon
async def upload(client: Client, vehicle: str, file: Path, confirm: bool, as_json: bool) -> None:
    """Upload FILE and check the aircraft's echo. Waypoints with other indices stay as they are."""
    waypoints = read_file(file, parse_plan)
    await follow_upload(
        lambda on_progress: client.upload_plan(vehicle, waypoints, confirm=confirm, on_progress=on_progress),
        f"Uploaded {len(waypoints)} waypoints, and the echo matches",
        as_json,
    )


@command.command()
@click.argument("file", type=Path)
@json_option
def check(file: Path, as_json: bool) -> None:
    """Show FILE as an aircraft would store it. It needs no daemon."""
    waypoints = read_file(file, parse_plan)
    _show(waypoints, as_json)
    for waypoint in waypoints:
        for warning in rules.warnings(waypoint):
            note(f"Warning: {warning}")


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
    chosen = [name for name in FIELDS if name not in _COLUMNS and waypoint[name]]
    return " ".join(name if waypoint[name] is True else f"{name}={waypoint[name]:g}" for name in chosen)
