"""Flies every case, and sets the figures against their targets."""

import math
import statistics
from collections.abc import Iterator

from benchmarks.fleet.cases import CASES, CONDITIONS, LOSSES, MODES, Case
from benchmarks.fleet.flight import Flight, Measures
from benchmarks.results import Result

# The core of release 0.1.0 in the same flights, with tolerant aircraft: the 99th percentile of the gap
# between pilot packets in milliseconds, by fleet size and loss. It had no collision.
RELEASED_PILOT_GAPS_MS = {
    (10, 0.0): 76,
    (10, 0.05): 131,
    (40, 0.0): 80,
    (40, 0.05): 138,
    (80, 0.0): 80,
    (80, 0.05): 160,
}

Flights = dict[Case, Measures]


def ranked(values: list[float], percent: int) -> float:
    """A percentile without interpolation, since some values may be infinite."""
    return sorted(values)[math.ceil(len(values) * percent / 100) - 1]


def commands(listed: int, flights: Flights) -> Iterator[Result]:
    latencies = [each for measures in flights.values() for each in measures.latencies_s]
    delivered = sum(map(math.isfinite, latencies))
    figures = f"{delivered} of {len(latencies)}"
    yield Result(
        f"Commands delivered, {listed} aircraft", figures, "99.5%", delivered >= 0.995 * len(latencies)
    )
    p50, p99 = ranked(latencies, 50), ranked(latencies, 99)
    figures = f"p50 {p50:.2f} s, p99 {p99:.2f} s"
    yield Result(f"Command latency, {listed} aircraft", figures, "0.3 s, 1.5 s", p50 <= 0.3 and p99 <= 1.5)
    api, console = (max(each.uploads_s[way] for each in flights.values()) for way in ("API", "console"))
    figures = f"API {api:.1f} s, console {console:.1f} s"
    yield Result(f"100 waypoints up, {listed} aircraft, slowest", figures, "10 s", max(api, console) <= 10)


def ages(listed: int, flights: Flights) -> Iterator[Result]:
    for condition in CONDITIONS:
        for loss in LOSSES:
            cases = [case for case in flights if (case.condition, case.loss) == (condition, loss)]
            least = cases[0].least_age_s()
            medians = {case.variant: statistics.median(flights[case].ages_s) for case in cases}
            ratio = max(medians.values()) / least
            yield Result(
                f"True age p50, {listed} aircraft, {condition}, {loss:.0%} loss",
                ", ".join(f"{variant} {age:.2f} s" for variant, age in medians.items())
                + f": {ratio:.2f} times",
                f"1.3 times {least:.2f} s",
                ratio <= 1.3,
            )
    understated = max(each.understated_s for each in flights.values())
    yield Result(
        f"Shown age below the true one, {listed} aircraft", f"{understated:.2f} s", "1 s", understated <= 1
    )


def channel(listed: int, flights: Flights) -> Iterator[Result]:
    for loss in LOSSES:
        gaps = [gap for case, each in flights.items() if case.loss == loss for gap in each.pilot_gaps_s]
        gap_ms, released_ms = round(1000 * ranked(gaps, 99)), RELEASED_PILOT_GAPS_MS[listed, loss]
        measure = f"Gap between pilot packets p99, {listed} aircraft, {loss:.0%} loss"
        yield Result(measure, f"{gap_ms} ms", f"{released_ms} ms, as in 0.1.0", gap_ms <= released_ms)
    learning_s = max(each.learning_s for each in flights.values())
    yield Result(
        f"From the start until all flags are known, {listed} aircraft, slowest", f"{learning_s:.0f} s"
    )
    collisions = sum(each.collisions for each in flights.values())
    yield Result(f"Collisions, {listed} aircraft", str(collisions), "0, as in 0.1.0", collisions == 0)


def run() -> Iterator[Result]:
    for listed in MODES:
        flights = {case: Flight(case, seed).fly() for seed, case in enumerate(CASES) if case.listed == listed}
        for rows in (commands, ages, channel):
            yield from rows(listed, flights)
