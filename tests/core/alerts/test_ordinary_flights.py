"""An alarm in an ordinary flight teaches the operator to ignore alarms."""

import pytest

from groundstation.formats.feeds.registry import make_decoder
from groundstation.sim.feeds.vehicles import VEHICLES
from tests.support.flight_line import FlightLine


def fly_the_demo(seconds, **aircraft):
    """Three Piccolos and every feed, as `groundstation demo` has them."""
    line = FlightLine((1, 2, 3), firmwares={3: "2.2"}, aircraft={"bandwidth_mode": 4, **aircraft})
    line.station.heights.piccolo_datum = lambda _: "msl"
    decoders = {name: make_decoder(name, {}) for name in VEHICLES}
    for second in range(seconds):
        line.run(1)
        if aircraft.get("prelaunch") and second in (10, 35, 60):
            line.command({"type": "LAUNCH_NOW"}, second // 25 + 1, confirm=True)
        for name, (circuit, encode) in VEHICLES.items():
            for report in decoders[name].feed(encode(circuit.state(line.now)), line.now):
                line.station.fleet.update(name, name, report.message, report.summary or {}, line.now)
    return line


@pytest.mark.parametrize("prelaunch", [False, True])
def test_the_demo_raises_nothing(prelaunch):
    line = fly_the_demo(100, prelaunch=prelaunch)
    assert [event.text for event in line.events if event.severity != "info"] == []
    assert line.station.vehicle_snapshot("3", line.now)["time_home_s"] is not None
