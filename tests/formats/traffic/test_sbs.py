import json

import pytest

from groundstation.core.traffic.targets import Targets
from groundstation.formats.traffic.sbs import BREAK, Report, SbsParser
from tests.support.traffic import position_line

GOOD = position_line("abc123", (45.7, -121.5), 1000)


def test_a_real_capture_ends_where_dump1090_says_that_it_does(shared_data):
    parser, targets = SbsParser(), Targets(60)
    wire = (shared_data / "traffic/basestation.sbs").read_bytes()
    for start in range(0, len(wire), 37):
        for report in parser.feed(wire[start : start + 37]):
            target = targets.take(report, 0)
    [theirs], ours = (
        json.loads((shared_data / "traffic/aircraft.json").read_text())["aircraft"],
        target.snapshot(0),
    )
    assert (parser.stats.bad_packets, len(targets)) == (0, 1)
    assert (ours["icao"], ours["callsign"], ours["squawk"]) == ("4D2023", "AMC421", theirs["squawk"])
    assert (ours["latitude_deg"], ours["longitude_deg"]) == pytest.approx(
        (theirs["lat"], theirs["lon"]), abs=1e-5
    )
    assert ours["pressure_altitude_m"] == pytest.approx(theirs["altitude"] * 0.3048, abs=0.01)
    assert ours["ground_speed_mps"] == pytest.approx(theirs["speed"] * 0.514444, abs=0.01)
    assert ours["climb_rate_mps"] == pytest.approx(theirs["vert_rate"] * 0.00508, abs=0.01)


def test_a_satellite_height_is_not_taken_for_a_pressure_altitude():
    [report] = SbsParser().feed(position_line("~abc123", (45.7, -121.5), "1000H"))
    assert report == Report("~ABC123", None, 45.7, -121.5, None, 304.8, on_ground=False)


@pytest.mark.parametrize(
    "bad",
    [
        GOOD.replace(b"45.70000", b"nan"),
        GOOD.replace(b"45.70000", b"95"),
        GOOD.replace(b"1000", b"1e999"),
        GOOD.replace(b"abc123", b"<b>"),
        GOOD[:30] + BREAK + GOOD[30:],
        b"\x1a\x33\xff\n",
        b"x" * 100_000 + GOOD,
    ],
    ids=range(7),
)
def test_a_bad_line_is_counted_and_costs_no_other(bad):
    parser = SbsParser()
    reports = parser.feed(bad[:-5]) + parser.feed(bad[-5:] + GOOD)
    assert ([each.icao for each in reports], parser.stats.bad_packets > 0) == (["ABC123"], True)
