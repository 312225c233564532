"""What a restarted station remembers, and how that combines with a changed configuration."""

from typing import Any, Final, TypeVar

import msgspec

from groundstation.core.commands.log import Refused
from groundstation.core.link.flags import Role
from groundstation.core.link.settings import Address
from groundstation.core.station import Station
from groundstation.piccolo.messages import STATION

VERSION: Final = 1

Value = TypeVar("Value")


class LearntFlags(msgspec.Struct, frozen=True):
    link: str
    address: Address
    lost_data_mask: int
    resync_mask: int


class Setup(msgspec.Struct, frozen=True):
    """All that an operator can change, or the station has learnt. Commands are no part of it."""

    aircraft: dict[str, list[Address]]
    pilot_address: Address | None
    dynamic_enumeration: bool
    dgps_position: dict[str, Any] | None
    flags: tuple[LearntFlags, ...] = ()


class Saved(msgspec.Struct, frozen=True):
    """`configured` is what the file said at the time, so that a later edit of the file can be told apart."""

    version: int
    current: Setup
    configured: Setup


class _Versioned(msgspec.Struct):
    version: int


def encode_saved(current: Setup, configured: Setup) -> bytes:
    return msgspec.json.format(msgspec.json.encode(Saved(VERSION, current, configured))) + b"\n"


def decode_saved(text: str) -> Saved:
    """Raises ValueError naming what is wrong."""
    try:
        if (version := msgspec.json.decode(text, type=_Versioned).version) != VERSION:
            raise ValueError(f"it has format version {version}, and this release reads {VERSION}")
        saved = msgspec.json.decode(text, type=Saved)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(str(error)) from None
    if (position := saved.current.dgps_position) is not None:
        if position.get("type") != "DGPS_POSITION" or STATION.is_request(position):
            raise ValueError("dgps_position is not a DGPS_POSITION")
        STATION.encode(position)
    return saved


def merge(saved: Saved, configured: Setup) -> Setup:
    """What was edited in the file since the save wins. For all else, the saved value does."""
    current, before = saved.current, saved.configured
    aircraft = {}
    for link, listed in configured.aircraft.items():
        was_listed = before.aircraft.get(link, [])
        kept = [each for each in current.aircraft.get(link, []) if each in listed or each not in was_listed]
        aircraft[link] = kept + [each for each in listed if each not in was_listed and each not in kept]
    pilot = _pick(current.pilot_address, before.pilot_address, configured.pilot_address)
    if pilot != configured.pilot_address and not any(pilot in listed for listed in aircraft.values()):
        pilot = None
    return Setup(
        aircraft,
        pilot,
        _pick(current.dynamic_enumeration, before.dynamic_enumeration, configured.dynamic_enumeration),
        _pick(current.dgps_position, before.dgps_position, configured.dgps_position),
        current.flags,
    )


def capture(station: Station) -> Setup:
    aircraft = {name: list(link.sessions) for name, link in station.links.items()}
    flags = tuple(
        LearntFlags(name, address, *masks)
        for name, link in station.links.items()
        for address, session in link.sessions.items()
        if any(masks := (session.flags.learnt(Role.LOST_DATA), session.flags.learnt(Role.RESYNC)))
    )
    return Setup(aircraft, station.pilot.address, station.network.enumerating, station.base.position, flags)


def restore(station: Station, setup: Setup, now: float) -> None:
    network = station.network
    try:
        for link, addresses in setup.aircraft.items():
            for address in addresses:
                network.add(address, now, link)
        network.set_pilot(setup.pilot_address, now)
    except Refused as refusal:
        station.events.emit("state_not_restored", "warning", f"Not all was restored: {refusal}", now)
    for each in setup.flags:
        if each.link in station.links and (session := station.links[each.link].sessions.get(each.address)):
            session.flags.restore(Role.LOST_DATA, each.lost_data_mask)
            session.flags.restore(Role.RESYNC, each.resync_mask)
    network.set_enumerating(setup.dynamic_enumeration)
    if setup.dgps_position:
        station.base.set_position(setup.dgps_position, now, is_restored=True)


def _pick(saved: Value, was_configured: Value, configured: Value) -> Value:
    return saved if configured == was_configured else configured
