"""The autopilot between commands: its time-outs, the manual pilot, and what a reset forgets."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Final

from groundstation.piccolo.messages import Message
from groundstation.sim.aircraft.downlink import Downlink
from groundstation.sim.aircraft.later_reports import LaterReports
from groundstation.sim.aircraft.reports import Reports
from groundstation.sim.aircraft.settings import Settings
from groundstation.sim.aircraft.software import Software
from groundstation.sim.aircraft.waypoints import Waypoints
from groundstation.sim.flight.airframe import CEILING_M, clamp
from groundstation.sim.flight.flight import Flight, Mode, RefusedError, Sticks

FULL_DEFLECTION_DEG: Final = 25.0
RESET_REPORT: Final = {"type": "RESET_REPORT", "power_on": True}


class Autopilot:
    """Nothing runs by itself: `advance` catches up, and fires each timer at the time it was due."""

    def __init__(
        self, flight: Flight, downlinks: Sequence[Downlink], software: Software, now: float, unix_time: float
    ) -> None:
        self.flight = flight
        self.downlinks = downlinks
        self.settings = Settings(software)
        self.waypoints = Waypoints(flight)
        self.reports = (LaterReports if software.is_later else Reports)(
            flight, self.settings, unix_time - now, now
        )
        self.next_timer = math.inf
        self.contact_at = -math.inf
        self._radio_off_in: Mode | None = None
        self._timers: dict[str, tuple[float, Callable[[], None]]] = {}
        self._time = now
        self._reported_state = self.reports.state()
        self.apply_limits()
        self.announce(RESET_REPORT)

    def announce(self, message: Message) -> None:
        for downlink in self.downlinks:
            downlink.send(message)

    def after(self, name: str, delay_s: float, action: Callable[[], None]) -> None:
        """Set a timer, in place of any other of that name."""
        self._timers[name] = (self._time + delay_s, action)
        self.next_timer = min(due for due, _ in self._timers.values())

    def cancel(self, name: str) -> None:
        self._timers.pop(name, None)
        self.next_timer = min((due for due, _ in self._timers.values()), default=math.inf)

    def advance(self, now: float) -> None:
        while self.next_timer <= now:
            name = min(self._timers, key=lambda name: self._timers[name][0])
            due, action = self._timers[name]
            self.cancel(name)
            self._fly_until(due)
            action()
        self._fly_until(now)
        if (state := self.reports.state()) != self._reported_state:
            self._reported_state = state
            for downlink in self.downlinks:
                downlink.send_status_soon()

    def restart(self, now: float) -> None:
        self.advance(now)
        self._timers.clear()
        self.next_timer = math.inf
        self._radio_off_in = self.flight.sticks = self.reports.surface_test = None
        self.reports.started_at = now
        self.waypoints.cancel_block()
        for downlink in self.downlinks:
            downlink.restart()
        self.announce(RESET_REPORT)
        self.apply_limits()
        self.sample_lines()

    def apply_limits(self) -> None:
        flight, limits = self.flight, self.settings["MISSION_LIMITS"]
        flight.lost_comms_waypoint = limits["lost_comms_waypoint"]
        flight.landing_waypoint = limits["autoland_waypoint"]
        flight.loops.min_height_m = clamp(limits["altitude_min_m"], -500, CEILING_M)
        flight.loops.max_height_m = clamp(limits["altitude_max_m"], -500, CEILING_M)
        if self.contact_at > -math.inf:
            self._watch_comms()

    def sample_lines(self) -> None:
        self.cancel("samples")
        if self.settings.sample_period_s:
            self.after("samples", self.settings.sample_period_s, self._send_samples)

    def switch_radio(self, on: bool) -> None:
        self._radio_off_in = None if on else self.flight.mode

    def radio_is_on(self) -> bool:
        if self._radio_off_in == Mode.PRELAUNCH != self.flight.mode:
            self._radio_off_in = None
        return self._radio_off_in is None

    def note_contact(self, now: float) -> None:
        """The comms timer starts with the first contact, so that an aircraft waits on its circuit."""
        if self.next_timer <= now or "comms" not in self._timers:
            self.advance(now)
        self.contact_at = now
        if "comms" not in self._timers:
            self.reports.comms_timeout = False
            self._watch_comms()

    def obey_pilot(self, message: Message, now: float) -> None:
        if "manual" not in message or not (message["manual"] or self.flight.sticks):
            return
        self.advance(now)
        self.flight.sticks = _sticks(message) if message["manual"] else None
        self.after("pilot", self.settings["MISSION_LIMITS"]["pilot_timeout_s"], self._lose_pilot)

    def _fly_until(self, now: float) -> None:
        if now > self._time:
            self.flight.advance(now)
            self.reports.burn_fuel(now - self._time)
            self._time = now
            if self.settings.software.is_later and self.flight.mode == Mode.FLYING:
                self._obey_later_limits()

    def _obey_later_limits(self) -> None:
        flight, limits = self.flight, self.settings["MISSION_LIMITS"]
        height_m = flight.airframe.position.height_m
        too_high = limits["terminate_on_high_altitude"] and height_m > limits["altitude_max_m"]
        if too_high or (limits["terminate_on_low_altitude"] and height_m < limits["altitude_min_m"]):
            self._terminate()
        elif limits["land_on_low_fuel"] and self.reports.fuel < limits["low_fuel_level"]:
            with suppress(RefusedError):
                flight.land()

    def _terminate(self) -> None:
        limits = self.settings["MISSION_LIMITS"]
        self.reports.terminated = True
        self.flight.engine_killed |= limits["termination_kills_engine"]
        self.flight.parachute |= limits["termination_deploys_parachute"]

    def _send_samples(self) -> None:
        for downlink in self.downlinks:
            downlink.send_series("samples", iter(self.settings.io_samples()))
        self.sample_lines()

    def _lose_pilot(self) -> None:
        self.flight.sticks = None

    def _watch_comms(self) -> None:
        limits = self.settings["MISSION_LIMITS"]
        left = self.contact_at + limits["comms_timeout_s"] - self._time
        if left > 1e-6:
            self.after("comms", left, self._watch_comms)
            return
        self.reports.comms_timeout = True
        self.flight.fly_lost_comms_plan()
        if limits["terminate_on_comms_timeout"]:
            self._terminate()


def _sticks(message: Message) -> Sticks:
    """A longer pulse rolls right and climbs. As an angle, a positive elevator dives."""
    if "aileron_us" in message:
        roll, pitch = (message["aileron_us"] - 1500) / 500, (message["elevator_us"] - 1500) / 500
        throttle = (message["throttle_us"] - 1000) / 1000
    else:
        roll, pitch = (
            message["aileron_deg"] / FULL_DEFLECTION_DEG,
            -message["elevator_deg"] / FULL_DEFLECTION_DEG,
        )
        throttle = message["throttle_percent"] / 100
    return Sticks(clamp(roll, -1, 1), clamp(pitch, -1, 1), clamp(throttle, 0, 1), message["ignition"])
