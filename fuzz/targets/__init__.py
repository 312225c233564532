"""Importing a module registers its targets."""

from fuzz.target import TARGETS
from fuzz.targets import (
    api,
    feeds,
    files,
    geo,
    ground,
    later_firmware,
    outputs,
    piccolo,
    plans,
    recordings,
    station,
    traffic,
)

__all__ = [
    "TARGETS",
    "api",
    "feeds",
    "files",
    "geo",
    "ground",
    "later_firmware",
    "outputs",
    "piccolo",
    "plans",
    "recordings",
    "station",
    "traffic",
]
