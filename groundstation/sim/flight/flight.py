"""The fixed-wing controller's modes (ICD Table 75), flying a kinematic airframe.

`Flight()` is an aircraft on its circuit: call `advance(now)` and read `airframe`.
"""

import math
from collections import deque
from enum import IntEnum
from typing import Final, NamedTuple

from groundstation.sim.flight.airframe import Airframe, clamp
from groundstation.sim.flight.loops import (
    CRUISE_AIRSPEED,
    MAX_AIRSPEED,
    MAX_BANK,
    MAX_CLIMB,
    MIN_AIRSPEED,
    Loop,
    Loops,
)
from groundstation.sim.flight.plan import (
    HOME,
    LANDING_START,
    LOST_COMMS_WAYPOINT,
    RUNWAY_HEADING,
    Waypoint,
    chain,
    starting_plan,
)
from groundstation.sim.flight.tracker import Leg

APPROACH_AIRSPEED: Final = 20.0
GLIDE_SINK: Final = 2.0
PARACHUTE_SINK: Final = 5.0
FLARE_SINK: Final = 0.7
FLARE_HEIGHT_M: Final = 3.0
LOWEST_GROUND_M: Final = -500.0
CLIMBOUT_S: Final = 7.0
DECISION_S: Final = 8.0
DECISION_ERROR_M: Final = 15.0
MAX_STEP_S: Final = 1.0
LANDING_STEP_S: Final = 0.25


class Mode(IntEnum):
    PRELAUNCH = 0
    TRANSITION = 1
    LIFTOFF = 2
    CLIMBOUT = 3
    FLYING = 4
    LANDING = 5
    FINAL_APPROACH = 6
    SHORT_FINAL = 7
    TOUCHDOWN = 8
    ROLLOUT = 9


class Sticks(NamedTuple):
    """Roll and pitch from -1 to 1, right and up; throttle from 0 to 1."""

    roll: float
    pitch: float
    throttle: float
    ignition: bool = True


class RefusedError(Exception):
    """A command that cannot be obeyed. The text goes to the operator."""


class Flight:
    def __init__(
        self, slot: int = 0, prelaunch: bool = False, speed_up: float = 1.0, now: float = 0.0
    ) -> None:
        self.plan = starting_plan(slot)
        self.lost_comms_waypoint: int | None = LOST_COMMS_WAYPOINT
        self.landing_waypoint: int | None = LANDING_START
        self.loops = Loops()
        self.sticks: Sticks | None = None
        self.engine_killed = self.parachute = self.drop = self.lights = False
        self.brakes = 1.0 if prelaunch else 0.0
        self.reached: deque[int] = deque(maxlen=1000)
        self.mode = Mode.PRELAUNCH if prelaunch else Mode.FLYING
        self._mode_s = 0.0
        self._speed_up = speed_up
        self._time = now
        if prelaunch:
            self.airframe = Airframe(HOME.moved(0, 15 * slot), HOME.height_m, RUNWAY_HEADING)
            self.leg = Leg(0, self.airframe.position, 0, self.plan[0])
        else:
            self.leg = Leg(0, self.plan[0].point, 1, self.plan[1])
            yaw = self.leg.bearing % math.tau
            self.airframe = Airframe(self.leg.start, HOME.height_m, yaw, speed_mps=CRUISE_AIRSPEED)

    @property
    def airborne(self) -> bool:
        return Mode.LIFTOFF <= self.mode < Mode.ROLLOUT

    @property
    def engine_off(self) -> bool:
        return self.engine_killed or self.parachute or (self.sticks is not None and not self.sticks.ignition)

    @property
    def lights_on(self) -> bool:
        return self.lights or self.leg.waypoint.lights

    @property
    def throttle(self) -> float:
        if self.engine_off or self.mode in (Mode.PRELAUNCH, Mode.ROLLOUT):
            return 0.0
        if self.sticks:
            return self.sticks.throttle
        return 1.0 if self.mode < Mode.FLYING else clamp(0.5 + self.airframe.climb_mps / 10, 0.0, 1.0)

    def advance(self, now: float) -> None:
        remaining = (now - self._time) * self._speed_up
        if remaining < 1e-3:
            return
        self._time = now
        while remaining > 1e-6 and (self.airframe.speed_mps or Mode.PRELAUNCH < self.mode < Mode.ROLLOUT):
            dt = min(remaining, MAX_STEP_S if self.mode <= Mode.LANDING else LANDING_STEP_S)
            self._step(dt)
            remaining -= dt

    def track(self, index: int, from_here: bool = True) -> None:
        if index not in self.plan:
            raise RefusedError(f"waypoint {index} does not exist")
        before = [other for other, waypoint in self.plan.items() if waypoint.next == index != other]
        if from_here or not before:
            self.leg = Leg(index, self.airframe.position, index, self.plan[index])
        else:
            self.leg = Leg(before[0], self.plan[before[0]].point, index, self.plan[index])
        self.loops.automate(Loop.HEADING, Loop.BANK)
        if Mode.FLYING <= self.mode < Mode.ROLLOUT:
            touchdown = self._touchdown_after(index)
            self._enter(Mode.LANDING if touchdown else Mode.FLYING)
            if touchdown:
                self.airframe.ground_m = clamp(
                    touchdown.point.height_m, LOWEST_GROUND_M, self.airframe.ground_m
                )

    def follow_edits(self) -> None:
        """Fly to where the current waypoint now is."""
        index = self.leg.index
        if self.plan[index] != self.leg.waypoint:
            self.leg = Leg(index, self.airframe.position, index, self.plan[index])
        if Mode.LANDING <= self.mode < Mode.ROLLOUT and not self._touchdown_after(index):
            self._enter(Mode.FLYING)

    def prelaunch(self) -> None:
        if self.airborne:
            raise RefusedError("prelaunch mode is refused in flight")
        self.brakes = 1.0
        self._enter(Mode.PRELAUNCH)

    def launch(self) -> None:
        if self.mode == Mode.TRANSITION:
            self.abort()
        elif self.mode == Mode.PRELAUNCH:
            if self.engine_killed:
                raise RefusedError("cannot launch with the engine killed")
            self.brakes = 0.0
            self._enter(Mode.TRANSITION)

    def land(self) -> None:
        """Start the landing pattern; when already in it, go around."""
        if Mode.LANDING <= self.mode < Mode.ROLLOUT:
            self._go_around()
        elif self.mode == Mode.FLYING:
            if self.landing_waypoint is None or not self._touchdown_after(self.landing_waypoint):
                raise RefusedError(f"no landing point follows autoland waypoint {self.landing_waypoint}")
            self._resume(self.landing_waypoint)

    def abort(self) -> None:
        """ICD Table 29."""
        if not self.airborne:
            self.engine_killed, self.brakes = True, 1.0
            if self.mode == Mode.TRANSITION:
                self._enter(Mode.ROLLOUT)
        elif self.mode == Mode.FLYING:
            self.fly_lost_comms_plan()
        elif self.mode > Mode.FLYING:
            self._go_around()

    def fly_lost_comms_plan(self) -> None:
        index = self.lost_comms_waypoint
        if self.mode <= Mode.FLYING and self.airborne and index is not None and index in self.plan:
            self._resume(index)

    def _go_around(self) -> None:
        touchdown = self._touchdown_after(self.leg.index)
        self._resume(touchdown.next if touchdown and touchdown.next in self.plan else self.leg.index)

    def _resume(self, index: int) -> None:
        self.loops.automate(*Loop)
        self.track(index)

    def _touchdown_after(self, index: int) -> Waypoint | None:
        return next((self.plan[other] for other in chain(self.plan, index) if self.plan[other].landing), None)

    def _enter(self, mode: Mode) -> None:
        self.mode, self._mode_s = mode, 0.0

    def _step(self, dt: float) -> None:
        self._mode_s += dt
        if Mode.FLYING <= self.mode < Mode.ROLLOUT and self.loops.tracking:
            self._follow_plan(dt)
        bank, airspeed, climb = self._demands()
        if self.airborne and self.parachute:
            bank, airspeed, climb = 0.0, 0.0, -PARACHUTE_SINK
        elif self.engine_off:
            climb = min(climb, -GLIDE_SINK)
        self.airframe.step(dt, bank, airspeed, climb)
        self._change_mode()

    def _follow_plan(self, dt: float) -> None:
        leg = self.leg
        leg.update(self.airframe, dt)
        waypoint = leg.waypoint
        if not leg.finished or waypoint.landing:
            return
        self.reached.append(leg.index)
        self.drop |= waypoint.drop
        self.parachute |= waypoint.parachute
        if waypoint.next in self.plan and waypoint.next != leg.index:
            self.leg = Leg(leg.index, waypoint.point, waypoint.next, self.plan[waypoint.next])
        else:
            self.leg = leg.holding()
        self.leg.update(self.airframe, 0.0)

    def _demands(self) -> tuple[float, float, float]:
        if not self.airborne:
            rolling = self.mode == Mode.TRANSITION and not self.engine_killed
            return 0.0, CRUISE_AIRSPEED if rolling else 0.0, 0.0
        if self.sticks:
            roll, pitch, throttle, _ = self.sticks
            return roll * MAX_BANK, MIN_AIRSPEED + throttle * (MAX_AIRSPEED - MIN_AIRSPEED), pitch * MAX_CLIMB
        if self.mode < Mode.FLYING:
            return 0.0, CRUISE_AIRSPEED, MAX_CLIMB
        loops, landing = self.loops, self.mode > Mode.FLYING
        climb = -FLARE_SINK if self.mode == Mode.TOUCHDOWN else loops.climb(self.airframe, self.leg, landing)
        airspeed = loops.airspeed(APPROACH_AIRSPEED if landing else CRUISE_AIRSPEED)
        return loops.bank(self.airframe, self.leg), airspeed, climb

    def _change_mode(self) -> None:
        mode, airframe = self.mode, self.airframe
        if mode == Mode.TRANSITION:
            if self.engine_killed:
                self.abort()
            elif airframe.indicated_airspeed_mps >= APPROACH_AIRSPEED:
                self._enter(Mode.LIFTOFF)
        elif not self.airborne:
            return
        elif airframe.height_above_ground_m <= 0:
            self.brakes = 1.0
            self._enter(Mode.ROLLOUT)
        elif mode == Mode.LIFTOFF:
            self._enter(Mode.CLIMBOUT)
        elif mode == Mode.CLIMBOUT:
            if self._mode_s >= CLIMBOUT_S:
                self._enter(Mode.FLYING)
                self.leg = Leg(self.leg.index, airframe.position, self.leg.index, self.leg.waypoint)
        elif self.leg.waypoint.landing and self.loops.tracking:
            self._continue_approach()

    def _continue_approach(self) -> None:
        airframe, leg = self.airframe, self.leg
        if self.mode < Mode.FINAL_APPROACH:
            # There is no terrain: the ground is wherever the plan says the runway is.
            airframe.ground_m = clamp(
                leg.waypoint.point.height_m, LOWEST_GROUND_M, airframe.position.height_m - 1
            )
            self._enter(Mode.FINAL_APPROACH)
        elif self.mode == Mode.FINAL_APPROACH and leg.seconds_left(airframe.speed_mps) <= DECISION_S:
            if max(abs(leg.off_track_m), abs(airframe.position.height_m - leg.height_m)) > DECISION_ERROR_M:
                self._go_around()
            else:
                airframe.ground_m = max(leg.waypoint.point.height_m, LOWEST_GROUND_M)
                self._enter(Mode.SHORT_FINAL)
        elif self.mode == Mode.SHORT_FINAL and airframe.height_above_ground_m <= FLARE_HEIGHT_M:
            self.reached.append(leg.index)
            self._enter(Mode.TOUCHDOWN)
