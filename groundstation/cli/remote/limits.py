"""`groundstation limits`: an aircraft's mission limits."""

import click
from rich.console import Console

from groundstation.cli.remote.connection import (
    confirm_option,
    json_option,
    print_json,
    split_assignments,
    talks_to_daemon,
    typed_value,
)
from groundstation.cli.remote.transfer import follow_upload
from groundstation.cli.table import plain_table
from groundstation.client import Client


@click.group()
def command() -> None:
    """Read and change the timeouts, altitude limits and what ends a flight."""


@command.command()
@click.argument("vehicle")
@json_option
@talks_to_daemon
async def get(client: Client, vehicle: str, as_json: bool) -> None:
    """Read the mission limits from the aircraft."""
    limits = await client.download_limits(vehicle)
    if as_json:
        print_json(limits)
    else:
        Console().print(plain_table("Limit", "Value", rows=limits.items()))


@command.command("set")
@click.argument("vehicle")
@click.argument("assignments", nargs=-1, required=True, metavar="NAME=VALUE...")
@confirm_option
@json_option
@talks_to_daemon
async def set_limits(
    client: Client, vehicle: str, assignments: tuple[str, ...], confirm: bool, as_json: bool
) -> None:
    """Change these limits, and leave the others as they are.

    For example: limits set 1234 altitude_max_m=900 --confirm

    Exits 4 if the aircraft then holds other values.
    """
    changes = {name: typed_value(text) for name, text in split_assignments(assignments).items()}
    await follow_upload(
        lambda on_progress: client.set_limits(vehicle, changes, confirm=confirm, on_progress=on_progress),
        f"Set {', '.join(changes)}, and read the limits back",
        as_json,
    )
