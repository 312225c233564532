"""The values that `groundstation sim` takes, each parsed from text or refused with advice."""

import math
import re
from collections.abc import Callable
from typing import Any, Final

from groundstation.piccolo.firmware import Firmware
from groundstation.piccolo.framing import MAX_AIRCRAFT_ADDRESS
from groundstation.sim.aircraft.software import FirmwareName
from groundstation.sim.feeds.vehicles import VEHICLES
from groundstation.sim.link.channel import Outage
from groundstation.transports.endpoint import TRANSPORT_SCHEMES, Endpoint, parse_endpoint

MAX_AIRCRAFT: Final = 80

_SECONDS: Final = r"(\d{1,9}(?:\.\d{1,9})?)"


def endpoint(text: str) -> Endpoint:
    parsed = parse_endpoint(text)
    if parsed.scheme not in TRANSPORT_SCHEMES:
        raise ValueError(f"the simulator cannot use {parsed.scheme}://; try udp-listen://127.0.0.1:5000")
    return parsed


def can_endpoint(text: str) -> Endpoint:
    parsed = parse_endpoint(text)
    if parsed.scheme != "can":
        raise ValueError("sensors go over a CAN bus; write it like can://socketcan/can0")
    return parsed


def feed(text: str) -> tuple[str, Endpoint]:
    format, _, url = text.partition("=")
    if format.lower() not in VEHICLES:
        raise ValueError(f"write FORMAT=URL, where FORMAT is one of {', '.join(VEHICLES)}")
    return format.lower(), endpoint(url)


def addresses(text: str) -> list[int]:
    found: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,5})\s*(?:-\s*(\d{1,5})\s*)?", part)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= MAX_AIRCRAFT_ADDRESS:
            raise ValueError(f"addresses are from 1 to {MAX_AIRCRAFT_ADDRESS}, written like 1234,1240-1245")
        found += range(int(match[1]), int(match[2] or match[1]) + 1)
        if len(found) > MAX_AIRCRAFT:
            raise ValueError(f"a station polls at most {MAX_AIRCRAFT} aircraft")
    return found


def outage(text: str) -> Outage:
    match = re.fullmatch(rf"{_SECONDS}\+{_SECONDS}(?:/{_SECONDS})?(?::(up|down))?", text.strip().lower())
    if not match:
        raise ValueError("write START+LENGTH[/PERIOD][:up|:down] in seconds, like 30+5/60:up")
    start, length, period = float(match[1]), float(match[2]), float(match[3] or math.inf)
    if not 0 < length < period:
        raise ValueError("the length must be above zero and less than the period")
    return Outage(start, length, period, uplink=match[4] != "down", downlink=match[4] != "up")


def mask(text: str) -> int:
    masks = {spelling: bit for bit in (0, 8, 16, 32) for spelling in (str(bit), f"{bit:#x}", f"{bit:#04x}")}
    if text.strip().lower() not in masks:
        raise ValueError("it must be one of the reserved bits: 0x08, 0x10 or 0x20")
    return masks[text.strip().lower()]


def between(low: float, high: float) -> Callable[[Any], float]:
    """Unlike click's own range, this refuses NaN."""

    def number(text: Any) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise ValueError(f"it must be a number from {low:g} to {high:g}")
        return value

    return number


def firmware(text: str) -> FirmwareName:
    family = Firmware.parse(text).family
    if family != "2.0" and family != "2.2":
        raise ValueError("the simulator has firmware 2.0 and 2.2")
    return family
