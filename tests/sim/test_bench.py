import math
import re
import struct
from datetime import UTC, datetime

import pytest

from groundstation.piccolo.can import SENSOR_FRAMES, decode_frame
from groundstation.sim import bench as bench_module
from groundstation.sim.bench import Bench, drive_sensors, magnetic_field_mgauss
from groundstation.sim.flight.airframe import Airframe, Point
from groundstation.transports.endpoint import parse_endpoint
from tests.support.far_ends import VirtualCan, plugged, running, until

NOON = datetime(2026, 3, 4, 12, 30, 15, 250_000, UTC)
ENGINE_ID, TIMING_ID, GPS_TIME_ID, ECHO_ID = 0x0006FFFF, 0x0103FFFF, 0x0200FFFF, 0x00070000


def test_every_sensor_frame_tells_of_the_model():
    bench = Bench(0.0)
    airframe, frames = bench.flight.airframe, bench.frames(0.0, NOON)
    sent = {message["type"]: message for message in (decode_frame(*frame) for frame in frames)}
    assert set(sent) == {frame.name for frame in SENSOR_FRAMES}
    assert dict(frames)[GPS_TIME_ID] == bytes([3, 4, 0x07, 0xEA, 12, 30, 15, 25])
    assert sent["GPS_POSITION"]["longitude_deg"] == pytest.approx(airframe.position.longitude_deg, abs=1e-6)
    assert sent["PITOT"]["dynamic_pressure_pa"] == pytest.approx(airframe.dynamic_pressure_pa, rel=1e-5)
    assert sent["ACCELEROMETER"]["accel_z_mps2"] == pytest.approx(-9.81, abs=0.01)


def test_two_minutes_of_flight_encode_with_gps_at_four_hertz_and_a_wrapping_sequence():
    bench, sequences, fixes = Bench(0.0), [], 0
    for tick in range(6000):
        bench.flight.advance(tick * 0.02)
        frames = dict(bench.frames(tick * 0.02, NOON))
        sequences.append(frames[TIMING_ID][5])
        fixes += GPS_TIME_ID in frames
    assert sequences == [tick % 256 for tick in range(6000)]
    assert fixes == 480


@pytest.mark.parametrize(
    ("attitude", "field"),
    [("yaw", (0, -190, 490)), ("pitch", (-490, 0, 190)), ("roll", (190, 490, 0))],
)
def test_the_magnetic_field_turns_with_a_quarter_turn_of_the_airframe(attitude, field):
    airframe = Airframe(Point(0, 0, 0), 0, **{attitude: math.pi / 2})
    assert magnetic_field_mgauss(airframe) == pytest.approx(field, abs=1e-9)


def test_the_round_trip_is_measured_across_the_clocks_wrap_and_reported_once():
    sent_at = 2**32 / 1e6 - 0.001
    bench = Bench(sent_at)
    echo = dict(bench.frames(sent_at, NOON))[ENGINE_ID][4:] + bytes(4)
    for delay_s in (0.002, 0.003, 0.009, 500):
        bench.frame_received(ECHO_ID | 77, echo, sent_at + delay_s)
    bench.frame_received(0x00010000 | 77, struct.pack(">HhHh", 1100, 0, 1900, 0), sent_at)
    assert bench.take_report() == [
        "autopilot 77: round trip 3.0 ms (worst 9.0 ms of 3); pulses - - 1100 1900 us"
    ]
    assert bench.take_report()[0].startswith("no autopilot answers")


async def test_an_autopilot_on_the_bus_is_driven_and_reported(monkeypatch):
    monkeypatch.setattr(bench_module, "REPORT_PERIOD_S", 0.05)
    lines = []

    def answered():
        for identifier, data in autopilot.frames():
            if identifier == ENGINE_ID:
                autopilot.send_frame(ECHO_ID | 77, data[4:] + bytes(4))
        return any(re.match(r"autopilot 77: round trip [\d.]+ ms", line) for line in lines)

    with plugged(VirtualCan()) as autopilot:
        async with running(drive_sensors(parse_endpoint(autopilot.url), lines.append)):
            await until(answered)


async def test_anything_but_a_can_bus_is_refused():
    with pytest.raises(ValueError, match="not a CAN bus"):
        await drive_sensors(parse_endpoint("serial:///dev/radio"), print)
