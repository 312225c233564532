"""A plan file named on the command line, and the flags that settle what it leaves open."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import wraps
from pathlib import Path
from typing import Any, Final, get_args

import click

from groundstation.cli.remote.connection import BAD_INPUT, Failure, note, read_file, write_file
from groundstation.client import ApiError, Client
from groundstation.documents import DocumentError
from groundstation.geo.tiles import HeightAt
from groundstation.plans.files.complete import (
    MAX_HEIGHT_M,
    MIN_HEIGHT_M,
    End,
    ImportedPlan,
    Options,
    complete,
)
from groundstation.plans.files.draft import Datum, Draft, NeedsOption
from groundstation.plans.plan import MAX_PLAN_BYTES, FileFormat, dump_plan, left_out, read_draft
from groundstation.schema import Message

_FLAGS: Final = {
    "home_altitude_m": "--home-altitude",
    "altitude_m": "--altitude",
    "skip_unsupported": "--skip-unsupported",
    "line": "--line",
    "end": "--end",
}
_SUFFIXES: Final[dict[str, FileFormat]] = {".csv": "csv", ".plan": "plan", ".kml": "kml"}
# JSON under such a name would look like a damaged file to the tool that the name stands for.
_ONLY_READ: Final = (".kmz", ".gpx", ".xlsx", ".waypoints")


def _height(_context: click.Context, _option: click.Parameter, value: float | None) -> float | None:
    if value is not None and (math.isnan(value) or not MIN_HEIGHT_M <= value <= MAX_HEIGHT_M):
        raise click.BadParameter(f"give metres above sea level, from {MIN_HEIGHT_M} to {MAX_HEIGHT_M}")
    return value


_HEIGHT: Final = {"type": float, "metavar": "M", "callback": _height}
_SETTINGS: Final[dict[str, dict[str, Any]]] = {
    "home_altitude_m": {**_HEIGHT, "help": "Home's metres above sea level, for heights above home."},
    "altitude_m": {**_HEIGHT, "help": "Metres above sea level to fly at, for a file with no heights."},
    "skip_unsupported": {"is_flag": True, "help": "Leave out, and list, what a Piccolo cannot fly."},
    "line": {"metavar": "NAME", "help": "Which line of a KML or GPX file, by name or number."},
    "end": {
        "type": click.Choice(get_args(End)),
        "help": "What follows the last waypoint.  [default: circuit]",
    },
}


@dataclass(frozen=True)
class PlanFile:
    path: Path
    options: Options
    line: str | None

    def read(self, terrain: HeightAt | None) -> list[Message]:
        return _told(self._complete(self._open()[1], terrain))

    async def read_with(self, client: Client) -> list[Message]:
        """Heights above the ground are converted by the daemon, which has the terrain."""
        raw, draft = self._open()
        needs_terrain = any(entry.datum is Datum.GROUND for entry in draft.entries)
        # Flat ground will do to find what else is wrong, and to say so in terms of flags.
        plan = self._complete(draft, lambda *_: 0.0)
        if not needs_terrain:
            return _told(plan)
        try:
            read = await client.read_plan(raw, line=self.line, **asdict(self.options))
        except ApiError as error:
            raise Failure(f"{self.path}: {error}", BAD_INPUT) if error.status == 422 else error from None
        return _told(
            ImportedPlan(read["source_format"], read["waypoints"], read["skipped"], read["warnings"])
        )

    def _open(self) -> tuple[bytes, Draft]:
        raw = read_file(self.path, bytes, MAX_PLAN_BYTES)
        try:
            return raw, read_draft(raw, self.line)
        except DocumentError as error:
            raise self._failure(error) from None

    def _complete(self, draft: Draft, terrain: HeightAt | None) -> ImportedPlan:
        try:
            return complete(draft, self.options, terrain)
        except DocumentError as error:
            raise self._failure(error) from None

    def _failure(self, error: DocumentError) -> Failure:
        if not isinstance(error, NeedsOption):
            return Failure(f"{self.path}: {error}", BAD_INPUT)
        for choice in error.choices:
            note(f"  {choice}")
        return Failure(f"{self.path}: {error} ({_FLAGS[error.option]})", BAD_INPUT)


def plan_file_argument(work: Callable[..., Any]) -> Callable[..., Any]:
    """Add FILE and its flags, and pass them as one PlanFile called `file`."""

    @wraps(work)
    def command(file: Path, line: str | None, **arguments: Any) -> Any:
        options = Options(**{name: arguments.pop(name) for name in _FLAGS if name != "line"})
        return work(file=PlanFile(file, options, line), **arguments)

    decorated: Callable[..., Any] = command
    for name, flag in reversed(_FLAGS.items()):
        decorated = click.option(flag, name, **_SETTINGS[name])(decorated)
    return click.argument("file", type=Path)(decorated)


def _told(plan: ImportedPlan) -> list[Message]:
    for item in plan.skipped:
        note(f"Skipped {item}")
    for warning in plan.warnings:
        note(f"Warning: {warning}")
    return plan.waypoints


def format_of(path: Path) -> FileFormat:
    if (suffix := path.suffix.lower()) in _ONLY_READ:
        raise Failure(f"{path}: {suffix} is read but not written; use .json, .csv, .plan or .kml", BAD_INPUT)
    return _SUFFIXES.get(suffix, "json")


def save_plan(path: Path, waypoints: list[Message]) -> None:
    write_file(path, dump_plan(waypoints, format_of(path)))
    note(f"Saved {len(waypoints)} waypoints in {path}")
    if fields := left_out(waypoints, format_of(path)):
        note(f"Warning: this format has no place for {', '.join(fields)}; JSON and CSV keep everything")
