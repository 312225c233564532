"""Packets for the benchmarks, made by the simulator."""

from collections.abc import Iterator
from itertools import count

from groundstation.piccolo.framing import OPERATOR_ADDRESS, InnerPacket, InnerParser, Stream, StreamPacket
from groundstation.piccolo.messages import AUTOPILOT
from tests.support.flight_line import FlightLine

ADDRESS = 1234


def telemetry_packets() -> Iterator[bytes]:
    """High-resolution telemetry with every section, numbered in order, each with a later uptime."""
    line = FlightLine()
    line.run(2)
    type_id = AUTOPILOT.type_id("TELEMETRY_HI_RES")
    model = next(each for each in InnerParser().feed(bytes(line.downlink[1, 3])) if each.type_id == type_id)
    for number in count(1):
        inner = InnerPacket(type_id, model.payload[:4] + number.to_bytes(4) + model.payload[8:]).encode()
        sequence = number * len(inner) & 0xFFFF
        yield StreamPacket(OPERATOR_ADDRESS, ADDRESS, sequence, 0, Stream.AUTOPILOT, 0, inner).encode()


def attitude_packets() -> Iterator[bytes]:
    from pymavlink.dialects.v20 import ardupilotmega

    vehicle = ardupilotmega.MAVLink(None, srcSystem=1, srcComponent=1)
    for number in count(1):
        vehicle.seq = number % 256
        yield bytes(vehicle.attitude_encode(number, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6).pack(vehicle))
