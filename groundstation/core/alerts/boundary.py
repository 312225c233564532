"""Warns before a vehicle leaves the range, and raises the alarm when it does."""

from collections.abc import Container, Iterator
from itertools import pairwise
from typing import Final

from groundstation.core.alerts.limits import HEIGHT_MARGIN_M
from groundstation.core.alerts.readings import Readings
from groundstation.core.alerts.standing import Verdict
from groundstation.geo.approach import Track
from groundstation.geo.boundary import Area, Boundary

BREACHED: Final = "boundary_breached"
NEAR: Final = "boundary_near"
# Just long enough to need a second position, so that one wild fix raises nothing.
CONFIRM_S: Final = 0.01
# A vehicle that weaves along an edge raises one alarm.
BACK_INSIDE_S: Final = 10.0


def judge_boundary(
    readings: Readings, track: Track, boundary: Boundary, is_up: bool, standing: Container[str]
) -> Iterator[Verdict]:
    """The floor holds only while `is_up`, since every launch and landing goes through it."""
    name, place = readings.name, readings.place
    if place is None:
        return
    if not readings.airborne:
        yield from (Verdict(kind, None, f"{name} is on the ground") for kind in (BREACHED, NEAR))
        return
    msl_m, agl_m, _ = readings.height
    where = _beyond_heights(boundary, msl_m, agl_m, is_up)
    if not boundary.allows(place):
        where = _beyond_areas(boundary.keep_out_at(place))
    if where:
        yield Verdict(BREACHED, "alarm", f"{name} is {where}", CONFIRM_S)
        if BREACHED in standing:
            yield Verdict(NEAR, None, "", 0, silent=True)
        return
    is_well_inside = not _beyond_heights(boundary, msl_m, agl_m, is_up, HEIGHT_MARGIN_M)
    if is_well_inside and _heights_are_known(boundary, msl_m, agl_m):
        yield Verdict(BREACHED, None, f"{name} is inside the boundary again", BACK_INSIDE_S)
    if ahead := _first_breach(readings, track, boundary, is_up):
        yield Verdict(NEAR, "warning", f"{name} will be {ahead[1]} in about {ahead[0]:.0f} s")
    elif track:
        yield Verdict(NEAR, None, f"{name} is no longer heading for the boundary", BACK_INSIDE_S)


def _first_breach(
    readings: Readings, track: Track, boundary: Boundary, is_up: bool
) -> tuple[float, str] | None:
    msl_m, agl_m, _ = readings.height
    for start, end in pairwise(track):
        if boundary.areas and (breaches := boundary.breaches(start.place, end.place)):
            time = start.time + breaches[0].start * (end.time - start.time)
            return time - track[0].time, _beyond_areas(breaches[0].keep_out)
        if msl_m is not None:
            above_ground_m = None if agl_m is None else agl_m + end.height_m - msl_m
            if where := _beyond_heights(boundary, end.height_m, above_ground_m, is_up):
                return end.time - track[0].time, where
    return None


def _beyond_areas(keep_out: Area | None) -> str:
    return f'in the keep-out area "{keep_out.name}"' if keep_out else "outside the range boundary"


def _beyond_heights(
    boundary: Boundary, msl_m: float | None, agl_m: float | None, is_up: bool, margin_m: float = 0.0
) -> str | None:
    floor_m, ceiling_m, ceiling_agl_m = boundary.floor_m, boundary.ceiling_m, boundary.ceiling_agl_m
    if msl_m is not None and ceiling_m is not None and msl_m > ceiling_m - margin_m:
        return f"above the ceiling of {ceiling_m:g} m"
    if agl_m is not None and ceiling_agl_m is not None and agl_m > ceiling_agl_m - margin_m:
        return f"above the ceiling of {ceiling_agl_m:g} m over the ground"
    if is_up and msl_m is not None and floor_m is not None and msl_m < floor_m + margin_m:
        return f"below the floor of {floor_m:g} m"
    return None


def _heights_are_known(boundary: Boundary, msl_m: float | None, agl_m: float | None) -> bool:
    needs_msl = boundary.floor_m is not None or boundary.ceiling_m is not None
    return not ((needs_msl and msl_m is None) or (boundary.ceiling_agl_m is not None and agl_m is None))
