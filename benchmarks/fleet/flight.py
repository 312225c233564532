"""Flies one case with the default settings, and measures it from what the aircraft really did."""

import math
import random
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

from benchmarks.fleet.cases import MANUAL_STICKS, MODES, Case
from groundstation.core.commands.log import DEFAULT_TTL_S
from groundstation.core.consoles.console import Console
from groundstation.core.transfers.plan import upload_plan
from groundstation.piccolo.framing import InnerParser
from groundstation.piccolo.messages import AUTOPILOT
from groundstation.piccolo.summary import TELEMETRY_TYPES
from tests.support.console import to_aircraft
from tests.support.flight_line import FlightLine, numbered

WARM_UP_S = 30
LEARNING_LIMIT_S = 240
MEASURED_S = 90
TICKS_PER_COMMAND = 10
STATION_DOWN_S = 30
UPLOAD_LIMIT_S = 60
WAYPOINTS = 100


@dataclass
class Measures:
    # Infinite for a command that did not run in its life, and for an upload that failed.
    latencies_s: list[float] = field(default_factory=list)
    uploads_s: dict[str, float] = field(default_factory=dict)
    ages_s: list[float] = field(default_factory=list)
    # The most by which a position was shown as newer than it was, without being marked stale.
    understated_s: float = 0.0
    pilot_gaps_s: list[float] = field(default_factory=list)
    collisions: int = 0
    learning_s: float = 0.0


class Flight:
    def __init__(self, case: Case, seed: int) -> None:
        self.case, self.measures, self.random = case, Measures(), random.Random(seed)
        self.on = case.switched_on
        mode, low_resolution = MODES[case.listed]
        self.line = FlightLine(
            self.on,
            absent=[each for each in range(1, case.listed + 1) if each not in self.on],
            seed=seed,
            keep=False,
            aircraft={"bandwidth_mode": mode},
            variant=case.variant,
            loss=case.loss,
        )
        for aircraft in self.line.aircraft.values():
            aircraft.downlinks[0].bandwidth["low_resolution"] = low_resolution
        self._given: list[tuple[int, float]] = []

    def fly(self) -> Measures:
        line, measures = self.line, self.measures
        sessions = [line.link.sessions[address] for address in self.on]
        measures.learning_s = self._time(
            lambda: all(each.flags.observations.tests_finished for each in sessions), LEARNING_LIMIT_S
        )
        line.run(WARM_UP_S, self._hold_sticks)
        self._measure_steady_flight()
        measures.uploads_s = {
            "API": self._upload_by_api(self.on[1]),
            "console": self._upload_by_console(self.on[2]),
        }
        line.restart_station_after(STATION_DOWN_S)
        line.run(STATION_DOWN_S, lambda: (self._hold_sticks(), self._look_at_a_position()))
        measures.collisions = line.channel.collisions
        return measures

    def _measure_steady_flight(self) -> None:
        line, measures, sticks_at = self.line, self.measures, []
        pilot_packets = line.aircraft[1].pilot_packets
        pilot_packets.listeners.append(lambda packet: sticks_at.append(packet.time))
        line.run(MEASURED_S, self._operate)
        pilot_packets.listeners.clear()
        measures.pilot_gaps_s = [later - earlier for earlier, later in pairwise(sticks_at)]
        line.run(DEFAULT_TTL_S, self._hold_sticks)
        for number, (address, given_at) in enumerate(self._given):
            log = line.executed("DESCRIPTION", address)
            ran_at = next(
                (each.time for each in log if each.message["text"] == numbered(number)["text"]), math.inf
            )
            measures.latencies_s.append(ran_at - given_at if ran_at <= given_at + DEFAULT_TTL_S else math.inf)

    def _hold_sticks(self) -> None:
        if self.case.manual:
            self.line.station.network.set_pilot(1, self.line.now)
            self.line.station.pilot.sample(MANUAL_STICKS, True, self.line.now)

    def _operate(self) -> None:
        self._hold_sticks()
        self.measures.ages_s += [self._look_at_a_position() for _ in range(2)]
        if self.random.randrange(TICKS_PER_COMMAND) == 0:
            address = self.random.choice(self.on)
            self.line.command(numbered(len(self._given)), address)
            self._given.append((address, self.line.now))

    def _look_at_a_position(self) -> float:
        """Return its true age. The aircraft were switched on at time 0, so their uptime is the true time."""
        line, vehicle_id = self.line, str(self.random.choice(self.on))
        vehicle = line.station.fleet.vehicles[vehicle_id]
        telemetry = next(filter(None, map(vehicle.latest, TELEMETRY_TYPES)), None)
        if telemetry is None:
            return math.inf
        age_s = line.now - telemetry["uptime_s"]
        shown = line.station.vehicle_snapshot(vehicle_id, line.now, messages=False)
        if shown["age_known"]:
            self.measures.understated_s = max(
                self.measures.understated_s, age_s - shown["ages_s"]["latitude_deg"]
            )
        return age_s

    def _upload_by_api(self, address: int) -> float:
        """Until the station has checked the aircraft's echo."""
        line, steps = self.line, partial(upload_plan, plan())
        transfer = line.station.transfers.start(address, "plan_upload", steps, "benchmark", line.now)
        seconds = self._time(lambda: transfer.state != "running")
        return seconds if transfer.state == "done" else math.inf

    def _upload_by_console(self, address: int) -> float:
        """Until the aircraft has every waypoint."""
        line = self.line
        console = Console(line.station, line.station_stream, "benchmark", lambda _: None)
        announcement = {"type": "WAYPOINT_LIST", "action": "block_transfer", "waypoints": [*range(WAYPOINTS)]}
        console.receive(b"".join(to_aircraft(address, each) for each in [announcement, *plan()]), line.now)

        def is_aboard() -> bool:
            while console.work(line.now):
                pass
            return len(line.executed("WAYPOINT", address)) == WAYPOINTS

        return self._time(is_aboard)

    def _time(self, is_finished, limit_s: float = UPLOAD_LIMIT_S) -> float:
        start = self.line.now
        while not is_finished():
            if self.line.now - start > limit_s:
                return math.inf
            self.line.run(0.1, self._hold_sticks)
        return self.line.now - start


def plan() -> list[dict]:
    """As the aircraft will store it, which is what the API uploads."""
    waypoints = [
        {"type": "WAYPOINT", "index": index, "next_index": (index + 1) % WAYPOINTS, "altitude_m": 300}
        | {"latitude_deg": 45.7 + index / 10_000, "longitude_deg": -121.5}
        for index in range(WAYPOINTS)
    ]
    packets = InnerParser().feed(b"".join(map(AUTOPILOT.encode, waypoints)))
    return [AUTOPILOT.decode(*packet, uplink=True) for packet in packets]
