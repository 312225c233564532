"""What a traffic receiver sends, through to the alarm and the API's view."""

import math

from fuzz.promises import assert_json_safe
from fuzz.shapes import reads
from fuzz.target import target
from groundstation.core.station import Station
from groundstation.core.traffic.viewpoint import Viewpoint
from groundstation.formats.traffic.sbs import SbsParser
from groundstation.sim.traffic.receiver import PASSING

OURS = {
    "latitude_deg": 45.7,
    "longitude_deg": -121.5,
    "height_m": 1370,
    "height_datum": "msl",
    "flying": True,
}


@target(lambda: [PASSING.lines(80), b"\r\n" + PASSING.lines(90).replace(b",4500,", b",4500H,")])
def sbs(data):
    parser, station = SbsParser(), Station()
    reports = [report for each in reads(data) for report in parser.feed(each)]
    assert reports == SbsParser().feed(data)
    for now, report in enumerate(reports):
        station.traffic.take(report, 2 * now)
    now = 2 * len(reports)
    station.fleet.update("copter", "crsf", {"type": "GPS"}, OURS, now)
    list(station.traffic.sweep(now))
    viewpoint = Viewpoint(station.fleet.vehicles["copter"], station.heights, now)
    for each in station.traffic.targets.placed(now):
        assert_json_safe([each.snapshot(now), viewpoint.see(each, math.inf, math.inf)])
    return station.traffic.alerts("copter")
