"""The station's own stream (ICD section 3): what it answers consoles, and what it tells them unasked."""

import math
from typing import Final

from groundstation import __version__
from groundstation.core.commands.log import DEFAULT_TTL_S, Refused
from groundstation.core.fleet.vehicles import Message
from groundstation.core.station import Station
from groundstation.piccolo.framing import STATION_ADDRESS, InnerPacket, Stream
from groundstation.piccolo.messages import STATION, MessageError

TELEMETRY_INTERVAL_S: Final = 2.0
CONFIG_INTERVAL_S: Final = 5.0
RADIO_REQUESTS: Final = ("GS_RADIO_SETTINGS", "GS_SPECTRUM", "GS_SPECTRUM2")
ALWAYS_QUESTIONS: Final = ("GS_VERSION", "REQUEST_CONFIG")
QUESTIONS_WHEN_EMPTY: Final = ("DGPS_POSITION", "GS_CONFIGURATION", "GS_NAME")
# The vendor's later programs may send these, which concern hardware that a computer does not have.
IGNORED: Final = ("GS_RESET_REPORT", "REQ_GPSHOTSTART", "GS_DEVICE_DETAILS", "GS_GPS_HEALTH")
FIXED_ANSWERS: Final[dict[str, Message]] = {
    "GS_CONFIGURATION": {"guaranteed_delivery": True},
    "GS_NAME": {"text": "groundstation"},
}


class StationStream:
    def __init__(self, station: Station, radio_type: str | None = None) -> None:
        self._station = station
        self._radio_type = radio_type
        self._network = station.network
        self._telemetry_at = self._config_at = -math.inf

    def tick(self, now: float) -> None:
        if now >= self._telemetry_at:
            self._telemetry_at = _next_time(self._telemetry_at, TELEMETRY_INTERVAL_S, now)
            self._station.tell_consoles(self._station.base.telemetry(now))
        if now >= self._config_at:
            self._config_at = _next_time(self._config_at, CONFIG_INTERVAL_S, now)
            self._tell_config()

    def handle(
        self, packet: InnerPacket, now: float, *, read_only: bool, waited_s: float = 0.0
    ) -> list[Message]:
        """Return the answers to a question. A change is echoed to every console."""
        request = STATION.decode(packet.type_id, packet.payload, uplink=True)
        name = request["type"]
        if name in ALWAYS_QUESTIONS or (name in QUESTIONS_WHEN_EMPTY and not packet.payload):
            return self._answers(name)
        if name in IGNORED:
            return []
        if read_only:
            raise Refused(f"{name} is refused: this console is read-only")
        if waited_s > DEFAULT_TTL_S:
            raise Refused(f"{name} is refused: it waited up to {waited_s:.0f} s to be read; send it again")
        if "payload_hex" in request:
            raise Refused(f"station packet {packet.type_id} of {len(packet.payload)} bytes is not understood")
        if name in RADIO_REQUESTS:
            self._station.radio_requests.publish(request)
        elif name == "DEL_ADDRESS":
            self._delete(request["address"], request.get("keep_address"), now)
        else:
            self._change(request, now)
            self._station.downlink.publish(STATION_ADDRESS, Stream.AUTOPILOT, packet.encode())
        return []

    def _answers(self, name: str) -> list[Message]:
        if name in FIXED_ANSWERS:
            return [{"type": name, **FIXED_ANSWERS[name]}]
        if name == "GS_VERSION":
            major, minor, sub = (int(part) for part in __version__.split(".")[:3])
            return [{"type": name, "major": major, "minor": minor, "sub": sub}]
        return [self._group(), self._dgps_position()] if name == "REQUEST_CONFIG" else [self._dgps_position()]

    def _change(self, request: Message, now: float) -> None:
        match request["type"]:
            case "ADD_ADDRESS":
                self._network.add(request["address"], now)
            case "PILOT_ADDRESS":
                self._network.set_pilot(request["address"] or None, now)
            case "DYNAMIC_ENUMERATION":
                self._network.set_enumerating(request["enable"])
            case "DGPS_POSITION":
                _refuse_unless_sendable(request)
                self._station.base.set_position(request, now)
            case name:
                raise Refused(f"{name} is not something that a console can ask of the station")

    def _delete(self, address: int, keep: int | None, now: float) -> None:
        spared = (keep, self._station.pilot.address)
        for each in [address] if address else [each for each in self._network.aircraft if each not in spared]:
            self._network.remove(each, now)
            self._station.tell_consoles({"type": "DEL_ADDRESS", "address": each})

    def _tell_config(self) -> None:
        self._station.tell_consoles(self._group())
        if self._station.base.position:
            self._station.tell_consoles(self._dgps_position())

    def _dgps_position(self) -> Message:
        """With no place stored it is zeros, which a console must not take for a base that is in use."""
        base = self._station.base
        if base.position and base.surveyed:
            return base.position
        return {
            "type": "DGPS_POSITION",
            "latitude_deg": 0,
            "longitude_deg": 0,
            "height_m": 0,
            "enable": False,
        }

    def _group(self) -> Message:
        aircraft = self._network.aircraft
        return {
            "type": "GROUP_ADDRESS",
            "addresses": list(aircraft),
            "ack_ratios_percent": [each.ack_ratio_percent for each in aircraft.values()],
            "pilot_address": self._station.pilot.address,
            "dynamic_enumeration": self._network.enumerating,
        } | ({"radio_type": self._radio_type} if self._radio_type else {})


def _refuse_unless_sendable(request: Message) -> None:
    """The wire can hold values that no message may, and what is kept is later sent and saved."""
    try:
        STATION.encode(request)
    except MessageError as error:
        raise Refused(f"{request['type']} is refused: {error}") from None


def _next_time(due: float, interval_s: float, now: float) -> float:
    """Keep the rhythm, but do not make up for missed turns."""
    return due + interval_s if now - due < interval_s else now + interval_s
