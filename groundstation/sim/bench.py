"""Feeds the flight model's sensors to a real autopilot on the bench, over its CAN bus (ICD 4.5.2).

These frames replace the autopilot's own sensors, so nothing but `sim --drive-sensors` may send them.
The loop is open: the model flies its circuit whatever the servos do.
"""

import asyncio
import math
import statistics
import time
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Final

from groundstation.piccolo.can import SERVO_COUNT, decode_frame, encode_frame
from groundstation.sim.flight.airframe import Airframe
from groundstation.sim.flight.flight import Flight
from groundstation.transports.can_port import CanPort
from groundstation.transports.endpoint import Endpoint
from groundstation.wire.values import Message

PERIOD_S: Final = 0.02
GPS_PERIOD_S: Final = 0.25
REPORT_PERIOD_S: Final = 1.0
MAX_ROUND_TRIP_S: Final = 10.0
MAX_AUTOPILOTS: Final = 80
FULL_THROTTLE_RPM: Final = 7000
# Roughly the Earth's field at the model's latitude, without declination.
FIELD_NORTH_MGAUSS: Final = 190.0
FIELD_DOWN_MGAUSS: Final = 490.0


def time_signal(now: float) -> int:
    """Microseconds, in the 32 bits that the autopilot echoes."""
    return round(now * 1e6) % 2**32


def magnetic_field_mgauss(airframe: Airframe) -> tuple[float, float, float]:
    """Forward, right and down in the airframe."""
    yaw, pitch, roll = airframe.yaw, airframe.pitch, airframe.roll
    ahead, right = FIELD_NORTH_MGAUSS * math.cos(yaw), -FIELD_NORTH_MGAUSS * math.sin(yaw)
    forward = ahead * math.cos(pitch) - FIELD_DOWN_MGAUSS * math.sin(pitch)
    down = ahead * math.sin(pitch) + FIELD_DOWN_MGAUSS * math.cos(pitch)
    return (
        forward,
        right * math.cos(roll) + down * math.sin(roll),
        down * math.cos(roll) - right * math.sin(roll),
    )


def sensor_messages(flight: Flight, sequence: int, now: float) -> list[Message]:
    airframe = flight.airframe
    temperature = {"air_temperature_c": airframe.air_temperature_c}
    pressure = {"static_pressure_pa": airframe.static_pressure_pa}
    rates = tuple(map(math.degrees, (airframe.roll_rate, airframe.pitch_rate, airframe.yaw_rate)))
    rpm = round(flight.throttle * FULL_THROTTLE_RPM)
    return [
        {"type": "ENGINE", "left_rpm": rpm, "right_rpm": 0, "time_signal": time_signal(now)},
        {"type": "PITOT", "dynamic_pressure_pa": airframe.dynamic_pressure_pa, **temperature},
        {"type": "BAROMETER", **pressure},
        {"type": "PRESSURE_TEMPERATURE", **pressure, **temperature},
        _vector("MAGNETOMETER", "mag_{}_mgauss", "x y z", magnetic_field_mgauss(airframe)),
        _vector("GYRO", "{}_rate_dps", "roll pitch yaw", tuple(max(-299, min(r, 299)) for r in rates)),
        _vector("ACCELEROMETER", "accel_{}_mps2", "x y z", airframe.specific_force_mps2),
        {"type": "TIMING", "sequence": sequence % 256},
    ]


def gps_messages(airframe: Airframe, utc: datetime) -> list[Message]:
    latitude_deg, longitude_deg, height_m = airframe.position
    clock = {name: getattr(utc, name) for name in ("year", "month", "day", "hour", "minute", "second")}
    return [
        {"type": "GPS_TIME", **clock, "hundredths": utc.microsecond // 10_000},
        {"type": "GPS_POSITION", "latitude_deg": latitude_deg, "longitude_deg": longitude_deg},
        {"type": "GPS_ALTITUDE", "height_m": height_m},
        _vector("GPS_VELOCITY", "velocity_{}_mps", "north east down", airframe.velocity_ned_mps),
    ]


def _vector(name: str, field: str, axes: str, values: tuple[float, ...]) -> Message:
    return {"type": name} | dict(zip(map(field.format, axes.split()), values, strict=True))


class Bench:
    """What to send and what came back. Time is passed in."""

    def __init__(self, now: float) -> None:
        self.flight = Flight(now=now)
        self._sequence = 0
        self._gps_due = now
        self._answers: dict[int, tuple[deque[float], dict[int, int]]] = {}

    def frames(self, now: float, utc: datetime) -> list[tuple[int, bytes]]:
        messages = sensor_messages(self.flight, self._sequence, now)
        self._sequence += 1
        if now >= self._gps_due:
            self._gps_due = max(self._gps_due + GPS_PERIOD_S, now + GPS_PERIOD_S / 2)
            messages += gps_messages(self.flight.airframe, utc)
        return [encode_frame(message) for message in messages]

    def frame_received(self, identifier: int, data: bytes, now: float) -> None:
        message = decode_frame(identifier, data)
        if message is None or not message["type"].startswith(("TIME_ECHO", "SERVOS_")):
            return
        if message["address"] not in self._answers and len(self._answers) >= MAX_AUTOPILOTS:
            return
        round_trips_s, pulses_us = self._answers.setdefault(message["address"], (deque(maxlen=1000), {}))
        if message["type"] == "TIME_ECHO":
            round_trip_s = (time_signal(now) - message["time_signal"]) % 2**32 / 1e6
            if round_trip_s <= MAX_ROUND_TRIP_S:  # otherwise it echoes someone else's clock
                round_trips_s.append(round_trip_s)
        else:
            for channel in message["type"].split("_")[1:]:
                pulses_us[int(channel)] = message[f"pulse_{channel}_us"]

    def take_report(self) -> list[str]:
        """A line for each autopilot heard since the last report."""
        answers, self._answers = self._answers, {}
        lines = [
            f"autopilot {address}: {_show_round_trips(round_trips_s)}; {_show_pulses(pulses_us)}"
            for address, (round_trips_s, pulses_us) in sorted(answers.items())
        ]
        return lines or ["no autopilot answers; check its power, the wiring and the bit rate"]


def _show_round_trips(round_trips_s: deque[float]) -> str:
    if not round_trips_s:
        return "no time echo"
    median_ms, worst_ms = 1000 * statistics.median(round_trips_s), 1000 * max(round_trips_s)
    return f"round trip {median_ms:.1f} ms (worst {worst_ms:.1f} ms of {len(round_trips_s)})"


def _show_pulses(pulses_us: dict[int, int]) -> str:
    if not pulses_us:
        return "no servo frames"
    shown = " ".join(str(pulses_us.get(channel, "-")) for channel in range(1, SERVO_COUNT + 1))
    return f"pulses {shown.rstrip('- ')} us"


async def drive_sensors(endpoint: Endpoint, report: Callable[[str], object]) -> None:
    """Runs until cancelled, giving `report` a line of plain text for each autopilot every second.

    Raises ValueError at once if `endpoint` is not a CAN bus.
    """
    bench = Bench(time.monotonic())
    port = CanPort(
        endpoint, lambda identifier, data: bench.frame_received(identifier, data, time.monotonic())
    )
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(port.run())
        tasks.create_task(_send_forever(bench, port))
        while True:
            await asyncio.sleep(REPORT_PERIOD_S)
            for line in bench.take_report() if port.is_open else [f"{endpoint} is closed: {port.reason}"]:
                report(line)


async def _send_forever(bench: Bench, port: CanPort) -> None:
    while True:
        now = time.monotonic()
        bench.flight.advance(now)
        if port.is_open and not port.backlog:  # a late reading is worse than a missing one
            for frame in bench.frames(now, datetime.now(UTC)):
                port.send(*frame)
        await asyncio.sleep(PERIOD_S - time.monotonic() % PERIOD_S)
