"""Importing a module registers its targets."""

from fuzz.target import TARGETS
from fuzz.targets import api, feeds, files, geo, ground, later_firmware, piccolo, plans, recordings, station

__all__ = [
    "TARGETS",
    "api",
    "feeds",
    "files",
    "geo",
    "ground",
    "later_firmware",
    "piccolo",
    "plans",
    "recordings",
    "station",
]
