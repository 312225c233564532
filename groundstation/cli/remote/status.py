"""`groundstation status`: the station and its fleet, once."""

from typing import Any, Final

import click
from rich.console import Console
from rich.text import Text

from groundstation.cli.remote.connection import json_option, print_json, talks_to_daemon
from groundstation.cli.table import cell, fleet_table, plain_table
from groundstation.client import Client
from groundstation.schema import Event, Link, Station, Vehicle

_STYLES: Final = {"info": "", "warning": "yellow", "alarm": "bold red"}


@click.command()
@json_option
@talks_to_daemon
async def command(client: Client, as_json: bool) -> None:
    """Show the links, the vehicles, their alerts and the alarms that nobody has acknowledged."""
    station, vehicles = await client.station(), await client.vehicles()
    alarms = [event for event in await client.events() if event["needs_acknowledgement"]]
    if as_json:
        print_json({"station": station, "vehicles": vehicles, "alarms": alarms})
        return
    console = Console()
    console.print(_heading(station))
    if station["links"]:
        headings = ("Link", "Endpoint", "State", "Answering", "Frames", "Unanswered")
        console.print("", plain_table(*headings, rows=map(_link_row, station["links"])))
    console.print("", fleet_table(vehicles) if vehicles else "No vehicles.")
    for line in _firmware_lines(vehicles):
        console.print(cell(line))
    for vehicle in vehicles:
        for alert in vehicle.get("station_alerts", []):
            console.print(cell(f"NOW     {alert['text']}", _STYLES[alert["severity"]]))
    for alarm in alarms:
        console.print(event_line(alarm, alarm["age_s"]))


def event_line(event: Event, age_s: float, width: int | None = None) -> Text:
    """If `width` is given, the text is cut to fit one line."""
    line, age = (
        cell(f"{event['severity'].upper():7} {event['text']}", _STYLES[event["severity"]]),
        f" ({age_s:.0f} s ago)",
    )
    if width:
        line.truncate(max(1, width - len(age)), overflow="ellipsis")
    return line + age


def _firmware_lines(vehicles: list[Vehicle]) -> list[str]:
    """One line for each firmware and controller among the Piccolos."""
    alike: dict[str, list[str]] = {}
    for vehicle in (each for each in vehicles if each["format"] == "piccolo"):
        text = f"Firmware {vehicle.get('firmware') or 'not known'}"
        if controller := vehicle.get("controller"):
            text += f", controller {controller} version {vehicle['controller_version']}"
        alike.setdefault(text, []).append(vehicle["id"])
    return [f"{text}: {', '.join(ids)}" for text, ids in alike.items()]


def _heading(station: Station) -> Text:
    if replay := station["replay"]:
        place = f"{replay['position_s']:.0f} of {replay['duration_s']:.0f} s"
        return cell(f"REPLAY of {replay['file']}, at {place}", "bold reverse")
    pilot = f"pilot address {station['pilot_address'] or 'none'}"
    manual = ", under MANUAL control" if station["pilot"]["manual"] else ""
    return cell(f"groundstation {station['version']}, up {station['uptime_s']:.0f} s, {pilot}{manual}")


def _link_row(link: Link) -> list[Any]:
    state = cell("open", "green") if link["open"] else cell(f"DOWN: {link['reason']}", "bold red")
    answering = f"{len(link['answering'])} of {len(link['aircraft'])}"
    return [link["name"], link["url"], state, answering, link["frames"], link["unanswered_frames"]]
