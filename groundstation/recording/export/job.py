"""An export from start to end. Its output appears whole or not at all."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Final

from groundstation.core.consoles.console import ConsoleEncoder
from groundstation.recording.export.spool import Spool
from groundstation.recording.export.tables import write_tables
from groundstation.recording.export.tracks import Gpx, Kml, write_tracks
from groundstation.recording.flight import Flight
from groundstation.recording.format import RecordingError
from groundstation.recording.items import LOST, Item, downlink_bytes, utc_text

# Seconds into the flight, or a time of the station's wall clock.
Moment = float | datetime


def _write_tel(items: Iterable[Item], path: Path, _spool: Spool) -> int:
    """What a console would have received."""
    encoder, count = ConsoleEncoder(), 0
    with path.open("wb") as file:
        for item in items:
            if item.downlink:
                source, stream, content = item.downlink
                file.write(encoder.encode(source, stream, downlink_bytes(content)))
                count += 1
    return count


# For each format: what writes it, and what that counts.
FORMATS: Final[dict[str, tuple[Callable[..., int], str]]] = {
    "csv": (write_tables, "rows"),
    "kml": (partial(write_tracks, Kml()), "positions"),
    "gpx": (partial(write_tracks, Gpx()), "positions"),
    "tel": (_write_tel, "Piccolo packets"),
}


@dataclass
class Selection:
    vehicles: frozenset[str] = frozenset()
    start: Moment | None = None
    end: Moment | None = None

    def admits(self, item: Item) -> bool:
        return (
            (not self.vehicles or item.vehicle in self.vehicles)
            and (self.start is None or _seconds_after(self.start, item) >= 0)
            and (self.end is None or _seconds_after(self.end, item) <= 0)
        )


class Export:
    """`run` raises RecordingError or OSError."""

    def __init__(
        self,
        flight: Flight,
        selection: Selection,
        on_loss: Callable[[Item], object],
        home_m: float | None = None,
    ) -> None:
        self.vehicles_seen: dict[str, None] = {}
        # Tables in the output directory that this export did not write.
        self.other_tables: list[str] = []
        self._flight = flight
        self._selection = selection
        self._on_loss = on_loss
        self._home_m = home_m
        self._last: Item | None = None

    def run(
        self, format: str, output: Path, *, force: bool, on_progress: Callable[[int], object] = lambda _: None
    ) -> int:
        """Return the count of what FORMATS names."""
        write, counted = FORMATS[format]
        if counted == "positions":
            write = partial(write, home_m=self._home_m)
        self._check_output(format, output, force)
        output = output.resolve()
        beside = output if output.is_dir() else output.parent
        beside.mkdir(parents=True, exist_ok=True)
        # Beside the output, as /tmp may be memory.
        with tempfile.TemporaryDirectory(prefix=".export-", dir=beside) as scratch:
            staged = Path(scratch, "output")
            count = write(self._selected(on_progress), staged, Spool(Path(scratch)))
            if not count:
                raise RecordingError(f"there are no {counted} to export; {self._what_there_is()}")
            self._check_output(format, output, force)
            if output.is_dir():
                self.other_tables = sorted(
                    each.name for each in output.glob("*.csv") if not (staged / each.name).exists()
                )
                for table in staged.iterdir():
                    os.replace(table, output / table.name)
            else:
                os.replace(staged, output)
        return count

    def _check_output(self, format: str, output: Path, force: bool) -> None:
        if not output.exists():
            return
        targets = list(output.glob("*.csv")) if format == "csv" and output.is_dir() else [output]
        if any(each.exists() and each.samefile(path) for each in targets for path in self._flight.paths):
            raise RecordingError(f"{output} is the input, or holds it; choose another output")
        if format == "csv" and not output.is_dir():
            raise RecordingError(f"{output} is a file, and CSV takes a directory: one table for each type")
        if format != "csv" and not output.is_file():
            raise RecordingError(f"{output} is not a regular file; give a file name that ends in .{format}")
        if targets and not force:
            found = "holds tables" if format == "csv" else "exists"
            raise RecordingError(f"{output} {found}; choose another output, or add --force to write over it")

    def _selected(self, on_progress: Callable[[int], object]) -> Iterator[Item]:
        for item in self._flight.items(on_progress):
            if item.is_log(LOST):
                self._on_loss(item)
            elif item.vehicle:
                self.vehicles_seen[item.vehicle] = None
            self._last = item
            if self._selection.admits(item):
                yield item

    def _what_there_is(self) -> str:
        last = self._last
        ending = f", ends at {utc_text(last.wall_ns)}" if last and last.wall_ns else ""
        vehicles = f"vehicles {', '.join(self.vehicles_seen)}" if self.vehicles_seen else "no vehicle"
        return f"the input lasts {last.elapsed_s if last else 0:.1f} s{ending} and holds {vehicles}"


def _seconds_after(moment: Moment, item: Item) -> float:
    if not isinstance(moment, datetime):
        return item.elapsed_s - moment
    if item.wall_ns is None and item.downlink:
        raise RecordingError("a .tel file holds no time of day; give --start and --end in seconds")
    return (item.wall_ns or 0) / 1e9 - moment.timestamp()
