"""Ways in which a simulated aircraft can differ from what the station guesses of a real one."""

from collections.abc import Collection
from dataclasses import replace
from typing import Final, Literal

from groundstation.piccolo.framing import InnerPacket
from groundstation.piccolo.messages import Message
from groundstation.sim.aircraft.software import Software
from groundstation.sim.flight.plan import GEOID_HEIGHT_M
from groundstation.sim.link.link_end import LinkSettings

Departure = Literal[
    "no-link-check",
    "no-poll-flag",
    "counted-polls",
    "long-packets",
    "short-packets",
    "unknown-types",
    "flow-first",
    "ellipsoid-heights",
]

_RESIZED: Final = ("SENSOR_ORIENTATION", "EXTERNAL_SERIAL_SETUP")
_ADDED_BYTES: Final = b"\x12\x34"
_UNKNOWN_PACKET: Final = InnerPacket(150, bytes(range(9)))
_FUEL_PAIRS: Final = (("fuel_kg", "fuel_flow_g_per_h"), ("charge_wh", "power_w"))


def departing_link(settings: LinkSettings, departures: Collection[Departure]) -> LinkSettings:
    return replace(
        settings,
        echoes_link_check=settings.echoes_link_check and "no-link-check" not in departures,
        knows_poll_flag=settings.knows_poll_flag and "no-poll-flag" not in departures,
        counts_poll_bytes=settings.counts_poll_bytes or "counted-polls" in departures,
    )


def encode(software: Software, departures: Collection[Departure], message: Message) -> bytes:
    """A message as an aircraft with these departures puts it in its stream."""
    if not departures:
        return software.catalogue.encode(message, uplink=False)
    name = message["type"]
    is_telemetry = name.startswith("TELEMETRY")
    # The vendor's library settles the order for 2.2.
    if is_telemetry and "flow-first" in departures and not software.is_later:
        message = _with_flow_first(message)
    if is_telemetry and "ellipsoid-heights" in departures:
        message = _above_ellipsoid(message)
    packet = software.catalogue.encode(message, uplink=False)
    type_id, payload = packet[2], packet[4:-2]
    if "short-packets" in departures and name in _RESIZED:
        payload = payload[:-4]
    elif "long-packets" in departures and (is_telemetry or name in _RESIZED):
        payload += _ADDED_BYTES
    has_follower = "unknown-types" in departures and name.startswith("SYSTEM_STATUS")
    return InnerPacket(type_id, payload).encode() + _UNKNOWN_PACKET.encode() * has_follower


def _with_flow_first(telemetry: Message) -> Message:
    level, flow = next(pair for pair in _FUEL_PAIRS if pair[0] in telemetry)
    return telemetry | {level: telemetry[flow], flow: telemetry[level]}


def _above_ellipsoid(telemetry: Message) -> Message:
    """The barometric altitude stays as it is."""
    changed = {"height_m": telemetry["height_m"] + GEOID_HEIGHT_M}
    if "baro_offset_m" in telemetry:
        changed["baro_offset_m"] = min(telemetry["baro_offset_m"] - GEOID_HEIGHT_M, 60)
    return telemetry | changed
