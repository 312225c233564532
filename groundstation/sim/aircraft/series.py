"""Doublet and vibration records, made a packet at a time as the link finds room for them."""

import math
from collections.abc import Callable, Iterator
from copy import copy
from itertools import islice
from typing import Final

from groundstation.piccolo.messages import Message
from groundstation.sim.aircraft.reports import engine_rpm
from groundstation.sim.flight.airframe import Airframe, clamp

AUTOPILOT_RATE_HZ: Final = 20
SENSOR_RATE_HZ: Final = 100
SAMPLES_PER_PACKET: Final = 10
VIBRATION_SENSORS: Final = ("roll_rate", "pitch_rate", "yaw_rate", "accel_x", "accel_y", "accel_z")

_SURFACES: Final = {
    "roll": "aileron_deg",
    "pitch": "elevator_deg",
    "rudder": "rudder_deg",
    "flaps": "flap_deg",
}


def vibration(sensor: str, rpm: float) -> Iterator[Message]:
    """The engine's note at mid scale: 1024 samples at 1 kHz, for one sensor or else for all."""
    for name in [sensor] if sensor in VIBRATION_SENSORS else VIBRATION_SENSORS:
        for first in range(0, 1024, 64):
            turns = (rpm / 60 * index / 1000 for index in range(first, first + 64))
            samples = [round(32_768 + 400 * math.sin(math.tau * turn)) for turn in turns]
            yield {"type": "RAW_VIBRATION_DATA", "sensor": name, "first_sample": first, "samples": samples}


def doublet(command: Message, start: Airframe) -> Iterator[Message]:
    """Fly the doublet on a copy of the airframe as it was at the start."""
    yield from _packets("DOUBLET_AP_DATA", AUTOPILOT_RATE_HZ, _autopilot_sample, command, copy(start))
    yield from _packets("DOUBLET_SENSOR_DATA", SENSOR_RATE_HZ, _sensor_sample, command, copy(start))


def _packets(
    name: str, rate: int, sample: Callable[[Airframe, Message], Message], command: Message, airframe: Airframe
) -> Iterator[Message]:
    total = command["duration_s"] * rate
    samples = (sample(airframe, controls) for controls in _fly(command, airframe, rate))
    for first in range(0, total, SAMPLES_PER_PACKET):
        yield {
            "type": name,
            "first_sample": first,
            "sample_rate_hz": rate,
            "total_samples": total,
            "samples": list(islice(samples, SAMPLES_PER_PACKET)),
        }


def _fly(command: Message, airframe: Airframe, rate: int) -> Iterator[Message]:
    airspeed = airframe.indicated_airspeed_mps
    neutral = dict.fromkeys(_SURFACES.values(), 0.0) | {"throttle_percent": 50.0}
    control = _SURFACES.get(command["axis"], "throttle_percent")
    unit, low, high = ("deg", -30, 30) if command["axis"] in _SURFACES else ("percent", 0, 100)
    centre = command[f"center_{unit}"]
    if centre is None or not low <= centre <= high:
        centre = neutral[control]
    for index in range(command["duration_s"] * rate):
        pulse = index / rate // command["pulse_s"] if command["pulse_s"] else math.inf
        sign = 1 if pulse == 0 else -1 if pulse == 1 and command["both_ways"] else 0
        controls = neutral | {control: clamp(centre + sign * command[f"deflection_{unit}"], low, high)}
        bank = clamp(airframe.roll + 3 * math.radians(controls["aileron_deg"]) / rate, -1, 1)
        speed = max(0.0, airspeed + (controls["throttle_percent"] - 50) / 5)
        airframe.step(1 / rate, bank, speed, -controls["elevator_deg"] / 3)
        yield controls


def _autopilot_sample(airframe: Airframe, controls: Message) -> Message:
    return controls | {
        "left_rpm": engine_rpm(controls["throttle_percent"] / 100),
        "right_rpm": 0,
        "roll_deg": math.degrees(airframe.roll),
        "pitch_deg": math.degrees(airframe.pitch),
        "yaw_deg": math.degrees(math.remainder(airframe.yaw, math.tau)),
    }


def _sensor_sample(airframe: Airframe, controls: Message) -> Message:
    return {
        "roll_rate_dps": math.degrees(airframe.roll_rate),
        "pitch_rate_dps": clamp(math.degrees(airframe.pitch_rate), -299, 299),
        "yaw_rate_dps": math.degrees(airframe.yaw_rate),
        "dynamic_pressure_pa": round(airframe.dynamic_pressure_pa),
        "static_pressure_pa": airframe.static_pressure_pa,
        **{
            f"accel_{axis}_mps2": force
            for axis, force in zip("xyz", airframe.specific_force_mps2, strict=True)
        },
        **{f"analog{line}_v": 2.5 for line in range(4)},
    }
