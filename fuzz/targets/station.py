"""A whole station, fed by a radio, a console or a CAN bus."""

import asyncio
from unittest import mock

from fuzz.promises import assert_json_safe
from fuzz.shapes import JUNK, on_the_wire, reads, step, steps
from fuzz.target import target
from fuzz.targets.piccolo import AIRCRAFT, HEADER, bodies, carried, inner_packet, stream_packet
from groundstation.core.consoles.console import Console
from groundstation.core.consoles.requests import NotAConsole
from groundstation.core.consoles.station_stream import StationStream
from groundstation.core.link.settings import LinkSettings
from groundstation.core.saved_state import capture, decode_saved, encode_saved
from groundstation.core.station import SWEEP_TYPE, Station
from groundstation.piccolo.framing import (
    BROADCAST_ADDRESS,
    MAX_DATA,
    OPERATOR_ADDRESS,
    PACKET_OVERHEAD,
    StreamPacket,
    StreamParser,
)
from groundstation.piccolo.messages import AUTOPILOT, PILOT, STATION
from groundstation.transports.can import bus as can_bus
from groundstation.transports.can import link as can_link
from groundstation.transports.endpoint import parse_endpoint

LOOP = asyncio.new_event_loop()


def new_station():
    station = Station([LinkSettings(name="radio"), LinkSettings(name="backup", flow_control=False)])
    station.network.add(AIRCRAFT, 0.0, "radio")
    station.network.add(AIRCRAFT + 1, 0.0)
    return station


def turn(station, now):
    """Whatever came in, only whole packets go out."""
    station.tick(now)
    for link in station.links.values():
        frame = link.transmit(now)
        assert b"".join(packet.encode() for packet in StreamParser().feed(frame)) == frame


def assert_sound(station, now):
    """It can still be shown to a client, and saved in a form that it can start from."""
    assert_json_safe([station.vehicle_snapshot(vehicle, now) for vehicle in station.fleet.vehicles])
    assert_json_safe([event.snapshot(now) for event in station.events.recent])
    assert_json_safe([command.snapshot(now) for command in station.commands.recent(100)])
    assert_json_safe([station.base.snapshot(now), station.pilot.snapshot(now)])
    setup = capture(station)
    assert decode_saved(encode_saved(setup, setup).decode()).current == setup


def link_seeds():
    for body in bodies(AUTOPILOT, uplink=False):
        yield step(2, body) + step(3, body) + step(7, body)
    for stream in (0, 3, 6):
        yield step(1, HEADER.pack(OPERATOR_ADDRESS, AIRCRAFT, 3, 0, stream, 0x40) + b"abc") * 2


@target(link_seeds)
def link(data):
    station, now = new_station(), 0.0
    station.network.set_enumerating(True)
    station.command(AIRCRAFT, {"type": "LIGHTS_CMD", "enable": True}, "fuzz", now)
    for kind, body in steps(data):
        now += (kind >> 3) / 10
        turn(station, now)
        link = station.links["backup" if kind & 4 else "radio"]
        if kind & 2 and (session := link.sessions.get(AIRCRAFT + kind % 2)):
            inner = inner_packet(body)
            sequence = (session.receivers[3].ack + len(inner)) & 0xFFFF
            wire = StreamPacket(OPERATOR_ADDRESS, session.address, sequence, 0, 3, 0x40, inner).encode()
        else:
            wire = stream_packet(body) if kind & 1 else body
        link.receive(wire, now)
        assert link.parser.held <= MAX_DATA + PACKET_OVERHEAD
    assert_sound(station, now)
    return any(vehicle.messages for vehicle in station.fleet.vehicles.values())


def console_seeds():
    for kind, catalogue in ((2, AUTOPILOT), (3, STATION), (4, PILOT)):
        yield from (step(kind, body) for body in bodies(catalogue, uplink=True))
    yield step(5, b"\x10\x01") + step(1, HEADER.pack(AIRCRAFT, OPERATOR_ADDRESS, 0, 0, 6, 0) + b"abc")
    yield step(JUNK, b"POST /") + step(2, bytes([SWEEP_TYPE]))


@target(console_seeds)
def console(data):
    ends = ((AIRCRAFT, 3), (0, 3), (AIRCRAFT, 2), (BROADCAST_ADDRESS, 3))
    wire = on_the_wire(data, stream_packet, *(carried(to, OPERATOR_ADDRESS, stream) for to, stream in ends))
    station = new_station()
    station_stream = StationStream(station)
    peer = Console(station, station_stream, "fuzz", station.tell_consoles)
    for piece in reads(wire):
        try:
            peer.receive(piece, 0.0)
        except NotAConsole:
            return False
        while peer.work(0.0):
            pass
        assert peer.input.parser.held <= MAX_DATA + PACKET_OVERHEAD
    turn(station, 0.0)
    peer.work(1.0)
    station_stream.tick(10.0)
    assert_sound(station, 10.0)
    commands = station.commands.recent(1000)
    assert AUTOPILOT.name(SWEEP_TYPE) not in [command.message["type"] for command in commands]
    return commands


class UnpluggedCanLink(can_link.CanLinkConnection):
    """The reassembly alone, with no bus and no threads."""

    def __init__(self):
        with mock.patch.object(can_bus, "start_thread"):
            super().__init__(None, parse_endpoint("can://virtual/fuzz"))
        self.packets = []

    def _deliver(self, data):
        self.packets.append(data)

    def hear(self, sender, data):
        self._frame_received(can_bus.CanFrame(self._base | sender, data))
        assert len(self._unfinished) <= can_link.MAX_UNFINISHED_SENDERS


@target(lambda: [step(1, bytes(40)) + step(2, b"\x5a\xa5" * 9) + step(3, bytes(range(99)))])
def can_reassembly(data):
    """Senders whose frames interleave are each heard as if they had the bus alone."""
    wires = {}
    for kind, body in steps(data):
        wires[kind >> 2] = wires.get(kind >> 2, b"") + (stream_packet(body) if kind & 1 else body)

    async def hear_all():
        connection = UnpluggedCanLink()
        for at in range(0, max(map(len, wires.values()), default=0), can_link.FRAME_SIZE):
            for sender, wire in wires.items():
                connection.hear(sender, wire[at : at + can_link.FRAME_SIZE])
        return connection.packets

    alone = [packet.encode() for wire in wires.values() for packet in StreamParser().feed(wire)]
    assert sorted(LOOP.run_until_complete(hear_all())) == sorted(alone)
    return alone
