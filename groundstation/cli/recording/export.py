"""`groundstation export`: a flight as CSV, KML, GPX or .tel."""

from collections.abc import Sequence
from pathlib import Path
from typing import Final

import click

from groundstation.cli.recording import flight_input
from groundstation.cli.recording.flight_input import clock, elapsed_or_utc_time, tell
from groundstation.recording.export.job import FORMATS, Export, Moment, Selection
from groundstation.recording.items import Item

MAX_LOSSES_SHOWN: Final = 20


@click.command()
@flight_input.inputs_argument
@click.option("--output", "-o", required=True, type=Path, help="The file to write; for CSV, a directory.")
@click.option(
    "--format",
    "-f",
    type=click.Choice(list(FORMATS), case_sensitive=False),
    help="[default: the output's extension, or csv if it has none]",
)
@click.option("--vehicle", "vehicles", multiple=True, metavar="ID", help="Only this one. May be repeated.")
@click.option(
    "--start", type=elapsed_or_utc_time, metavar="TIME", help="90 or 1:30 into the flight, or a UTC time."
)
@click.option("--end", type=elapsed_or_utc_time, metavar="TIME", help="As --start.")
@click.option(
    "--home-altitude",
    "home_m",
    type=click.FloatRange(-500, 9000),
    metavar="M",
    help="Metres above sea level. KML and GPX need it for heights above home.",
)
@click.option("--force", is_flag=True, help="Replace output that exists.")
@flight_input.tel_config_option
def command(
    inputs: Sequence[Path],
    output: Path,
    format: str | None,
    vehicles: Sequence[str],
    start: Moment | None,
    end: Moment | None,
    home_m: float | None,
    force: bool,
    config_path: Path | None,
) -> None:
    """Export recordings, directories of them or .tel files to CSV, KML, GPX or .tel."""
    format = format or output.suffix[1:].lower() or "csv"
    if format not in FORMATS:
        raise click.UsageError(
            f"the format is not clear from the name {output}; add --format {'|'.join(FORMATS)}"
        )
    if start is not None and type(start) is type(end) and start > end:  # type: ignore[operator]
        raise click.UsageError("--start is after --end")
    flight = flight_input.open_flight(inputs, config_path)
    losses = 0

    def on_loss(item: Item) -> None:
        nonlocal losses
        losses += 1
        if losses <= MAX_LOSSES_SHOWN:
            tell(f"Warning: at {clock(item.elapsed_s)}: {item.message['text']}")

    export = Export(flight, Selection(frozenset(vehicles), start, end), on_loss, home_m)
    with flight_input.failures_explained(), flight_input.progress_bar("Exporting", flight) as on_progress:
        count = export.run(format, output, force=force, on_progress=on_progress)
    if losses > MAX_LOSSES_SHOWN:
        tell(f"Warning: there are {losses - MAX_LOSSES_SHOWN} more such places")
    for vehicle in vehicles:
        if vehicle not in export.vehicles_seen:
            tell(f"Warning: the input holds no vehicle {vehicle}")
    if export.other_tables:
        tell(f"Warning: these in {output} are not from this export: {', '.join(export.other_tables)}")
    tell(f"Wrote {count} {FORMATS[format][1]} to {output}")
