"""Tells two aircraft that share an address from one aircraft that is heard on two links.

Links differ in delay and backlog, so what they deliver at one moment proves nothing. The evidence is in the
aircraft's own clocks: when it was switched on, and where it was at a given time since then.
"""

from bisect import bisect_left
from collections import defaultdict, deque
from dataclasses import dataclass
from math import hypot
from typing import Final, NamedTuple

from groundstation.core.aircraft.telemetry_clock import LO_RES_WRAP_S, RESTART_STEP_S
from groundstation.core.fleet.vehicles import Message
from groundstation.geo.sphere import Place, distance_m, place_of

SAMPLE_INTERVAL_S: Final = 0.15
SAMPLES_KEPT: Final = 256
WEEK_S: Final = 604_800
# GPS time is that of the latest fix, so it lags the uptime by a varying amount.
START_TOLERANCE_S: Final = 3.0
# More than the delay of any link that claims to have nothing waiting, and than a step of leap seconds.
LONGEST_DELAY_S: Final = 30.0
LIVE_S: Final = 5.0
POSITION_TOLERANCE_M: Final = 10.0
# Between two reports it may have flown faster than in either, by this much.
ACCELERATION_MPS2: Final = 5.0
MAX_GAIN_MPS: Final = 150.0
FIX_LAG_S: Final = 1.0
SAME_MOMENT_S: Final = 3.0
# The evidence must hold for this many reports in a row, and for this long.
REPORTS_NEEDED: Final = 4
CONFLICT_AFTER_S: Final = 1.0
CLEAR_AFTER_S: Final = 10.0


class Sample(NamedTuple):
    uptime_s: float
    # On the station's clock, it was made between these two.
    made_after: float
    arrived_at: float
    # None without a fix.
    gps_time_s: float | None
    place: Place | None
    speed_mps: float


@dataclass(slots=True)
class _Run:
    """Reports in a row that all speak against what is believed of two links."""

    since: float
    reports: int = 0


class AddressConflict:
    def __init__(self) -> None:
        # For each two links that have different aircraft, how that is known.
        self.evidence: dict[tuple[str, str], str] = {}
        self._samples: dict[str, deque[Sample]] = defaultdict(lambda: deque(maxlen=SAMPLES_KEPT))
        self._runs: dict[tuple[str, str], _Run] = {}

    def wants(self, link: str, now: float) -> bool:
        samples = self._samples[link]
        return not samples or now - samples[-1].arrived_at >= SAMPLE_INTERVAL_S

    def hear(self, link: str, telemetry: Message, made_after: float, now: float) -> None:
        if "uptime_s" not in telemetry:
            return
        samples = self._samples[link]
        sample = _sample(telemetry, made_after, now)
        if samples and sample.uptime_s < samples[-1].uptime_s - RESTART_STEP_S:
            samples.clear()
        # A GPS time that stands still is no clock.
        if samples and sample.gps_time_s is not None and sample.gps_time_s == samples[-1].gps_time_s:
            return
        samples.append(sample)
        for other, theirs in self._samples.items():
            if other != link and theirs:
                is_live = now - theirs[-1].arrived_at <= LIVE_S
                self._weigh(link, other, *_compare(sample, _nearest(theirs, sample.uptime_s), is_live), now)

    def remove_link(self, link: str) -> None:
        self._samples.pop(link, None)
        for pair in [each for each in self.evidence if link in each]:
            del self.evidence[pair]
        self._runs = {pair: run for pair, run in self._runs.items() if link not in pair}

    def _weigh(self, link: str, other: str, are_two: bool | None, why: str, now: float) -> None:
        pair = (min(link, other), max(link, other))
        if are_two is None:
            return
        if are_two == (pair in self.evidence):
            self._runs.pop(pair, None)
            return
        run = self._runs.setdefault(pair, _Run(now))
        run.reports += 1
        if run.reports >= REPORTS_NEEDED and now - run.since >= (
            CONFLICT_AFTER_S if are_two else CLEAR_AFTER_S
        ):
            del self._runs[pair]
            if are_two:
                self.evidence[pair] = why
            else:
                del self.evidence[pair]


def _sample(telemetry: Message, made_after: float, now: float) -> Sample:
    if telemetry.get("gps_status") != "3d":
        return Sample(telemetry["uptime_s"], made_after, now, None, None, 0.0)
    gps_time_s = telemetry["gps_week"] * WEEK_S + telemetry["gps_time_of_week_s"]
    speed_mps = hypot(telemetry["velocity_north_mps"], telemetry["velocity_east_mps"])
    return Sample(telemetry["uptime_s"], made_after, now, gps_time_s, place_of(telemetry), speed_mps)


def _nearest(samples: deque[Sample], uptime_s: float) -> Sample:
    after = min(len(samples) - 1, bisect_left(samples, uptime_s, key=lambda each: each.uptime_s))
    return min(samples[max(0, after - 1)], samples[after], key=lambda each: abs(each.uptime_s - uptime_s))


def _compare(one: Sample, other: Sample, both_are_live: bool) -> tuple[bool | None, str]:
    """Whether they come from two aircraft, and why. None if they do not show either way."""
    if one.gps_time_s is None or other.gps_time_s is None:
        return _compare_without_gps(one, other, both_are_live)
    starts = one.gps_time_s - one.uptime_s, other.gps_time_s - other.uptime_s
    apart_s = abs(_unwrapped(starts[0] - starts[1]))
    # One aircraft that restarts has two starts as well, but never runs from both at once.
    overlap_s = min(one.gps_time_s, other.gps_time_s) - max(starts)
    # Between two moments that are far apart, its GPS may have learnt of leap seconds.
    step_s = abs(_unwrapped(one.uptime_s - other.uptime_s))
    tolerance_s = START_TOLERANCE_S if both_are_live and step_s <= SAME_MOMENT_S else LONGEST_DELAY_S
    if min(apart_s, overlap_s) > tolerance_s:
        return True, f"they were switched on {apart_s:.0f} s apart"
    if not (one.place and other.place and both_are_live):
        return None, ""
    between_s, gap_m = max(step_s, abs(one.gps_time_s - other.gps_time_s)), distance_m(one.place, other.place)
    fastest_mps = max(one.speed_mps, other.speed_mps) + min(MAX_GAIN_MPS, ACCELERATION_MPS2 * between_s)
    if gap_m > POSITION_TOLERANCE_M + fastest_mps * (between_s + FIX_LAG_S):
        return True, f"they were {gap_m:.0f} m apart at the same time"
    return (False if between_s <= SAME_MOMENT_S else None), ""


def _compare_without_gps(one: Sample, other: Sample, both_are_live: bool) -> tuple[bool | None, str]:
    younger, older = sorted((one, other), key=lambda each: each.uptime_s - each.arrived_at)
    started_by = younger.arrived_at - younger.uptime_s
    apart_s = abs(_unwrapped(started_by - (older.arrived_at - older.uptime_s)))
    if apart_s <= START_TOLERANCE_S:
        return (False if both_are_live and not (one.place or other.place) else None), ""
    # What seems younger may only be later: it counts from when its link last had nothing waiting.
    waited_s = younger.arrived_at - younger.made_after
    is_proof = min(apart_s - waited_s, older.made_after - started_by) > LONGEST_DELAY_S
    return is_proof or None, f"they were switched on about {apart_s:.0f} s apart"


def _unwrapped(seconds: float) -> float:
    """Low-resolution uptime starts again from zero, and one link may carry it while the other does not."""
    return (seconds + LO_RES_WRAP_S / 2) % LO_RES_WRAP_S - LO_RES_WRAP_S / 2
