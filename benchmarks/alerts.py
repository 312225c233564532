"""What watching the fleet for alerts costs the event loop, in virtual time."""

import statistics
import time
from collections.abc import Iterator

from benchmarks.results import Result, percentile
from groundstation.core.alerts.monitor import LOOKS_A_TICK
from groundstation.geo.boundary import Area, Boundary
from groundstation.geo.sphere import moved
from tests.support.alerts import FIELD, Scripted, Sky

SECONDS = 30
CORNERS = 500
LOOK_TARGET_US = 1000


def spread_out(count: int) -> list[Scripted]:
    """As the simulator spreads them: 25 m apart in height, and about 1 km over the ground."""
    fleet = [
        Scripted(moved(FIELD, 137.5 * each, 700 * (each + 1) ** 0.5), 300 + 25 * (each % 16), 57 * each % 360)
        for each in range(count)
    ]
    for each in fleet:
        each.turn_dps = 3
    return fleet


def converging(count: int) -> list[Scripted]:
    bearings = [360 * each / count for each in range(count)]
    return [Scripted(moved(FIELD, each, 900), course_deg=(each + 180) % 360) for each in bearings]


def fly(fleet: list[Scripted]) -> tuple[list[float], int]:
    """The CPU of each look at one aircraft in us, and the number of events."""
    sky, looks_us = Sky(*fleet, min_main_voltage_v=11), []
    ring = [moved(FIELD, 360 * each / CORNERS, 9000) for each in range(CORNERS)]
    sky.station.boundary = Boundary([Area("range", [ring], keep_out=False)], floor_m=100, ceiling_m=1000)
    for each in fleet:
        each.telemetry = {"fuel_kg": 5.0, "fuel_flow_g_per_h": 200.0}

    def tick(now: float) -> None:
        sky.station.tick_timers(now)
        for _ in range(LOOKS_A_TICK):
            began = time.thread_time()
            if sky.station.look_for_alerts(now):
                looks_us.append(1e6 * (time.thread_time() - began))

    sky.run(SECONDS, tick)
    return looks_us, len(sky.events)


def run() -> Iterator[Result]:
    few_us = statistics.mean(fly(spread_out(8))[0])
    for name, fleet in (("spread out", spread_out(80)), ("all converging", converging(80))):
        looks_us, events = fly(fleet)
        p99_us, mean_us = percentile(looks_us, 99), statistics.mean(looks_us)
        figures = (
            f"{p99_us:.0f} us; mean {mean_us:.0f} us ({few_us:.0f} us at 8); "
            f"{sum(looks_us) / SECONDS / 1e4:.1f}% of a core; {events} events"
        )
        measure = f"Alerts, 80 aircraft {name}: p99 of one look"
        yield Result(measure, figures, f"under {LOOK_TARGET_US} us", p99_us < LOOK_TARGET_US)
