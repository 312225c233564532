"""`groundstation params`: the controller's parameters, by name."""

import re
from pathlib import Path

import click
from rich.console import Console

from groundstation.cli.remote.connection import (
    BAD_INPUT,
    DIFFERENT,
    Failure,
    confirm_option,
    json_option,
    note,
    print_json,
    read_file,
    split_assignments,
    talks_to_daemon,
    typed_value,
    write_file,
)
from groundstation.cli.remote.transfer import differences_table, follow_upload, progress_bar
from groundstation.cli.table import plain_table
from groundstation.client import Client
from groundstation.piccolo.parameters import (
    CATEGORIES,
    NAMED,
    NUMBERED_NAME,
    PARAMETERS,
    Values,
    controller_of,
    dump_backup,
    find,
    parse_backup,
)
from groundstation.wire.layout import unknown_name


@click.group()
def command() -> None:
    """Read, set, back up, compare and restore the controller's parameters."""


@command.command()
@click.argument("vehicle")
@click.argument("names", nargs=-1)
@json_option
@talks_to_daemon
async def get(client: Client, vehicle: str, names: tuple[str, ...], as_json: bool) -> None:
    """Show all parameters, or those with these NAMES or in these categories."""
    for name in names:
        if name not in PARAMETERS and name not in CATEGORIES and not re.fullmatch(NUMBERED_NAME, name):
            raise Failure(unknown_name(name, [*PARAMETERS, *CATEGORIES], "parameter"), BAD_INPUT)
    held = await _download(client, vehicle)
    values = {
        name: value
        for name, value in held.items()
        if not names or name in names or name.partition(".")[0] in names
    }
    if not values:
        raise Failure(f"the aircraft has {controller_of(held)}, and no such parameter", BAD_INPUT)
    if as_json:
        print_json(values)
    else:
        rows = [(name, value, find(name).unit) for name, value in values.items()]
        Console().print(plain_table("Parameter", "Value", "Unit", rows=rows))


@command.command("set")
@click.argument("vehicle")
@click.argument("assignments", nargs=-1, required=True, metavar="NAME=VALUE...")
@confirm_option
@json_option
@talks_to_daemon
async def set_values(
    client: Client, vehicle: str, assignments: tuple[str, ...], confirm: bool, as_json: bool
) -> None:
    """Set parameters and check the echo. Exits 4 if the controller amends one."""
    values = {name: typed_value(text) for name, text in split_assignments(assignments).items()}
    await _upload(client, vehicle, values, confirm, as_json)


@command.command()
@click.argument("vehicle")
@click.argument("file", type=Path)
@talks_to_daemon
async def backup(client: Client, vehicle: str, file: Path) -> None:
    """Save every parameter in FILE."""
    values = await _download(client, vehicle)
    write_file(file, dump_backup(values))
    note(f"Saved {len(values)} parameters in {file}")


@command.command()
@click.argument("vehicle")
@click.argument("file", type=Path)
@json_option
@talks_to_daemon
async def compare(client: Client, vehicle: str, file: Path, as_json: bool) -> None:
    """List the parameters in FILE that the aircraft has otherwise. Exits 4 if there are any."""
    values = read_file(file, parse_backup)
    with progress_bar("Reading") as on_progress:
        differences = await client.compare_parameters(vehicle, values, on_progress)
    if as_json:
        print_json(differences)
    else:
        Console().print(differences_table(differences) if differences else f"All {len(values)} are the same")
    if differences:
        raise SystemExit(DIFFERENT)


@command.command()
@click.argument("vehicle")
@click.argument("file", type=Path)
@confirm_option
@json_option
@talks_to_daemon
async def restore(client: Client, vehicle: str, file: Path, confirm: bool, as_json: bool) -> None:
    """Set the parameters in FILE and check the echo. Exits 4 if the controller amends one."""
    await _upload(client, vehicle, read_file(file, parse_backup), confirm, as_json)


async def _download(client: Client, vehicle: str) -> Values:
    with progress_bar("Reading") as on_progress:
        values = await client.download_parameters(vehicle, on_progress)
    if (controller := controller_of(values)) != NAMED:
        note(f"The aircraft has {controller}, whose parameter names are not known, so they go by number")
    return values


async def _upload(client: Client, vehicle: str, values: Values, confirm: bool, as_json: bool) -> None:
    await follow_upload(
        lambda on_progress: client.set_parameters(vehicle, values, confirm=confirm, on_progress=on_progress),
        f"Set {len(values)} of the parameters, and the echo matches",
        as_json,
    )
