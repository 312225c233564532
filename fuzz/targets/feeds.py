"""Other makers' telemetry."""

import struct
from functools import partial

from fuzz.promises import assert_json_safe, parse_split_anywhere
from fuzz.shapes import JUNK, on_the_wire, padded, pick, step
from fuzz.target import target
from groundstation.core.fleet.vehicles import COMMON_FIELDS
from groundstation.formats.feeds.ardupilot import frsky
from groundstation.formats.feeds.kestrel.framing import KestrelPacket, KestrelParser
from groundstation.formats.feeds.mikrokopter.framing import MikroKopterFrame, MikroKopterParser
from groundstation.formats.feeds.recognise import feed_candidates
from groundstation.formats.feeds.registry import make_decoder
from groundstation.formats.feeds.sea.framing import FileParser, SeaValue
from groundstation.formats.pilot import crsf
from groundstation.sim.feeds.vehicles import telemetry
from tests.support.feeds import sea_buffer

# Formats are imported on first use, which would be too late for atheris to instrument them.
list(feed_candidates())


def check_feed(format, settings, framers, parser_type, max_held, data):
    options, data = pick(settings, data)
    wire = on_the_wire(data, *framers)
    parse_split_anywhere(parser_type, wire, max_held)
    decoder = make_decoder(format, options)
    reports = decoder.feed(wire) + decoder.finish()
    for message, summary, notice, _ in reports:
        assert_json_safe([message, summary, notice])
        summary = summary or {}
        assert summary.keys() <= set(COMMON_FIELDS)
        assert abs(summary.get("latitude_deg") or 0) <= 90
        assert abs(summary.get("longitude_deg") or 0) <= 180
    return reports


def feed(format, parser_type, body_of, framers, settings, max_held, more_seeds=()):
    def seeds():
        frames = [frame for at in (0, 1, 7) for frame in parser_type().feed(telemetry(format, at))]
        steps = [step(1, body_of(frame)) for frame in frames] + list(more_seeds)
        return [b"\0" + each for each in (*steps, b"".join(steps[:12]) + step(JUNK, b"\xff\x7e#"))]

    target(seeds, format)(partial(check_feed, format, ({}, *settings), framers, parser_type, max_held))


def kestrel_packet(body):
    kind, source = padded(body, 2)[:2]
    return KestrelPacket(kind, source, 1, body[2:]).encode()


def forwarded_kestrel_packet(body):
    return struct.pack("<ii", 1, len(body) + 2) + b"\xff" + body + b"\xfe"


def mikrokopter_frame(body):
    address, command = padded(body, 2)[:2]
    return MikroKopterFrame(chr(address % 128), chr(command % 128).replace("R", "r"), body[2:]).encode()


def sea_file_buffer(body):
    return sea_buffer({1 + padded(body, 1)[0]: [padded(body[1:], 1)] * 2})


PASSTHROUGH = ({"unflagged_speed": "air", "lowest_voltage_v": 30},)
PASSTHROUGH_WORDS = [struct.pack("<HI", data_id, 0x41424344) for data_id in range(0x5000, 0x500E)]

feed(
    "kestrel",
    KestrelParser,
    lambda packet: bytes([packet.type, 1]) + packet.data,
    (kestrel_packet, forwarded_kestrel_packet),
    ({"check": "off"},),
    1024 + 8,
    [step(2, b"\xf8" + bytes(72))],
)
feed(
    "frsky",
    frsky.SportParser,
    lambda frame: struct.pack("<HI", frame.data_id, frame.value),
    (lambda body: frsky.encode_frame(*struct.unpack_from("<HI", padded(body, 6))),),
    PASSTHROUGH,
    20,
    [step(1, word) for word in PASSTHROUGH_WORDS],
)
feed(
    "crsf",
    crsf.CrsfParser,
    lambda frame: bytes([frame.type]) + frame.payload,
    (lambda body: crsf.encode_frame(padded(body, 1)[0], body[1 : 1 + crsf.MAX_PAYLOAD]),),
    PASSTHROUGH,
    64,
    [step(1, b"\x80" + bytes([form]) + PASSTHROUGH_WORDS[0]) for form in (0xF0, 0xF1, 0xF2)],
)
feed(
    "mikrokopter",
    MikroKopterParser,
    lambda frame: (frame.address + frame.command).encode() + frame.data,
    (mikrokopter_frame,),
    ({"negate_tilt": False},),
    1024,
    [step(1, b"cO" + bytes([index]) + bytes(40)) for index in range(10, 21)],
)
feed(
    "sea",
    FileParser,
    lambda value: bytes([value.command]) + value.value,
    (lambda body: SeaValue(padded(body, 1)[0], body[1:21]).encode(), sea_file_buffer),
    ({"byte_order": "little", "reverse_patterns": True}, {"tags": {"1": "DLAT", "2": "LAT", "3": "ROLL"}}),
    4 << 20,
    [
        step(2, bytes(9)),
        step(JUNK, sea_buffer({1: [bytes(8)]})),
        *(step(1, bytes([command, 0, 1, 2, 3])) for command in range(0, 256, 8)),
    ],
)
