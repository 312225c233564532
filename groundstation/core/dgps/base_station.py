"""The station's own place on the ground: the surveyed base position, and what its GPS reports."""

import math
from typing import Any, Final, NamedTuple

from pynmeagps import ecef2llh, llh2ecef

from groundstation.core.dgps.base_fix import BaseFix
from groundstation.core.dgps.move_check import MoveCheck
from groundstation.core.events import EventLog, Topic
from groundstation.geo import sphere
from groundstation.piccolo.messages import STATION
from groundstation.wire.values import Message

_TELEMETRY_SIZE: Final = 54
_MEASURED: Final = (
    *("latitude_deg", "longitude_deg", "height_m", "velocity_north_mps", "velocity_east_mps"),
    *("satellites_tracked", "satellites_visible", "dop"),
)
# The original station has sensors for these. A computer has none.
_UNMEASURED: Final = (
    *("rssi_dbm", "input_voltage_v", "input_current_a", "board_temperature_c", "vswr"),
    "static_pressure_pa",
)
_DIFFERENTIAL: Final = ("dgps", "rtk_float", "rtk_fixed")


class Position(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    height_m: float


class BaseStation:
    def __init__(self, events: EventLog) -> None:
        self.position: Message | None = None
        self.position_changed: Topic[[Message]] = Topic()
        self.broadcasting = True
        # From the configuration, above sea level: where the station stands when no GPS says so.
        self.fixed_position: Position | None = None
        self.tolerance_m = 1.0
        self.fix = BaseFix()
        # Off when the corrections come from a caster, whose base does not stand here.
        self.is_local = True
        self.move_check = MoveCheck(events)
        self._events = events
        self._reference: tuple[float, float, float] | None = None
        self._disagreed = False

    def set_position(self, message: Message, now: float, *, is_restored: bool = False) -> None:
        """Take a DGPS_POSITION, from an operator or from the state that an earlier run saved."""
        if message["enable"] != self.broadcasting:
            state = "on" if message["enable"] else "off"
            self._events.emit("dgps_broadcast", "info", f"The broadcast of corrections is {state}", now)
        before = self.surveyed
        self.position, self.broadcasting = dict(message), message["enable"]
        if self.surveyed != before:
            # The receiver may be about to move to the new position; judge by its next message.
            self._reference, self._disagreed = None, False
        self._check_position(before, now, is_restored=is_restored)
        self.position_changed.publish(self.position)

    def _check_position(self, before: Position | None, now: float, *, is_restored: bool) -> None:
        readings = self.fix.readings(now)
        distance_m = None if readings.get("gps_fix") == "position_hold" else self._distance_m(readings)
        change_m = self._distance_m(before._asdict()) if before else None
        is_same_place = change_m is not None and change_m <= self.move_check.limit_m
        # A console sends the old position again just to work the switch, which must not clear the alarm.
        if distance_m is None and is_same_place and self.move_check.state == "moved":
            return
        is_compared = self.is_local and self.surveyed is not None
        self.move_check.begin(distance_m, now, is_trusted=not (is_restored and is_compared))

    def take_sentence(self, sentence: Message, now: float) -> None:
        """Take NMEA from the station's own receiver."""
        self.fix.update(sentence, now)
        if sentence["type"] != self.fix.position_sentence(now):
            return
        readings = self.fix.readings(now)
        if (distance_m := self._distance_m(readings)) is None:
            return
        if readings["gps_fix"] == "position_hold":
            self.move_check.stated(distance_m, now)
        else:
            self.move_check.measured(distance_m, now)

    def receiver_lost(self, now: float) -> None:
        # A receiver that gives no NMEA could never clear the doubt.
        if self.is_local and self.surveyed is not None and self.fix.heard_at is not None:
            self.move_check.doubt(now)

    @property
    def sends_corrections(self) -> bool:
        return self.broadcasting and self.move_check.state != "moved"

    @property
    def surveyed(self) -> Position | None:
        """DGPS_POSITION's place, above the ellipsoid. Zero north, zero east only works the switch."""
        if self.position is None:
            return None
        place = Position(*(self.position[name] for name in Position._fields))
        is_real = (place.latitude_deg or place.longitude_deg) and abs(place.latitude_deg) <= 90
        return place if is_real and abs(place.longitude_deg) <= 180 else None

    @property
    def reference_error_m(self) -> float | None:
        """How far from DGPS_POSITION the corrections say their base is."""
        if self._reference is None or self.surveyed is None:
            return None
        return math.dist(self._reference, llh2ecef(*self.surveyed))

    def check_reference(self, point: tuple[float, float, float], now: float) -> None:
        """Take the Earth-centred position from a reference message."""
        self._reference = point
        place = dict(zip(Position._fields, ecef2llh(*point), strict=True))
        # A receiver that does not know its position yet may state the centre of the Earth.
        if any(point) and (distance_m := self._distance_m(place)) is not None:
            self.move_check.stated(distance_m, now)
        error_m = self.reference_error_m
        if error_m is None or (error_m > self.tolerance_m) == self._disagreed:
            return
        self._disagreed = not self._disagreed
        if self._disagreed:
            text = (
                f"The base's own reference message is {error_m:.1f} m from DGPS_POSITION; "
                "aircraft follow the base, so check which of the two is right"
            )
            self._events.emit("base_position_mismatch", "warning", text, now)
        else:
            self._events.emit("base_position_agrees", "info", "The base agrees with DGPS_POSITION", now)

    def location(self, now: float) -> Position | None:
        """The best idea of where the station is, good enough to choose a network's nearest base."""
        readings = self._readings(now)
        if "latitude_deg" not in readings:
            return self.surveyed
        return Position(readings["latitude_deg"], readings["longitude_deg"], readings.get("height_m", 0.0))

    def height_m(self, now: float) -> float | None:
        """Above sea level, by the station's GPS or its configuration."""
        return self._readings(now).get("height_m")

    def telemetry(self, now: float) -> Message:
        """GS_TELEMETRY. What is not known is zero on the wire, which is also each field's "unavailable"."""
        readings = self._readings(now)
        message = STATION.decode(STATION.type_id("GS_TELEMETRY"), bytes(_TELEMETRY_SIZE))
        message |= {name: readings[name] for name in _MEASURED if name in readings}
        if readings.get("source") == "gps" and readings["gps_fix"] != "position_hold":
            message["gps_status"] = "2d" if readings["gps_fix"] == "2d" else "3d"
            message["gps_differential"] = readings["gps_fix"] in _DIFFERENTIAL
        elif "source" in readings:
            message["gps_status"] = "position_hold"
        elif "gps_fix" in readings:
            message["gps_status"] = "acquiring"
        if time := readings.get("time_utc"):
            message |= {name: getattr(time, name) for name in ("year", "month", "day", "hour", "minute")}
            message |= {"second": time.second, "hundredths": time.microsecond // 10_000}
        return message

    def snapshot(self, now: float) -> dict[str, Any]:
        readings, heard_at, error_m = self._readings(now), self.fix.heard_at, self.reference_error_m
        return {
            **{name: readings.get(name) for name in ("source", *_MEASURED, "gps_fix")},
            "height_datum": "msl" if "height_m" in readings else None,
            "time_utc": readings["time_utc"].isoformat() if "time_utc" in readings else None,
            "age_s": None if heard_at is None else round(now - heard_at, 3),
            **dict.fromkeys(_UNMEASURED),
            "dgps_position": self.position,
            "broadcasting": self.broadcasting,
            "position_check": self.move_check.state if self.surveyed and self.is_local else None,
            "reference_error_m": None if error_m is None else round(error_m, 3),
        }

    def _distance_m(self, place: Message) -> float | None:
        """From DGPS_POSITION, over the ground: heights come on several datums, and are left out."""
        here = sphere.place_of(place)
        if here is None or self.surveyed is None or not self.is_local:
            return None
        return sphere.distance_m(here, sphere.Place(*self.surveyed[:2]))

    def _readings(self, now: float) -> Message:
        readings = self.fix.readings(now)
        if "latitude_deg" in readings:
            return readings | {"source": "gps"}
        if self.fixed_position:
            return readings | self.fixed_position._asdict() | {"source": "configured"}
        return readings
