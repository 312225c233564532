"""`groundstation preflight`: whether an aircraft is fit to launch."""

from typing import Final

import click
from rich.console import Console

from groundstation.cli.remote.connection import (
    DIFFERENT,
    OUTCOME_UNKNOWN,
    json_option,
    print_json,
    talks_to_daemon,
)
from groundstation.cli.table import cell, plain_table
from groundstation.client import Client

_STYLES: Final = {"pass": "green", "fail": "bold red", "unknown": "yellow"}
_STATUSES: Final = {"pass": 0, "fail": DIFFERENT, "unknown": OUTCOME_UNKNOWN}
_SUMMARIES: Final = {
    "pass": "passes every check",
    "fail": "FAILS its pre-flight checks",
    "unknown": "fails no check, but some could not be made",
}


@click.command()
@click.argument("vehicle")
@json_option
@talks_to_daemon
async def command(client: Client, vehicle: str, as_json: bool) -> None:
    """Check that an aircraft is fit to launch.

    It judges what the daemon has already heard, and sends nothing over the radio. The exit status is 0 if
    every check passes, 4 if one fails, and 3 if none fails but some could not be made.
    """
    report = await client.preflight(vehicle)
    result = report["result"]
    if as_json:
        print_json(report)
    else:
        rows = [
            (each["name"].replace("_", " "), cell(each["result"], _STYLES[each["result"]]), each["text"])
            for each in report["checks"]
        ]
        console = Console()
        console.print(plain_table("Check", "Result", "Found", rows=rows))
        console.print(cell(f"Aircraft {report['vehicle']} {_SUMMARIES[result]}.", _STYLES[result]))
    if status := _STATUSES[result]:
        raise SystemExit(status)
