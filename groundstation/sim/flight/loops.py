"""The fixed-wing controller's six loops (ICD Table 74), each feeding the one inside it."""

import math
from enum import IntEnum
from typing import Final

from groundstation.sim.flight.airframe import GRAVITY, Airframe, clamp
from groundstation.sim.flight.plan import HOME
from groundstation.sim.flight.tracker import Leg

MIN_AIRSPEED: Final = 15.0
MAX_AIRSPEED: Final = 45.0
CRUISE_AIRSPEED: Final = 25.0
MAX_BANK: Final = math.radians(35)
MAX_CLIMB: Final = 4.0
HEADING_GAIN: Final = 0.5
HEIGHT_GAIN: Final = 0.4


class Loop(IntEnum):
    AIRSPEED = 0
    ALTITUDE = 1
    BANK = 2
    FLAPS = 3
    HEADING = 4
    CLIMB = 5


class Control(IntEnum):
    OFF = 0
    ON = 1
    AUTO = 2


class Loops:
    def __init__(self) -> None:
        self.controls = [Control.AUTO] * len(Loop)
        self.targets = [CRUISE_AIRSPEED, HOME.height_m, 0.0, 0.0, 0.0, 0.0]
        self.min_height_m, self.max_height_m = HOME.height_m + 20, 3000.0

    @property
    def tracking(self) -> bool:
        return self.controls[Loop.HEADING] == self.controls[Loop.BANK] == Control.AUTO

    def automate(self, *loops: Loop) -> None:
        for loop in loops:
            self.controls[loop] = Control.AUTO

    def command(self, loop: Loop, control: Control, value: float) -> None:
        limits = {
            Loop.AIRSPEED: (MIN_AIRSPEED, MAX_AIRSPEED),
            Loop.ALTITUDE: (self.min_height_m, self.max_height_m),
            Loop.BANK: (-MAX_BANK, MAX_BANK),
            Loop.FLAPS: (-1.0, 1.0),
            Loop.CLIMB: (-MAX_CLIMB, MAX_CLIMB),
        }
        self.controls[loop] = control
        if control == Control.ON:
            self.targets[loop] = value % math.tau if loop == Loop.HEADING else clamp(value, *limits[loop])
        if control != Control.OFF and loop in (Loop.HEADING, Loop.ALTITUDE):
            self.automate(Loop.BANK if loop == Loop.HEADING else Loop.CLIMB)

    def airspeed(self, automatic_mps: float) -> float:
        if self.controls[Loop.AIRSPEED] == Control.AUTO:
            self.targets[Loop.AIRSPEED] = automatic_mps
        return self.targets[Loop.AIRSPEED]

    def bank(self, airframe: Airframe, leg: Leg) -> float:
        controls, targets = self.controls, self.targets
        if controls[Loop.BANK] != Control.ON:
            turn_rate = 0.0
            if controls[Loop.HEADING] == Control.AUTO:
                targets[Loop.HEADING], turn_rate = leg.course % math.tau, leg.turn_rate
            if controls[Loop.HEADING] != Control.OFF:
                turn_rate += HEADING_GAIN * math.remainder(targets[Loop.HEADING] - airframe.yaw, math.tau)
            targets[Loop.BANK] = clamp(
                math.atan(turn_rate * airframe.speed_mps / GRAVITY), -MAX_BANK, MAX_BANK
            )
        return targets[Loop.BANK]

    def climb(self, airframe: Airframe, leg: Leg, landing: bool) -> float:
        controls, targets = self.controls, self.targets
        if controls[Loop.CLIMB] != Control.ON:
            climb = 0.0
            if controls[Loop.ALTITUDE] == Control.AUTO:
                floor = -math.inf if landing else self.min_height_m
                targets[Loop.ALTITUDE] = clamp(leg.height_m, floor, self.max_height_m)
                climb = leg.climb_mps if targets[Loop.ALTITUDE] == leg.height_m else 0.0
            if controls[Loop.ALTITUDE] != Control.OFF:
                climb += HEIGHT_GAIN * (targets[Loop.ALTITUDE] - airframe.position.height_m)
            targets[Loop.CLIMB] = clamp(climb, -MAX_CLIMB, MAX_CLIMB)
        return targets[Loop.CLIMB]
