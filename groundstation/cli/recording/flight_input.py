"""What `info`, `export` and `replay` share: their input, and times in it."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Final

import click
from rich.console import Console
from rich.progress import Progress

from groundstation.cli.station.config_option import read_config
from groundstation.recording.flight import Flight
from groundstation.recording.format import RecordingError, Settings
from groundstation.recording.printable import printable

_CLOCK: Final = re.compile(r"(?:([0-9]{1,6}):)?([0-9]{1,4}):([0-5][0-9](?:\.[0-9]+)?)")

inputs_argument = click.argument(
    "inputs", nargs=-1, required=True, metavar="FILE...", type=click.Path(exists=True, path_type=Path)
)
tel_config_option = click.option(
    "--config",
    "config_path",
    type=Path,
    metavar="FILE",
    help="Read .tel files with this configuration's [piccolo] section. Recordings carry their own.",
)


def elapsed_time(text: str) -> float:
    if match := _CLOCK.fullmatch(text.strip()):
        return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(match[3])
    with suppress(ValueError):
        if 0 <= (seconds := float(text)) < math.inf:
            return seconds
    raise click.BadParameter(f"{text!r}: give the time into the flight, like 90 or 1:30")


def elapsed_or_utc_time(text: str) -> float | datetime:
    try:
        return elapsed_time(text)
    except click.BadParameter as error:
        with suppress(ValueError):
            time = datetime.fromisoformat(text.strip())
            return time if time.tzinfo else time.replace(tzinfo=UTC)
        raise click.BadParameter(f"{error.message}, or a UTC time like 2025-06-01T14:30:00Z") from None


def open_flight(inputs: Sequence[Path], config_path: Path | None) -> Flight:
    with failures_explained():
        return Flight(inputs, Settings(read_config(config_path).piccolo) if config_path else None)


@contextmanager
def failures_explained() -> Iterator[None]:
    try:
        yield
    except RecordingError as error:
        raise click.ClickException(printable(str(error))) from None
    except OSError as error:
        raise click.ClickException(f"cannot write the output: {error.strerror or error}") from None


@contextmanager
def progress_bar(label: str, flight: Flight) -> Iterator[Callable[[int], None]]:
    """Shown only on a terminal."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(label, total=flight.size)
        yield lambda done: progress.update(task, completed=done)


def tell(text: str) -> None:
    Console(stderr=True, soft_wrap=True, markup=False, emoji=False, highlight=False).print(printable(text))


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
