"""`groundstation diagnose`: what a real aircraft shows about each of the station's guesses."""

import math
import shutil
import textwrap
from collections import Counter
from typing import Final

import click

from groundstation.cli.remote.connection import DIFFERENT, Failure, note, print_json, talks_to_daemon
from groundstation.client import Client
from groundstation.recording.printable import printable
from groundstation.schema import Diagnosis, Guess

_GUESSES: Final = {
    "poll_flags": "The poll flag is 0x80 and the termination flag 0x40",
    "lost_data_flag": "The lost-data flag is a reserved bit",
    "resync_flag": "The re-sync flag is a reserved bit",
    "link_check": "The aircraft echoes the link check",
    "poll_bytes": "A poll's bytes are left out of the numbering",
    "reply_delay": "Replies come within two turnarounds",
    "packet_sizes": "Packets have the sizes that we know",
    "packet_types": "Packets have the types that we know",
    "fuel_order": "Fuel level and flow are read in the right order",
    "height_datum": "Heights are read in the right datum",
}
_COLOURS: Final = {"confirmed": "green", "contradicted": "red", "not_seen": "yellow"}
_INDENT: Final = " " * 14


def _refuse_nan(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    """click's range lets it through."""
    if value is not None and math.isnan(value):
        raise click.BadParameter("it must be a number")
    return value


@click.command()
@click.argument("address")
@click.option(
    "--field-elevation",
    type=click.FloatRange(-500, 9000),
    callback=_refuse_nan,
    metavar="M",
    help="The aircraft's height above sea level where it stands, in metres. It settles the height datum.",
)
@click.option(
    "--duration",
    type=click.FloatRange(1, 120),
    callback=_refuse_nan,
    metavar="S",
    help="Listen for at least this long. The default is 8.",
)
@click.option("--json", "as_json", is_flag=True, help="Print a report without positions or secrets.")
@talks_to_daemon
async def command(
    client: Client, address: str, field_elevation: float | None, duration: float | None, as_json: bool
) -> None:
    """Test the station's guesses against an aircraft on the bench.

    It listens and asks for a few settings. It sends nothing that moves or changes anything.

    Exits 4 if a guess is contradicted, and 1 if the aircraft was not heard.
    """
    note(f"Listening to aircraft {address}. This takes about 10 s, and longer if something is wrong.")
    report = await client.diagnose(address, field_elevation_m=field_elevation, duration_s=duration)
    if as_json:
        print_json(report)
    elif report["heard"]:
        _print_report(report)
    if not report["heard"]:
        raise Failure(
            f"aircraft {address} was not heard on link {report['link']}; check its power and address, "
            "the radios' channel, and the link's url and flow_control"
        )
    if any(guess["verdict"] == "contradicted" for guess in report["guesses"]):
        raise click.exceptions.Exit(DIFFERENT)


def _print_report(report: Diagnosis) -> None:
    firmware = report["firmware"] or "not known"
    click.echo(
        printable(f"Aircraft {report['vehicle']} on link {report['link']}, firmware {firmware}") + "\n"
    )
    for guess in report["guesses"]:
        _print_guess(guess, report["link"])
    counts = Counter[str](guess["verdict"] for guess in report["guesses"])
    click.echo("\n" + ", ".join(f"{counts[each]} {each.replace('_', ' ')}" for each in _COLOURS) + ".")
    if any(guess["config"] for guess in report["guesses"]):
        click.echo("Change the configuration, restart the daemon, and run this again.")


def _print_guess(guess: Guess, link: str) -> None:
    verdict = click.style(guess["verdict"].replace("_", " ").ljust(len(_INDENT)), _COLOURS[guess["verdict"]])
    click.echo(verdict + printable(_GUESSES.get(guess["name"], guess["name"])))
    text = printable(" ".join(filter(None, (guess["evidence"], guess["advice"]))))
    width = max(40, min(shutil.get_terminal_size().columns, 110))
    click.echo(textwrap.fill(text, width, initial_indent=_INDENT, subsequent_indent=_INDENT))
    if guess["config"]:
        section = f'the [[link]] named "{link}"' if guess["config_section"] == "link" else "[piccolo]"
        click.echo(_INDENT + printable(f"In {section}:"))
        click.secho(f"{_INDENT}    {printable(guess['config'])}", bold=True)
