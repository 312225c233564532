"""`groundstation info`: a flight in a few tables."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.table import Column, Table

from groundstation.cli.recording import flight_input
from groundstation.cli.recording.flight_input import clock
from groundstation.cli.table import datum_text
from groundstation.recording.overview import Overview
from groundstation.recording.printable import printable

Row = dict[str, Any]


def _number(key: str) -> Callable[[Row], str]:
    return lambda row: "" if row[key] is None else f"{row[key]:.1f}"


def _top(vehicle: Row) -> str:
    top_m = vehicle["max_height_m"]
    return "" if top_m is None else f"{top_m:.1f} {datum_text(vehicle['max_height_datum'])}"


def _moment(name: str) -> Callable[[Row], str]:
    def show(flight: Row) -> str:
        if flight[f"{name}_s"] is None:
            return "not recorded"
        utc = flight[f"{name}_utc"]
        return clock(flight[f"{name}_s"]) + (f"\n{utc[11:19]} UTC" if utc else "")

    return show


def _fuel(flight: Row) -> str:
    if flight["fuel_used_kg"] is not None:
        return f"{flight['fuel_used_kg']:.3f} kg"
    return "" if flight["charge_used_wh"] is None else f"{flight['charge_used_wh']:.0f} Wh"


def _ratios(link: Row) -> str:
    return "\n".join(f"{address}: {ratio}%" for address, ratio in link["mean_ack_ratio_percent"].items())


# For each list of the report: its columns, each a key or a function of the row.
_TABLES: dict[str, dict[str, str | Callable[[Row], str]]] = {
    "vehicles": {
        "Vehicle": "id",
        "Format": lambda row: printable(f"{row['format']} {row.get('firmware', '')}".strip()),
        "Heard": lambda row: f"{clock(row['first_s'])} to {clock(row['last_s'])}",
        "Messages": "messages",
        "Outages": "outages",
        "Top m": _top,
        "Top ground m/s": _number("max_ground_speed_mps"),
        "Low V": _number("min_voltage_v"),
    },
    "flights": {
        "Vehicle": "vehicle",
        "Take-off": _moment("take_off"),
        "Landing": _moment("landing"),
        "In the air": lambda row: clock(row["duration_s"]),
        "Distance": lambda row: f"{row['distance_m'] / 1000:.1f} km",
        "Fuel used": _fuel,
    },
    "links": {
        "Link": "name",
        "Frames": "frames",
        "Unanswered": "unanswered_frames",
        "Packets in": "packets_in",
        "Bad": "bad_packets",
        "Answered": _ratios,
    },
    "longest_outages": {
        "Vehicle": "vehicle",
        "From": lambda row: clock(row["start_s"]),
        "Seconds": _number("duration_s"),
        "Ended": lambda row: "heard again" if row["regained"] else "not heard again",
    },
    "commands": {"Vehicle": "vehicle", "Command": "type", "Outcome": "state", "Count": "count"},
    "events": {"Severity": "severity", "Event": "kind", "Count": "count"},
}


@click.command()
@flight_input.inputs_argument
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@flight_input.tel_config_option
def command(inputs: Sequence[Path], as_json: bool, config_path: Path | None) -> None:
    """Sum up recordings, directories of them or .tel files: flights, links, outages and commands."""
    flight = flight_input.open_flight(inputs, config_path)
    with flight_input.failures_explained(), flight_input.progress_bar("Reading", flight) as on_progress:
        report = {"files": len(flight.paths), "bytes": flight.size} | Overview(
            flight.items(on_progress)
        ).report()
    if as_json:
        click.echo(json.dumps(report, indent=2))
    else:
        _show(report, Console(markup=False, emoji=False, highlight=False))


def _show(report: Row, console: Console) -> None:
    when = f", from {report['start_utc']} to {report['end_utc']}" if report["start_utc"] else ""
    console.print(f"Duration: {clock(report['duration_s'])}{when}", soft_wrap=True)
    console.print(
        f"Files: {report['files']} ({report['bytes'] / 1e6:.2f} MB); station runs: {report['station_runs']}"
    )
    for key, columns in _TABLES.items():
        console.print(
            f"\n{key.replace('_', ' ').capitalize()}{'' if report[key] else ': none'}", style="bold"
        )
        if report[key]:
            headers = (Column(header, overflow="fold") for header in columns)
            table = Table(*headers, box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
            table.columns[0].no_wrap = True
            for row in report[key]:
                table.add_row(
                    *(cell(row) if callable(cell) else printable(str(row[cell])) for cell in columns.values())
                )
            console.print(table)
    if report["losses"]:
        console.print(f"\nMissing or unreadable: {report['loss_count']}", style="bold red")
    for loss in report["losses"]:
        console.print(f"  at {clock(loss['elapsed_s'])}: {printable(loss['text'])}", soft_wrap=True)
