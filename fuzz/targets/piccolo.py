"""The Piccolo's framings and messages."""

import struct
from contextlib import suppress

from fuzz.promises import assert_json_safe, parse_split_anywhere
from fuzz.shapes import JUNK, edited, on_the_wire, padded, step
from fuzz.target import target
from groundstation.piccolo import can, rules
from groundstation.piccolo.capture import PiccoloDecoder
from groundstation.piccolo.framing import (
    INNER_OVERHEAD,
    MAX_DATA,
    OPERATOR_ADDRESS,
    PACKET_OVERHEAD,
    InnerPacket,
    InnerParser,
    StreamPacket,
    StreamParser,
)
from groundstation.piccolo.messages import AUTOPILOT, PILOT, STATION, MessageError
from groundstation.piccolo.summary import alerts, summarise

HEADER = struct.Struct(">HHHHBB")
CATALOGUES = (AUTOPILOT, STATION, PILOT)
AIRCRAFT = 1234


def stream_packet(body):
    return StreamPacket(*HEADER.unpack_from(padded(body, HEADER.size)), body[HEADER.size :]).encode()


def inner_packet(body):
    return InnerPacket(padded(body, 1)[0], body[1:240]).encode()


def carried(destination, source, stream=3):
    """A framer that puts an inner packet inside a stream packet."""
    return lambda body: StreamPacket(destination, source, 0, 0, stream, 0, inner_packet(body)).encode()


def bodies(catalogue, uplink):
    """A type and a payload of zeros for every form of every message."""
    for packet_type in catalogue:
        for form in packet_type.forms_for(uplink):
            yield bytes([packet_type.type_id]) + bytes(min(form.size, 238))


EXAMPLES = [
    (catalogue, catalogue.decode(body[0], body[1:], uplink=True))
    for catalogue in CATALOGUES
    for body in bodies(catalogue, uplink=True)
]


@target(lambda: [step(1, bytes(range(30))) + step(JUNK, b"\x5a\xa5") + step(2, b"\x03abc")])
def framing(data):
    wire = on_the_wire(data, stream_packet, inner_packet)
    found = []
    for parser_type, overhead in ((StreamParser, PACKET_OVERHEAD), (InnerParser, INNER_OVERHEAD)):
        packets = parse_split_anywhere(parser_type, wire, MAX_DATA + overhead)
        parser = parser_type()
        assert parser.feed(wire) + parser.salvage() + parser.finish() == packets
        assert all(packet.encode() in wire for packet in packets)
        assert parser.stats.discarded_bytes + sum(len(packet.encode()) for packet in packets) == len(wire)
        found += packets
    return found


def decode_seeds():
    for index, catalogue in enumerate(CATALOGUES):
        for uplink in (False, True):
            yield from (bytes([2 * index + uplink]) + body for body in bodies(catalogue, uplink))


@target(decode_seeds)
def decode(data):
    choice, type_id = padded(data, 2)[:2]
    catalogue, uplink = CATALOGUES[choice // 2 % 3], bool(choice % 2)
    message = catalogue.decode(type_id, data[2 : 2 + MAX_DATA], uplink=uplink)
    assert_json_safe(message)
    if catalogue is AUTOPILOT and uplink:
        assert_json_safe([rules.hazard(message), rules.warnings(message), rules.expects_answer(message)])
    elif catalogue is AUTOPILOT:
        assert_json_safe([summarise(message), sorted(alerts(message) or ())])
        for _, command in EXAMPLES:
            if command["type"] == message["type"]:
                rules.is_answer(command, message)
    return "payload_hex" not in message


@target(lambda: (index.to_bytes(2) + step(1, b"\x01\0\x01") * (index % 2) for index in range(len(EXAMPLES))))
def encode(data):
    """What is accepted goes out as one packet, which the far end reads as the same command."""
    catalogue, example = EXAMPLES[int.from_bytes(data[:2]) % len(EXAMPLES)]
    message = edited(example, data[2:])
    with suppress(MessageError):
        [packet] = InnerParser().feed(catalogue.encode(message))
        heard = catalogue.decode(*packet, uplink=True)
        assert_json_safe(heard)
        assert heard["type"] == message["type"]
        assert "payload_hex" not in heard or "payload_hex" in message
        return heard


def capture_seeds():
    yield from (step(2, body) for body in bodies(AUTOPILOT, uplink=False))
    yield step(1, HEADER.pack(AIRCRAFT, 0, 0, 0, 0, 0x80) + b"\0\x40")
    yield b"".join(step(kind, b"\x01" + bytes(20)) for kind in range(2, 7))


@target(capture_seeds)
def capture(data):
    ends = ((OPERATOR_ADDRESS, AIRCRAFT), (AIRCRAFT, OPERATOR_ADDRESS), (0, OPERATOR_ADDRESS))
    framers = [carried(*each) for each in (*ends, (OPERATOR_ADDRESS, 0), (AIRCRAFT, 0, 2))]
    messages = parse_split_anywhere(PiccoloDecoder, on_the_wire(data, stream_packet, *framers))
    assert_json_safe(messages)
    return messages


def can_seeds():
    for frame in (*can.SENSOR_FRAMES, *can.OUTPUT_FRAMES):
        yield from (
            can.pack_id(frame.group, frame.message_id, at).to_bytes(4) + bytes(8) for at in (1, 0xFFFF)
        )


@target(can_seeds)
def can_frames(data):
    message = can.decode_frame(int.from_bytes(data[:4]) & 0x1FFFFFFF, data[4:12])
    assert_json_safe(message)
    return message
