"""Tables for the terminal. Every cell is plain text, whatever an aircraft put in it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Final

from rich import box
from rich.table import Table
from rich.text import Text

from groundstation.recording.printable import printable

# A Piccolo's status comes every 2 s, and one may be lost.
STALE_S: Final = 5.0
WEAK_LINK_PERCENT: Final = 80

_FIELDS: Final = {
    "mode": ("Mode", ""),
    "latitude_deg": ("Latitude", ".5f"),
    "longitude_deg": ("Longitude", ".5f"),
    "height_m": ("Height\nm MSL", ".0f"),
    "ground_speed_mps": ("Ground\nspeed\nm/s", ".1f"),
}


def cell(value: object, style: str = "") -> Text:
    if isinstance(value, bool):
        value = str(value).lower()
    return Text("-" if value is None else printable(str(value)), style)


def datum_text(datum: str | None) -> str:
    """As the web console writes it."""
    return datum.upper() if datum else "datum?"


def plain_table(*headings: str, rows: Iterable[Iterable[object]] = ()) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        # A number cut short would read as another number.
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*(value if isinstance(value, Text) else cell(value) for value in row))
    return table


def fleet_table(
    vehicles: Iterable[Mapping[str, Any]], *, with_position: bool = True, troubles: Sequence[Text] = ()
) -> Table:
    """From vehicle snapshots. A stale value is dim and in brackets, so that it shows without colour too."""
    names = [name for name in _FIELDS if with_position or name not in ("latitude_deg", "longitude_deg")]
    rows = [
        [vehicle["id"], *(_value(vehicle, name) for name in names), _link(vehicle), _age(vehicle)]
        for vehicle in vehicles
    ]
    headings = ["Vehicle", *(_FIELDS[name][0] for name in names), "Link", "Age\ns"]
    for row, trouble in zip(rows, troubles, strict=False):
        row.append(trouble)
    table = plain_table(*headings, *(["Trouble"] if troubles else []), rows=rows)
    table.columns[0].no_wrap = True
    for column in table.columns[2 : len(headings)]:
        column.justify = "right"
    return table


def _value(vehicle: Mapping[str, Any], name: str) -> Text:
    if vehicle[name] is None:
        return cell(None, "dim")
    text = _height(vehicle) if name == "height_m" else format(vehicle[name], _FIELDS[name][1])
    is_stale = vehicle.get("lost") or vehicle["ages_s"].get(name, 0) > STALE_S
    return cell(f"({text})", "dim") if is_stale else cell(text)


def _height(vehicle: Mapping[str, Any]) -> str:
    if (height_m := vehicle.get("height_msl_m")) is not None:
        return f"{height_m:.0f}"
    return f"{vehicle['height_m']:.0f} {datum_text(vehicle['height_datum'])}"


def _link(vehicle: Mapping[str, Any]) -> Text:
    if vehicle.get("lost"):
        return cell("LOST", "bold red")
    if (percent := vehicle.get("ack_ratio_percent")) is None:
        return cell(vehicle["format"], "dim")
    return cell(f"{percent}%", "green" if percent >= WEAK_LINK_PERCENT else "yellow")


def _age(vehicle: Mapping[str, Any]) -> Text:
    if (age_s := vehicle["age_s"]) is None:
        return cell("never", "yellow")
    return cell(f"STALE {age_s:.0f}", "bold yellow") if age_s > STALE_S else cell(f"{age_s:.1f}")
