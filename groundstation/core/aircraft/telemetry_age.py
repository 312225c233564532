"""Works out when an aircraft made its telemetry, which may be long before it arrives.

The unknown is the time at which the aircraft's uptime was zero, on the station's clock. No packet arrives
before it is made, which gives the latest that this can be. A packet that follows a moment when the aircraft
had nothing waiting was made after that moment, which gives the earliest.
"""

import math
from typing import Final

from groundstation.core.fleet.gps_time import WEEK_S, GpsTime

# How far the two clocks may run apart: twice what ordinary crystals do.
DRIFT: Final = 1e-4
# Telemetry is never shown as fresher than it can be by more than this.
TOLERANCE_S: Final = 0.5
# Telemetry of unknown age is shown as at least this old, which every display takes as stale.
UNKNOWN_AGE_S: Final = 10.0
CATCHING_UP_S: Final = 1.0
# This many packets in turn that must be fresher than they seem mean that the aircraft restarted unnoticed.
CONTRADICTIONS: Final = 3
# Not if its uptime has kept this close to its GPS time, though. Then it is the link that has become slower.
IN_STEP_WITH_GPS_S: Final = 1.5
SMALLEST_CORRECTION_S: Final = 0.05


class TelemetryAge:
    def __init__(self, gps_time: GpsTime) -> None:
        self.is_known = False
        # When the latest telemetry was made, as far as can be told.
        self.made_at: float | None = None
        self._gps_time = gps_time
        self._uptime = self._arrived_at = 0.0
        self._latest_zero, self._earliest_zero = math.inf, -math.inf
        self._shown_zero: float | None = None
        self._catching_up_until = -math.inf
        self._contradictions = 0
        self._gps_time_at_zero: float | None = None
        self._in_step_with_gps = False

    def restart(self) -> None:
        """The aircraft's uptime has started again. What was dated before stays as it is."""
        self._latest_zero, self._earliest_zero = math.inf, -math.inf
        self._shown_zero, self._catching_up_until = None, -math.inf
        self._gps_time_at_zero, self._in_step_with_gps = None, False

    def date(self, step_s: float, made_after: float, time_of_week_s: float | None, now: float) -> float:
        """Take a packet whose uptime is `step_s` on from the last, and set `made_at`.

        Return how far the dates of the earlier packets must move, in the light of this one.
        """
        waited_s, self._arrived_at = now - self._arrived_at, now
        is_first = self.made_at is None
        # An uptime that stands still says nothing, so the packet is taken to be as late as the last.
        self._uptime += step_s if step_s > 0 else waited_s
        if time_of_week_s is not None:
            self._compare_with_gps(time_of_week_s - self._uptime)
        self._narrow(now - self._uptime, made_after - self._uptime, DRIFT * waited_s, now)
        made_at = self._estimate(time_of_week_s, now)
        if is_first:
            self._shown_zero = now - self._uptime
        return self._show(made_at)

    def note_made_after(self, time: float, now: float) -> float:
        """Take late word of the earliest that the latest packet can have been made. Return as `date` does."""
        self._narrow(math.inf, time - self._uptime, 0.0, now)
        return self._show(self._estimate(None, now))

    def _compare_with_gps(self, time_at_zero: float) -> None:
        if self._gps_time_at_zero is None:
            self._gps_time_at_zero = time_at_zero
        apart_s = math.remainder(time_at_zero - self._gps_time_at_zero, WEEK_S)
        self._in_step_with_gps = abs(apart_s) < IN_STEP_WITH_GPS_S

    def _narrow(self, latest: float, earliest: float, drift_s: float, now: float) -> None:
        gained_s = self._latest_zero - latest
        self._latest_zero = min(self._latest_zero + drift_s, latest)
        self._earliest_zero -= drift_s
        if earliest > -math.inf:
            is_contradicted = earliest > self._latest_zero + 2 * TOLERANCE_S
            self._contradictions = self._contradictions + 1 if is_contradicted else 0
        if self._contradictions >= CONTRADICTIONS and latest < math.inf and not self._in_step_with_gps:
            self.restart()
            self._latest_zero, self._contradictions = latest, 0
        was_wrong = self._latest_zero < self._earliest_zero - TOLERANCE_S
        if was_wrong or (now < self._catching_up_until and gained_s > DRIFT):
            # Uptime runs faster than time itself, so a backlog is draining, whatever the link suggested.
            self._earliest_zero, self._catching_up_until = -math.inf, now + CATCHING_UP_S
        elif now >= self._catching_up_until and not self._contradictions:
            self._earliest_zero = max(self._earliest_zero, min(earliest, self._latest_zero))

    def _estimate(self, time_of_week_s: float | None, now: float) -> float:
        latest = self._latest_zero + self._uptime
        self.is_known = True
        if self._earliest_zero > -math.inf:
            made_at = min(latest, self._earliest_zero + self._uptime + TOLERANCE_S)
            if time_of_week_s is not None and made_at == latest:
                self._gps_time.learn(time_of_week_s, self._earliest_zero + self._uptime)
            return made_at
        if time_of_week_s is not None:
            if (earliest := self._gps_time.by_the_fleet(time_of_week_s, now)) is not None:
                return min(latest, earliest + TOLERANCE_S)
            if (by_laptop := self._gps_time.by_the_laptop(time_of_week_s, now)) is not None:
                latest = min(latest, by_laptop)
        self.is_known = False
        return min(latest, now - UNKNOWN_AGE_S)

    def _show(self, made_at: float) -> float:
        self.made_at, zero = made_at, made_at - self._uptime
        correction_s = 0.0 if self._shown_zero is None else zero - self._shown_zero
        if self._shown_zero is not None and abs(correction_s) < SMALLEST_CORRECTION_S:
            return 0.0
        self._shown_zero = zero
        return correction_s
