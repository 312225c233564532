"""Holds fuel, battery, height and distance to their limits.

An alert that stands is cleared only well inside its limit, so a value that hovers there raises it once.
"""

from collections.abc import Container, Iterator
from typing import Final, NamedTuple

from groundstation.core.alerts.endurance import Endurance
from groundstation.core.alerts.flight_events import in_minutes
from groundstation.core.alerts.readings import Readings
from groundstation.core.alerts.settings import Limits
from groundstation.core.alerts.standing import Verdict
from groundstation.core.fleet.vehicles import Message

MIN_FUEL_KG: Final = 0.1
MIN_CHARGE_WH: Final = 10.0
RESERVE_S: Final = 300.0
# Only with terrain: without it the ground is a guess, which is for the operator to trust.
MIN_HEIGHT_AGL_M: Final = 20.0

# How far inside its limit a value must come, as a part of that limit.
FUEL_MARGIN: Final = 0.1
VOLTAGE_MARGIN: Final = 0.03
ENDURANCE_MARGIN: Final = 0.25
DISTANCE_MARGIN: Final = 0.05
HEIGHT_MARGIN_M: Final = 5.0


class Gauge(NamedTuple):
    """A reading, and the least that it should be. A limit of zero is none."""

    name: str
    value: float
    limit: float
    unit: str

    def __str__(self) -> str:
        return f"{self.value:.4g} {self.unit} {self.name}"

    def is_low(self, margin: float = 0.0) -> bool:
        return self.value < self.limit * (1 + margin)


def fuel_gauge(readings: Readings, limits: Limits, aboard: Message) -> Gauge | None:
    """`aboard` is the aircraft's mission limits. Later firmware has a low level there, in kg or in volts."""
    telemetry = readings.telemetry
    if "fuel_kg" in telemetry:
        limit_kg = _either(limits.min_fuel_kg, aboard.get("low_fuel_level") or MIN_FUEL_KG)
        return Gauge("of fuel", round(telemetry["fuel_kg"], 3), limit_kg, "kg")
    if "charge_wh" in telemetry:
        return Gauge("of charge", telemetry["charge_wh"], _either(limits.min_charge_wh, MIN_CHARGE_WH), "Wh")
    return None


def voltage_gauges(readings: Readings, limits: Limits, aboard: Message) -> list[Gauge]:
    gauges = []
    if readings.main_voltage_v is not None:
        aboard_v = aboard.get("low_fuel_level", 0) if "charge_wh" in readings.telemetry else 0
        limit_v = _either(limits.min_main_voltage_v, aboard_v)
        gauges.append(Gauge("on the main supply", readings.main_voltage_v, limit_v, "V"))
    if (servo_v := readings.status.get("servo_voltage_v")) is not None:
        gauges.append(Gauge("on the servo supply", servo_v, limits.min_servo_voltage_v or 0, "V"))
    return gauges


def judge_battery(
    readings: Readings, limits: Limits, aboard: Message, standing: Container[str]
) -> Iterator[Verdict]:
    gauges, margin = voltage_gauges(readings, limits, aboard), VOLTAGE_MARGIN * ("battery_low" in standing)
    if low := [gauge for gauge in gauges if gauge.is_low(margin)]:
        text = " and ".join(f"{gauge}; its limit is {gauge.limit:g} V" for gauge in low)
        yield Verdict(
            "battery_low", "alarm" if readings.airborne else "warning", f"{readings.name} has {text}"
        )
    elif gauges:
        yield Verdict("battery_low", None, f"{readings.name} has {gauges[0]} again")


def judge_fuel(
    readings: Readings, limits: Limits, aboard: Message, endurance: Endurance, standing: Container[str]
) -> Iterator[Verdict]:
    if (gauge := fuel_gauge(readings, limits, aboard)) is None:
        return
    name, telemetry = readings.name, readings.telemetry
    if not gauge.is_low(FUEL_MARGIN * ("fuel_low" in standing)):
        yield Verdict("fuel_low", None, f"{name} has {gauge} again")
    elif endurance.level_was_set:
        text = f"{name} has only {gauge}; its limit is {gauge.limit:g} {gauge.unit}"
        yield Verdict("fuel_low", "alarm" if readings.airborne else "warning", text)
    elif telemetry.get("fuel_flow_g_per_h") or telemetry.get("power_w"):
        text = f"{name} reports {gauge}: it is empty, or its level was never set with SET_FUEL_LEVEL"
        yield Verdict("fuel_low", "warning", text)


def judge_endurance(
    readings: Readings, limits: Limits, endurance: Endurance, standing: Container[str]
) -> Iterator[Verdict]:
    if readings.telemetry and not readings.airborne:
        yield Verdict("endurance_low", None, f"{readings.name} is on the ground")
    if (left_s := endurance.left_s) is None:
        return
    home_s, reserve_s = endurance.time_home_s, _either(limits.reserve_s, RESERVE_S)
    needed_s = ((home_s or 0) + reserve_s) * (1 + ENDURANCE_MARGIN * ("endurance_low" in standing))
    way = "is not known" if home_s is None else f"takes {in_minutes(home_s)}"
    text = f"{readings.name} can fly for {in_minutes(left_s)} more, and the way home {way}"
    if left_s < needed_s:
        yield Verdict("endurance_low", "alarm", f"{text}; the reserve is {in_minutes(reserve_s)}")
    elif home_s is not None or not endurance.has_home:
        yield Verdict("endurance_low", None, text)


def judge_height(
    readings: Readings, limits: Limits, is_up: bool, standing: Container[str]
) -> Iterator[Verdict]:
    """`is_up` says that it has climbed away from its launch, and is not landing."""
    _, height_m, source = readings.height
    if not is_up:
        yield Verdict("height_low", None, f"{readings.name} is no longer held to a least height")
    elif height_m is not None:
        by_default = source == "terrain" and readings.vehicle.format == "piccolo"
        limit_m = _either(limits.min_height_agl_m, MIN_HEIGHT_AGL_M * by_default)
        text = f"{readings.name} is {abs(height_m):.0f} m {'below' if height_m < 0 else 'above'} the {source}"
        if limit_m and height_m < limit_m + HEIGHT_MARGIN_M * ("height_low" in standing):
            yield Verdict("height_low", "alarm", f"{text}; its limit is {limit_m:g} m", 1.0)
        else:
            yield Verdict("height_low", None, text)


def judge_distance(
    readings: Readings, limits: Limits, endurance: Endurance, standing: Container[str]
) -> Iterator[Verdict]:
    if not (limit_km := limits.max_home_distance_km) or endurance.home_distance_m is None:
        return
    distance_km = endurance.home_distance_m / 1000
    text = f"{readings.name} is {distance_km:.1f} km from home"
    if readings.airborne and distance_km > limit_km * (1 - DISTANCE_MARGIN * ("too_far" in standing)):
        yield Verdict("too_far", "alarm", f"{text}; its limit is {limit_km:g} km")
    else:
        yield Verdict("too_far", None, text)


def _either(configured: float | None, default: float) -> float:
    return default if configured is None else configured
