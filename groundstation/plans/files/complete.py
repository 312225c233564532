"""Turns a draft into a plan: every height above sea level, and every waypoint numbered and linked."""

from dataclasses import dataclass
from typing import Final, Literal, NamedTuple

from groundstation.documents import DocumentError
from groundstation.geo.geoid import geoid_height_m
from groundstation.geo.tiles import HeightAt
from groundstation.piccolo.firmware import Firmware
from groundstation.piccolo.messages import Message
from groundstation.plans.files.draft import END_OF_ROUTE, Datum, Draft, Entry, NeedsOption
from groundstation.plans.waypoints import as_stored, check_links, firmware_for

MIN_HEIGHT_M, MAX_HEIGHT_M = -1000, 30_000
END_ORBIT_RADIUS_M: Final = 150
HOME_DISAGREEMENT_M: Final = 20

End = Literal["circuit", "orbit"]


@dataclass(frozen=True, slots=True)
class Options:
    """What a file may leave to the operator. Both heights are above sea level."""

    home_altitude_m: float | None = None
    altitude_m: float | None = None
    skip_unsupported: bool = False
    end: End | None = None


class ImportedPlan(NamedTuple):
    source_format: str
    waypoints: list[Message]
    skipped: list[str]
    warnings: list[str]


def complete(
    draft: Draft, options: Options, ground_height: HeightAt | None = None, firmware: Firmware | None = None
) -> ImportedPlan:
    """It uses the draft up. Raises DocumentError, which is NeedsOption where the operator can settle it."""
    if not draft.entries:
        raise DocumentError("; ".join(["the plan has no waypoints", *draft.unsupported[:5]]))
    if draft.unsupported and not options.skip_unsupported:
        text = (
            f"a Piccolo cannot fly {len(draft.unsupported)} of the items; remove them, or have them skipped"
        )
        raise NeedsOption(text, "skip_unsupported", draft.unsupported)
    _fill_missing_heights(draft, options)
    _warn_about_home(draft, options)
    for entry in draft.entries:
        if entry.datum is not Datum.SEA_LEVEL and "altitude_m" in entry.fields:
            entry.fields["altitude_m"] += _datum_height_m(entry, options, ground_height)
    _number(draft)
    _end(draft, options.end)
    _direct_orbits(draft.entries)
    if firmware is None or firmware.family is None:
        firmware = firmware_for(entry.fields for entry in draft.entries)
    if len(draft.entries) > (slots := firmware.waypoint_slots):
        raise DocumentError(f"{draft.entries[slots].place}: this aircraft holds at most {slots} waypoints")
    waypoints = {entry.place: as_stored(entry.place, entry.fields, firmware) for entry in draft.entries}
    check_links(waypoints)
    _warn_if_below_home(draft, options, waypoints)
    return ImportedPlan(draft.source_format, list(waypoints.values()), draft.unsupported, draft.warnings)


def _fill_missing_heights(draft: Draft, options: Options) -> None:
    """Only where there are none at all: a single gap is a mistake in the file."""
    if any("altitude_m" in entry.fields for entry in draft.entries):
        if options.altitude_m is not None:
            draft.warnings.append("the file has heights of its own, so the altitude given was not used")
        return
    if options.altitude_m is None:
        for entry in draft.entries[:1]:
            as_stored(entry.place, {"index": 0, "next_index": 0, "altitude_m": 0} | entry.fields)
        raise NeedsOption(
            "the file has no heights to fly at; give one, in metres above sea level", "altitude_m"
        )
    for entry in draft.entries:
        entry.fields["altitude_m"], entry.datum = options.altitude_m, Datum.SEA_LEVEL


def _datum_height_m(entry: Entry, options: Options, ground_height: HeightAt | None) -> float:
    if entry.datum is Datum.HOME:
        if options.home_altitude_m is None:
            raise NeedsOption(
                f"{entry.place}: its height is above home; give home's height in metres above sea level",
                "home_altitude_m",
            )
        return options.home_altitude_m
    stored = as_stored(entry.place, entry.fields | {"index": 0, "next_index": 0})
    position = stored["latitude_deg"], stored["longitude_deg"]
    if entry.datum is Datum.ELLIPSOID:
        return -geoid_height_m(*position)
    if stored["altitude_above_ground"]:
        raise DocumentError(
            f"{entry.place}: altitude_above_ground: clear it, as the height is converted here"
        )
    if (height_m := ground_height(*position) if ground_height else None) is None:
        lack = "the terrain tiles have no height for this place" if ground_height else "no terrain is loaded"
        raise DocumentError(
            f"{entry.place}: its height is above the ground, and {lack}; "
            "give the configuration a [terrain] with this area's tiles, or plan in heights above sea level"
        )
    return height_m


def _warn_about_home(draft: Draft, options: Options) -> None:
    claimed, given = draft.home_altitude_m, options.home_altitude_m
    if given is None:
        return
    if all(entry.datum is not Datum.HOME for entry in draft.entries):
        draft.warnings.append("no height in the file is above home, so the height of home was not added")
    elif claimed and abs(claimed - given) > HOME_DISAGREEMENT_M:
        draft.warnings.append(
            f"home was taken to be at {given:g} m as given, but the file says {claimed:.0f} m"
        )


def _warn_if_below_home(draft: Draft, options: Options, waypoints: dict[str, Message]) -> None:
    home_m = draft.home_altitude_m if options.home_altitude_m is None else options.home_altitude_m
    if home_m and (low := [place for place, each in waypoints.items() if each["altitude_m"] < home_m]):
        draft.warnings.append(
            f"{low[0]} is at {waypoints[low[0]]['altitude_m']:g} m above sea level, which is below home at "
            f"{home_m:.0f} m and may be below the ground; {len(low)} of the waypoints are that low"
        )


def _number(draft: Draft) -> None:
    """A plan that gives no index at all counts from 0. One that gives no link at all is flown in order."""
    waypoints = [entry.fields for entry in draft.entries]
    if not any("index" in waypoint for waypoint in waypoints):
        for index, waypoint in enumerate(waypoints):
            waypoint["index"] = index
    if not any("next_index" in waypoint for waypoint in waypoints):
        for waypoint, following in zip(waypoints, [*waypoints[1:], None], strict=True):
            waypoint["next_index"] = following.get("index", 0) if following else END_OF_ROUTE


def _end(draft: Draft, end: End | None) -> None:
    for entry in draft.entries:
        last = entry.fields
        if last.get("next_index") is not END_OF_ROUTE:
            continue
        orbits_for_ever = (
            last.get("orbit_radius_m") and not last.get("orbit_time_s") and not entry.orbits_to_altitude
        )
        if end == "orbit" or (end is None and draft.ends and orbits_for_ever):
            radius_m = last.get("orbit_radius_m") or END_ORBIT_RADIUS_M
            last.update(next_index=last.get("index", 0), orbit_radius_m=radius_m, orbit_time_s=0)
            last.update(orbit_while_above=False, orbit_while_below=False)
            entry.orbits_to_altitude = False
            continue
        last["next_index"] = draft.entries[0].fields.get("index", 0)
        if end is None and draft.ends:
            draft.warnings.append(
                f"the route ends at {entry.place}, and from there the aircraft will fly it again from the "
                "first waypoint; the other choice is to end in an orbit"
            )


def _direct_orbits(entries: list[Entry]) -> None:
    for before, entry in zip([entries[0], *entries], entries, strict=False):
        if entry.orbits_to_altitude:
            descends = before.fields["altitude_m"] > entry.fields["altitude_m"]
            entry.fields["orbit_while_above" if descends else "orbit_while_below"] = True
