"""Runs diagnoses in real time, one at a time for each aircraft."""

import asyncio
from collections.abc import Callable
from contextlib import closing
from typing import Final, cast

from groundstation import __version__, schema
from groundstation.core.commands.log import Refused
from groundstation.core.diagnosis.diagnosis import Diagnosis
from groundstation.core.station import Station

REPORT_VERSION: Final = 1
POLL_S: Final = 0.1


class DiagnosisService:
    def __init__(self, station: Station, now: Callable[[], float]) -> None:
        self._station, self._now = station, now
        self.running: set[int] = set()

    async def diagnose(
        self, address: int, duration_s: float, field_elevation_m: float | None
    ) -> schema.Diagnosis:
        if address in self.running:
            raise Refused(f"aircraft {address} is being diagnosed already; wait for that to end")
        diagnosis = Diagnosis(self._station, address, self._now(), duration_s, field_elevation_m)
        self.running.add(address)
        try:
            with closing(diagnosis):
                while not diagnosis.advance(self._now()):
                    await asyncio.sleep(POLL_S)
        finally:
            self.running.remove(address)
        heading = {"format": "groundstation-diagnosis", "version": REPORT_VERSION, "station": __version__}
        return cast(schema.Diagnosis, heading | diagnosis.report())
