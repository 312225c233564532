"""Runs the pre-flight checks. That of the plan is kept, since a page asks again every few seconds."""

from collections.abc import Callable, Mapping
from typing import Any, Final, NamedTuple

from groundstation.core.checks.aircraft_state import state_of
from groundstation.core.checks.preflight import preflight
from groundstation.core.station import Station
from groundstation.plans.checks.situation import AircraftState, Change
from groundstation.schema import PlanCheck, Preflight
from groundstation.services.checker import Checker

KEEP_S: Final = 10.0


class _Checked(NamedTuple):
    subject: tuple[object, ...]
    plan: PlanCheck
    time: float


class PreflightService:
    def __init__(
        self,
        station: Station,
        now: Callable[[], float],
        checker: Checker,
        status: Mapping[str, Callable[[], dict[str, Any]]],
    ) -> None:
        self._station, self._now, self._checker, self._status = station, now, checker, status
        self._checked: dict[int, _Checked] = {}
        station.fleet.removed.subscribe(lambda _: self._checked.clear())

    async def check(self, address: int) -> Preflight:
        station, now = self._station, self._now()
        state, kept = self._state(address), self._checked.get(address)
        if kept is None or kept.subject != _subject(state) or now - kept.time > KEEP_S:
            kept = _Checked(_subject(state), await self._checker.check(Change(whole_plan=True), state), now)
            self._checked[address] = kept
        # The plan may have changed while it was being checked.
        plan = kept.plan if kept.subject == _subject(self._state(address)) else None
        recorder = self._status["recorder"]() if "recorder" in self._status else None
        return preflight(station, address, plan, recorder, self._now())

    def _state(self, address: int) -> AircraftState:
        return state_of(self._station, address, self._now())


def _subject(state: AircraftState) -> tuple[object, ...]:
    """All that the findings depend on, but for what drifts from one report to the next."""
    known = state.plan_complete, state.place is None, state.field_m is None
    return state.waypoints, state.limits, state.airborne, state.held_altitude_m, known
