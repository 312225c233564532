"""Packets for the benchmarks, made by the simulator."""

import struct
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import count

from benchmarks.flying_site import CENTRE
from groundstation.geo.sphere import moved
from groundstation.piccolo.framing import OPERATOR_ADDRESS, InnerPacket, InnerParser, Stream, StreamPacket
from groundstation.piccolo.messages import AUTOPILOT
from tests.support.flight_line import FlightLine

STATUS_INTERVAL_S = 2.0
# The aircraft fly north side by side, too far apart to converge, and start their line again after a while.
SPEED_MPS, LINE_M, SPACING_M, ABREAST = 25, 1000, 700, 9
MILLIARCSECONDS = 3_600_000
# From the uptime to the longitude; and from the velocity to the pitch, with the fields between kept.
_START, _MIDDLE = struct.Struct(">4sIii6s"), struct.Struct(">hhh4sII")


@cache
def _model(name: str) -> InnerPacket:
    line = FlightLine()
    line.run(5)
    packets = InnerParser().feed(bytes(line.downlink[1, 3]))
    return next(each for each in packets if each.type_id == AUTOPILOT.type_id(name))


class Telemetry:
    """High-resolution telemetry with every section, from the aircraft in turn. No two packets are alike."""

    def __init__(self, aircraft: int = 1, *, with_status: bool = False) -> None:
        self.addresses = range(1, aircraft + 1)
        self._with_status = with_status
        self._number = 0
        self._sent: Counter[int] = Counter()
        self._status_due: Counter[int] = Counter()
        self._starts = [
            moved(moved(CENTRE, 90, (each % ABREAST - 4) * SPACING_M), 0, (each // ABREAST - 5) * SPACING_M)
            for each in range(aircraft)
        ]
        self._model = _model("TELEMETRY_HI_RES")

    def packet(self, uptime_s: float) -> bytes:
        address = self.addresses[self._number % len(self.addresses)]
        self._number += 1
        type_id, model = self._model
        latitude_deg, longitude_deg = self._starts[address - 1]
        latitude_deg += uptime_s * SPEED_MPS % LINE_M / 111_000
        place, ms = (round(each * MILLIARCSECONDS) for each in (latitude_deg, longitude_deg)), uptime_s * 1000
        payload = _START.pack(model[:4], round(ms), *place, model[16:22])
        # The packet's number stands in for the roll and the pitch.
        payload += _MIDDLE.pack(SPEED_MPS * 100, 0, 0, model[28:32], round(ms), self._number) + model[40:]
        data = InnerPacket(type_id, payload).encode()
        if self._with_status and uptime_s >= self._status_due[address]:
            self._status_due[address] = uptime_s + STATUS_INTERVAL_S
            data += _model("SYSTEM_STATUS_HI_RES").encode()
        self._sent[address] = sequence = (self._sent[address] + len(data)) & 0xFFFF
        return StreamPacket(OPERATOR_ADDRESS, address, sequence, 0, Stream.AUTOPILOT, 0, data).encode()


class Attitude:
    """MAVLink's ATTITUDE from one vehicle. No two packets are alike."""

    def __init__(self) -> None:
        from pymavlink.dialects.v20 import ardupilotmega

        self._vehicle = ardupilotmega.MAVLink(None, srcSystem=1, srcComponent=1)
        self._number = 0

    def packet(self, uptime_s: float) -> bytes:
        self._number += 1
        self._vehicle.seq = self._number % 256
        message = self._vehicle.attitude_encode(round(uptime_s * 1000), self._number, 0.2, 0.3, 0.4, 0.5, 0.6)
        return bytes(message.pack(self._vehicle))


def at_intervals(source: Telemetry | Attitude, interval_s: float) -> Iterator[bytes]:
    return (source.packet(number * interval_s) for number in count(1))
