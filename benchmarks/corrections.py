"""How many of a real base's epochs RTKLIB can use, when the radio has half the room. In virtual time."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.results import Result
from groundstation.core.link.settings import LinkSettings
from groundstation.core.station import Station
from tests.support.corrections import LEGACY, MSM, VERSION_2, RealBase, heard_aboard
from tests.support.flight_line import FlightLine

DATA = Path(__file__).resolve().parents[2] / "shared/data"
CAPTURES = {"RTCM 3, four constellations in MSM7": MSM, "RTCM 3, 1004 and 1012": LEGACY, "RTCM 2": VERSION_2}
TARGET = 0.45


def link_with_room(bytes_per_s: float) -> LinkSettings:
    """The fastest link with default settings that promises corrections no more than this."""
    links = (LinkSettings(bit_rate=rate) for rate in range(57600, 1200, -100))
    return next(each for each in links if Station([each]).links[each.name].correction_rate() <= bytes_per_s)


def run() -> Iterator[Result]:
    if not (DATA.is_dir() and shutil.which("convbin")):
        yield Result("Corrections", f"not run: it needs {DATA} and convbin (rtklib)")
        return
    for name, capture in CAPTURES.items():
        with tempfile.TemporaryDirectory() as folder:
            base = RealBase(capture, DATA, Path(folder))
            link = link_with_room(base.bytes_per_s / 2)
            share = base.share_usable(heard_aboard(FlightLine(links=[link]), base.seconds))
        measure = f"{name}: {base.bytes_per_s:.0f} B/s at {link.bit_rate} bit/s"
        yield Result(measure, f"{share:.0%} of {len(base.seconds)} epochs", f"{TARGET:.0%}", share >= TARGET)
