"""What every feed format must do, and that a new one needs only a file and a line."""

import json
import random
import struct
import tracemalloc

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from groundstation.cli.decode.decode import command
from groundstation.config.feed import FeedConfig
from groundstation.core.fleet.vehicles import COMMON_FIELDS
from groundstation.formats.feeds.ardupilot import frsky
from groundstation.formats.feeds.kestrel.framing import KestrelPacket
from groundstation.formats.feeds.mikrokopter.framing import MikroKopterFrame
from groundstation.formats.feeds.registry import FORMATS, make_decoder
from groundstation.formats.feeds.sea.framing import SeaValue
from groundstation.formats.pilot import crsf
from groundstation.sim.feeds.vehicles import telemetry
from tests.support.feeds import messages, read

every_format = pytest.mark.parametrize("format", list(FORMATS))

RANDOM_FRAMES = {
    "kestrel": lambda r: KestrelPacket(
        r.choice([248, 249]), r.randrange(9), 1, r.randbytes(r.choice([65, 67]))
    ).encode(),
    "frsky": lambda r: frsky.encode_frame(
        r.choice([0x800, 0x50F2, *range(0x5000, 0x500E)]), r.getrandbits(32)
    ),
    "crsf": lambda r: crsf.encode_frame(
        r.choice([2, 7, 8, 0x14, 0x16, 0x1E, 0x21, 0x80]),
        bytes([r.randrange(0xF0, 0xF3)]) + r.randbytes(r.randrange(30)),
    ),
    "mikrokopter": lambda r: MikroKopterFrame("c", "O", bytes([r.randrange(19)]) + r.randbytes(81)).encode(),
    "sea": lambda r: SeaValue(r.randrange(0x60), r.randbytes(r.choice([2, 4, 8, 10, 14]))).encode(),
}


@every_format
@settings(max_examples=40)
@given(junk=st.binary(max_size=40), size=st.integers(1, 50), cut=st.integers(1, 9))
def test_any_split_gives_the_same(format, junk, size, cut):
    stream = telemetry(format, 0) + junk + telemetry(format, 1)[:cut] + telemetry(format, 2) * 2
    decoder = make_decoder(format)
    pieces = [report for at in range(0, len(stream), size) for report in decoder.feed(stream[at : at + size])]
    assert pieces + decoder.finish() == read(format, stream)
    assert pieces[0].message == messages(format, telemetry(format, 0))[0]


@every_format
def test_it_recovers_from_junk_and_counts_it(format):
    junk = random.Random(2).randbytes(20_000)
    decoder = make_decoder(format)
    reports = decoder.feed(junk + telemetry(format, 0)) + decoder.finish()
    assert reports == read(format, telemetry(format, 0))
    assert decoder.stats.discarded_bytes > 0.99 * len(junk)


@every_format
def test_a_frame_that_never_ends_takes_no_memory(format):
    decoder = make_decoder(format, scheme="udp")
    decoder.feed(telemetry(format, 0)[:4])
    tracemalloc.start()
    for _ in range(200):
        decoder.feed(b"A" * 4096)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 20_000


@every_format
def test_good_frames_with_random_contents_give_plain_json_and_no_impossible_position(format):
    source = random.Random(3)
    reports = read(format, b"".join(RANDOM_FRAMES[format](source) for _ in range(3000)))
    assert len(reports) > 2000
    for message, summary, *_ in reports:
        json.dumps([message, summary], allow_nan=False)
        assert set(summary or {}) <= set(COMMON_FIELDS)
        assert abs((summary or {}).get("latitude_deg") or 0) <= 90


BEACON = """
from groundstation.formats.feeds.decoder import FeedDecoder, Options, Report
from groundstation.formats.feeds.summary import NO_POSITION, is_position, pick
from groundstation.wire.layout import Layout
from groundstation.wire.scanner import Scanner
from groundstation.wire.values import Number

POSITION = Layout(
    Number("latitude_deg", "i32", 1e-7), Number("longitude_deg", "i32", 1e-7), type_name="BEACON"
)


class BeaconParser(Scanner[bytes]):
    def find(self, buffer, start):
        return buffer.find(b"!", start)

    def measure(self, buffer, start):
        return POSITION.size + 2

    def parse(self, raw):
        return raw[1:-1] if sum(raw[:-1]) % 256 == raw[-1] else None


class BeaconDecoder(FeedDecoder[bytes, Options]):
    def make_scanner(self):
        return BeaconParser()

    def read(self, packet, now):
        message = POSITION.decode(packet)
        position = pick(message, *NO_POSITION)
        yield Report(message, position if is_position(*position.values()) else NO_POSITION)
"""


def test_a_new_format_is_one_file_and_one_line(tmp_path, monkeypatch):
    (tmp_path / "beacon.py").write_text(BEACON)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(FORMATS, "beacon", "beacon:BeaconDecoder")
    body = b"!" + struct.pack(">ii", 457_000_000, -1_215_000_000)
    frame = body + bytes([sum(body) % 256])

    [update] = FeedConfig("balloon", "beacon", "udp://127.0.0.1:9").make_reader().feed(frame, 0)
    assert (update.vehicle_id, update.summary) == ("balloon", {"latitude_deg": 45.7, "longitude_deg": -121.5})
    assert "try --format beacon" in CliRunner().invoke(command, ["-"], input=frame).stderr
    assert (
        json.loads(CliRunner().invoke(command, ["-f", "beacon", "-"], input=frame).stdout) == update.message
    )
