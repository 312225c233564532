"""One vehicle as a MAVLink system: what it sends unasked."""

from collections.abc import Iterable
from math import inf
from typing import Final

from groundstation.core.fleet.vehicles import Vehicle
from groundstation.core.outputs.mavlink import telemetry
from groundstation.core.outputs.mavlink.mission import Mission
from groundstation.core.outputs.mavlink.modes import Modes
from groundstation.core.outputs.mavlink.protocol import Message, mav
from groundstation.core.outputs.view import View
from groundstation.core.station import Station

# Any other component is no vehicle to MAVSDK or QGroundControl.
COMPONENT: Final = mav.MAV_COMP_ID_AUTOPILOT1
# A little under a second, so that a round which comes early does not put it off to the next.
STATUS_INTERVAL_S: Final = 0.9
MAX_TEXT_BYTES: Final = 249
_CHUNK_BYTES: Final = 50


class System:
    def __init__(self, vehicle: Vehicle, system_id: int, station: Station, booted_at: float) -> None:
        self.vehicle, self.id, self.station = vehicle, system_id, station
        self.modes = Modes(vehicle.format)
        # The plan as it was when a client last began to download it.
        self.mission: Mission | None = None
        self._link = mav.MAVLink(None, system_id, COMPONENT)
        self._booted_at = booted_at
        self._status_at = self._position_at = self._attitude_at = -inf
        self._long_texts = 0

    def pack(self, messages: Iterable[Message]) -> bytes:
        packets = []
        for message in messages:
            packets.append(message.pack(self._link))
            self._link.seq = (self._link.seq + 1) % 256
        return b"".join(packets)

    def report(self, now: float) -> bytes:
        """A position or an attitude goes once, stamped with when it was measured, and is never repeated."""
        vehicle = self.vehicle
        times = vehicle.measured_at("latitude_deg"), vehicle.measured_at("roll_deg")
        is_due = now - self._status_at >= STATUS_INTERVAL_S
        if not is_due and times == (self._position_at, self._attitude_at):
            return b""
        view, messages = View(vehicle, self.station, now), []
        if is_due:
            self._status_at = now
            messages += self._status(view)
        if times[0] != self._position_at:
            messages += telemetry.position(view, self._time_ms(times[0]))
        if times[1] != self._attitude_at:
            messages += telemetry.attitude(view, self._time_ms(times[1]))
        self._position_at, self._attitude_at = times
        return self.pack(messages)

    def text(self, severity: int, text: str) -> list[Message]:
        """A long text goes in chunks. The last is a short one, by which a client knows that it is whole."""
        raw, text_id = text.encode("ascii", "replace")[:MAX_TEXT_BYTES], 0
        if len(raw) >= _CHUNK_BYTES:
            text_id = self._long_texts = self._long_texts % 0xFFFF + 1
        return [
            mav.MAVLink_statustext_message(severity, raw[start : start + _CHUNK_BYTES], text_id, number)
            for number, start in enumerate(range(0, len(raw) + 1, _CHUNK_BYTES))
        ]

    def _status(self, view: View) -> list[Message]:
        mode, readings = self.modes.number(view.mode), view.readings
        return [
            telemetry.heartbeat(view, mode),
            mav.MAVLink_available_modes_monitor_message(len(self.modes.names)),
            telemetry.gps(view, self._time_ms(readings.place_at if readings.place else view.now)),
            *telemetry.status(view),
            *telemetry.home(view),
            *(self.mission.progress(readings.status.get("waypoint_to")) if self.mission else ()),
        ]

    def _time_ms(self, time: float) -> int:
        return round(1000 * max(0.0, time - self._booted_at)) % 2**32
