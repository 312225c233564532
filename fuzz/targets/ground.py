"""What the ground equipment says: base receivers, casters, pilots' consoles and radios."""

from datetime import UTC, datetime
from itertools import accumulate

from fuzz.promises import assert_json_safe, parse_split_anywhere
from fuzz.shapes import JUNK, on_the_wire, padded, reads, step
from fuzz.target import target
from groundstation.core.consoles.station_stream import StationStream
from groundstation.core.dgps.corrections import CorrectionQueue
from groundstation.core.station import Station
from groundstation.formats.dgps import ntrip, rtcm2, rtcm3
from groundstation.formats.dgps.nmea import NmeaDecoder, encode_sentence
from groundstation.formats.dgps.rtcm import Correction, ReceiverParser, RtcmDecoder
from groundstation.formats.dgps.ublox import SYNC, UbxFrame
from groundstation.formats.modem import mhx
from groundstation.formats.pilot.joystick import AXIS, BUTTON, EVENT, JoystickState
from groundstation.formats.pilot.sbus import SbusParser
from groundstation.sim.dgps import base_station

NOON = datetime(2025, 6, 1, 12, tzinfo=UTC)
SENTENCES = [
    *(line[1:-3] for line in base_station.sentences(NOON).split()),
    b"GPGSA,A,3,04,05,,09,12,,,24,,,,,2.5,1.3,2.1",
    b"GPVTG,54.7,T,34.4,M,5.5,N,10.2,K",
    b"GPZDA,120000.00,01,06,2025,00,00",
    b"GPGLL,4916.45,N,12311.12,W,225444,A",
    b"GPGSV,1,1,01,03,03,111,20",
]


def sentence(body):
    return encode_sentence(bytes(byte % 128 for byte in body).decode())


def rtcm2_message(body):
    body = padded(body, 5)
    words = [int.from_bytes(body[at : at + 3]) for at in range(5, min(len(body), 5 + 3 * 31), 3)]
    second = int.from_bytes(body[2:5]) & ~0xF8 | len(words) << 3
    return rtcm2.encode([rtcm2.PREAMBLE << 16 | int.from_bytes(body[:2]), second, *words])


def ubx_frame(body):
    content = padded(body[:2], 2) + len(body[2:]).to_bytes(2, "little") + body[2:]
    return SYNC + content + bytes([sum(content) % 256, sum(accumulate(content)) % 256])


def rtcm_seeds():
    yield from (
        step(1, each[3:-3]) for each in (base_station.reference_message(), base_station.observations(NOON))
    )
    yield from (step(2, bytes([number << 2]) + bytes(range(19))) * 2 for number in (1, 3, 9, 18, 19))
    yield step(3, SENTENCES[0]) + step(4, b"\x05\x01\x06\x8a") + step(JUNK, b"\xd3\0")


@target(rtcm_seeds)
def rtcm(data):
    wire = on_the_wire(data, rtcm3.encode, rtcm2_message, sentence, ubx_frame)
    assert_json_safe(parse_split_anywhere(RtcmDecoder, wire))
    parser, base = ReceiverParser(), Station().base
    base.set_position(
        {"type": "DGPS_POSITION", "latitude_deg": 45, "longitude_deg": 0, "height_m": 0, "enable": True}, 0.0
    )
    items = [item for piece in reads(wire) for item in parser.feed(piece) + parser.salvage()]
    for item in items:
        if isinstance(item, UbxFrame):
            assert item.position_accepted() in (True, False, None)
        elif isinstance(item, Correction) and (point := item.reference_point()):
            base.check_reference(point, 0.0)
    assert_json_safe(base.snapshot(0.0))
    queue, sent = CorrectionQueue(), b""
    queue.set_filter(lambda number: number not in (19, 1084))
    for index, item in enumerate(each for each in items if isinstance(each, Correction)):
        queue.put(item.raw, index / 4)
        sent += queue.take(20, index / 4)
    assert len(sent) <= len(wire)
    return items


@target(lambda: [step(1, body) for body in SENTENCES] + [b"".join(step(1, body) for body in SENTENCES)])
def nmea(data):
    """Whatever a receiver says, the station can still tell its consoles where it is."""
    messages = parse_split_anywhere(NmeaDecoder, on_the_wire(data, sentence), 1024)
    station = Station()
    for message in messages:
        station.base.fix.update(message, 0.0)
    StationStream(station).tick(1.0)
    assert_json_safe([messages, station.base.snapshot(1.0)])
    return messages


@target(lambda: [step(1, bytes(range(23))) * 5, step(2, bytes(22) + b"\x08") * 5])
def sbus(data):
    """Where a read starts is evidence to this parser, so it alone may depend on the split."""
    endings = (b"\0", b"\x14\x03\xc0\0")
    wire = on_the_wire(
        data, *(lambda body, end=end: b"\x0f" + padded(body[:23], 23) + end for end in endings)
    )
    parser, frames = SbusParser(), []
    for piece in reads(wire):
        frames += parser.feed(piece)
        assert len(parser._buffer) <= 256
    for frame in frames + parser.finish():
        assert frame.encode()[:-1] in wire
        assert all(875 <= pulse <= 2155 for pulse in frame.pulses_us)
    return frames


def read_reply(pieces):
    parser, body = ntrip.ResponseParser(), b""
    try:
        for piece in pieces:
            body += parser.feed(piece)
            assert len(parser._held) <= ntrip.MAX_HEAD_BYTES
    except ntrip.NtripError:
        return None
    return body, parser.accepted, parser.ended


def ntrip_seeds():
    yield step(JUNK, b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n") + step(1, b"\xd3\0\0") * 3
    for head in (
        b"ICY 200 OK",
        b"SOURCETABLE 200 OK",
        b"HTTP/1.0 401 No",
        b"HTTP/1.1 200\nContent-Type: text/html",
    ):
        yield step(JUNK, head + b"\r\n\r\nSTR;")


@target(ntrip_seeds, "ntrip")
def ntrip_reply(data):
    wire = on_the_wire(data, lambda body: b"%x\r\n%s\r\n" % (len(body), body))
    reply = read_reply([wire])
    assert reply == read_reply(reads(wire))
    return reply and reply[0]


@target(lambda: [b"ATS106?\r\nS106=7\r\nOK\r\n", b"Ch 12 -95dBm ****....\r\nERROR\r\n"], "mhx")
def mhx_reply(data):
    splitter = mhx.LineSplitter()
    lines = [line for piece in reads(data) for line in splitter.feed(piece)]
    assert lines == mhx.LineSplitter().feed(data)
    assert all(len(line) <= 256 for line in lines)
    assert 0 <= (mhx.register_value(lines) or 0) < 100_000
    for level in filter(None, map(mhx.channel_level, lines)):
        assert level.peak_dbm >= level.average_dbm
    return any(map(mhx.result_of, lines))


@target(lambda: [EVENT.pack(0, -32768, AXIS, 0) + EVENT.pack(0, 1, BUTTON, 3)])
def joystick(data):
    whole, split = JoystickState(), JoystickState()
    whole.feed(data)
    for piece in reads(data):
        split.feed(piece)
    assert whole.pulses_us == split.pulses_us
    assert all(1000 <= pulse <= 2000 for pulse in whole.pulses_us.values())
    return whole.pulses_us
