"""GPS time, which all aircraft share: one whose telemetry is dated can date the telemetry of the others."""

import math
from typing import Final

WEEK_S: Final = 604_800
# The Unix time at which GPS time began, less the 18 leap seconds since.
GPS_EPOCH_UNIX_S: Final = 315_964_800 - 18
# The station's clock drifts by well under a second in this time.
REFERENCE_LIFE_S: Final = 3600.0
# No aircraft holds telemetry for longer, so a clock that says otherwise is wrong.
LONGEST_AGE_S: Final = 3600.0
FUTURE_TOLERANCE_S: Final = 1.0


class GpsTime:
    """Only the time of the week is used, since a receiver's week number can be a rollover out."""

    def __init__(self) -> None:
        self._fleet_offset = self._laptop_offset = math.nan
        self._learnt_at = -math.inf

    def learn(self, time_of_week_s: float, made_at: float) -> None:
        self._fleet_offset, self._learnt_at = made_at - time_of_week_s, made_at

    def set_laptop_clock(self, unix_time: float, now: float) -> None:
        self._laptop_offset = now - (unix_time - GPS_EPOCH_UNIX_S)

    def by_the_fleet(self, time_of_week_s: float, now: float) -> float | None:
        """When that was, on the station's clock."""
        is_recent = now - self._learnt_at < REFERENCE_LIFE_S
        return _plausible(time_of_week_s + self._fleet_offset, now) if is_recent else None

    def by_the_laptop(self, time_of_week_s: float, now: float) -> float | None:
        """The same by the laptop's date, which may be wrong: it can make telemetry older, but never fresh."""
        return _plausible(time_of_week_s + self._laptop_offset, now)


def _plausible(time: float, now: float) -> float | None:
    age_s = (now - time + FUTURE_TOLERANCE_S) % WEEK_S - FUTURE_TOLERANCE_S
    return now - age_s if age_s < LONGEST_AGE_S else None
