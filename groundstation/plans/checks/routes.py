"""Finds what a change does to the route being flown, the landing plan and the lost-link plan."""

from math import isclose
from typing import Final

from groundstation.geo.sphere import distance_m
from groundstation.piccolo import rules
from groundstation.piccolo.messages import Message
from groundstation.plans.checks.findings import Findings, Severity, name_waypoints
from groundstation.plans.checks.situation import AircraftState, Change, Waypoints, place_at, route_from

# The lost-link waypoint can be moved this far and still be the same one.
SAME_PLACE_M: Final = 200.0
_ACTION_KINDS: Final = {"deploy_parachute": "parachute", "deploy_drop": "drop", "landing_point": "landing"}


class Routes:
    """The plan before and after a change."""

    def __init__(self, aircraft: AircraftState, change: Change) -> None:
        self._aircraft, self._change = aircraft, change
        self.before, self.after = aircraft.waypoints, change.applied_to(aircraft.waypoints)
        self._old_limits = aircraft.limits or {}
        self.limits = self._old_limits | change.limits
        self.entry = aircraft.active if change.track is None else change.track
        # The waypoints aboard that are altered or deleted.
        self.replaced = {index for index, old in self.before.items() if not _same(old, self.after.get(index))}
        self._flown = set(route_from(self.entry, self.after))
        self._lost_link = set(route_from(self.limits.get("lost_comms_waypoint"), self.after))
        self._was_flown = set(route_from(aircraft.active, self.before))
        self._was_lost_link = set(route_from(self._old_limits.get("lost_comms_waypoint"), self.before))
        self._newly_flown = self._flown - (self._was_flown if change.track is None else set())
        # The waypoints to judge. A fault elsewhere is not this change's doing, and must not stop it.
        self.scope = {*change.written, *self._newly_flown, *(self._lost_link - self._was_lost_link)}
        if change.whole_plan:
            self.scope = set(self.after)

    def landing_plans(self) -> set[int]:
        """The autoland route, and the circuit round each landing point. A mission that joins one is not."""
        landings = [index for index, waypoint in self.after.items() if waypoint.get("landing_point")]
        found: set[int] = set()
        for first in (self.limits.get("autoland_waypoint"), *landings):
            if first not in found and _lands(first, self.after):
                found.update(self._leading_to_landing(first))
        return found

    def _leading_to_landing(self, first: int | None) -> list[int]:
        """As much of the route from `first` as has a landing point ahead of it."""
        route = list(route_from(first, self.after))
        last = max(at for at, index in enumerate(route) if self.after[index].get("landing_point"))
        is_repeated = self.after[route[-1]]["next_index"] in route[: last + 1]
        return route if is_repeated else route[: last + 1]

    def check(self, findings: Findings) -> None:
        self._check_actions(findings)
        self._check_landing_plan(findings)
        self._check_lost_link(findings)
        self._check_links(findings)
        self._check_route_flown(findings)

    def _check_actions(self, findings: Findings) -> None:
        change = self._change
        reached = {
            "": change.written.keys(),
            "the route leads to ": self._flown if change.whole_plan else self._newly_flown,
            "the lost-link plan leads to ": self._lost_link
            - (set() if change.whole_plan else self._was_lost_link),
        }
        agreed = self._agreed()
        for flag, kind in _ACTION_KINDS.items():
            action = rules.hazard({"type": "WAYPOINT", flag: True})
            for way, indices in reached.items():
                for index in sorted(index for index in indices if self.after[index].get(flag)):
                    severity: Severity = "warning" if index in agreed else "danger"
                    text = f"{way}waypoint {index}{', which' if way else ''} {action}"
                    findings.add(severity, kind, text, [index], place_at(self.after[index]))
        for index, waypoint in change.written.items():
            for text in rules.warnings(waypoint):
                findings.add("warning", "firmware", text, [index])

    def _agreed(self) -> set[int]:
        """The waypoints whose parachute, drop or landing is no news: it was confirmed when it went up."""
        aircraft, change = self._aircraft, self._change
        if change.whole_plan:
            return set(self.after)
        if change.track is None or not aircraft.tracking:
            return set()
        # A TRACK along the route being flown reaches nothing new, unless it goes straight to the thing.
        landing_plans = self.landing_plans()
        starts_landing = change.track in landing_plans and aircraft.active not in landing_plans
        return self._was_flown - {change.track, *change.written, *(landing_plans if starts_landing else ())}

    def _check_landing_plan(self, findings: Findings) -> None:
        landings = [index for index, waypoint in self.before.items() if waypoint.get("landing_point")]
        first = self._old_limits.get(
            "autoland_waypoint", self.before[landings[0]]["next_index"] if landings else None
        )
        old = set(route_from(first, self.before))
        if old.isdisjoint(landings) or not (touched := old & self.replaced):
            return
        if _lands(self.limits.get("autoland_waypoint", first), self.after):
            findings.add(
                "warning",
                "landing_plan_changed",
                f"it changes {name_waypoints(touched)} of the landing plan",
                touched,
            )
        else:
            text = (
                f"the landing plan ({name_waypoints(old)}) is lost, so the aircraft could not land by itself"
            )
            findings.add("danger", "landing_plan_lost", text, touched)

    def _check_lost_link(self, findings: Findings) -> None:
        index = self._old_limits.get("lost_comms_waypoint")
        if index is None or not (touched := self._was_lost_link & self.replaced):
            return
        old, new = self.before[index], self.after.get(index)
        # Some operators have a lost link simply restart the mission, and expect it to follow each new one.
        is_the_mission = len(self._was_lost_link) > 1 and index in self._was_flown
        is_moved = self.limits["lost_comms_waypoint"] != index and bool(self._lost_link)
        if is_moved or (new and (is_the_mission or _serves_as(old, new))):
            text = (
                f"it changes {name_waypoints(touched)}, which the aircraft flies on a lost link or an ABORT"
            )
            findings.add("warning", "lost_link_plan_changed", text, touched)
        else:
            text = (
                f"the lost-link waypoint, {index}, is {'overwritten' if new else 'deleted'}; "
                "the aircraft goes there on a lost link or an ABORT"
            )
            findings.add("danger", "lost_link_waypoint_lost", text, [index], place_at(old))

    def _check_links(self, findings: Findings) -> None:
        change = self._change
        absent = "is not aboard" if self._aircraft.plan_complete else "is not known to be aboard"
        if change.track is not None and change.track not in self.after:
            findings.add("warning", "broken_route", f"waypoint {change.track} {absent}", [change.track])
        for index, waypoint in self.after.items():
            following = waypoint["next_index"]
            if following not in self.after and (index in self.scope or following in change.deleted):
                findings.add(
                    "warning",
                    "broken_route",
                    f"waypoint {index} leads to {following}, which {absent}",
                    [index],
                )

    def _check_route_flown(self, findings: Findings) -> None:
        aircraft, change = self._aircraft, self._change
        if in_use := change.deleted & self._was_flown:
            if change.written:
                text = f"it overwrites {name_waypoints(in_use)} of the route being flown"
                findings.add("danger", "route_in_use", text, in_use)
            else:
                text = f"the aircraft will not delete {name_waypoints(in_use)} of the route being flown"
                findings.add("warning", "route_in_use", text, in_use)
        elif aircraft.airborne and change.track is None and aircraft.active in self.replaced:
            text = f"it changes the leg being flown, to waypoint {aircraft.active}"
            findings.add("warning", "active_leg_changed", text, [aircraft.active])


def _lands(first: int | None, waypoints: Waypoints) -> bool:
    return any(waypoints[index].get("landing_point") for index in route_from(first, waypoints))


def _serves_as(old: Message, new: Message) -> bool:
    return (
        distance_m(place_at(old), place_at(new)) <= SAME_PLACE_M
        and old["next_index"] == new["next_index"]
        and bool(old.get("orbit_radius_m")) == bool(new.get("orbit_radius_m"))
    )


def _same(old: Message, new: Message | None) -> bool:
    """But for the rounding of a position, and for fields that only one firmware has."""
    if new is old or new is None:
        return new is old
    return all(
        isclose(value, new[name], abs_tol=1e-6)
        if isinstance(value, float) and new[name] is not None
        else value == new[name]
        for name, value in old.items()
        if name in new
    )
