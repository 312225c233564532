import random
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation.piccolo.framing import InnerPacket, InnerParser, StreamPacket, StreamParser, crc16

words, octets = st.integers(0, 0xFFFF), st.integers(0, 255)
stream_packets = st.builds(StreamPacket, words, words, words, words, octets, octets, st.binary(max_size=255))
inner_packets = st.builds(InnerPacket, octets, st.binary(max_size=255))
PARSERS = [(StreamParser, stream_packets), (InnerParser, inner_packets)]

VENDOR_MADE = {
    "5aa5 ffff fffe 0010 0000 fe 00 00 10 8eee": StreamPacket(0xFFFF, 0xFFFE, 16, 0, 0xFE),
    "5aa5 0000 fffe 0000 0000 03 00 06 fb a0050400c130 2cfb": StreamPacket(
        0, 0xFFFE, 0, 0, 3, 0, InnerPacket(4).encode()
    ),
    "5aa5 04d2 fffe 0005 0000 06 00 05 2e 68656c6c6f ae00": StreamPacket(1234, 0xFFFE, 5, 0, 6, 0, b"hello"),
}


def test_the_crc_is_crc16_arc():
    assert crc16(b"123456789") == 0xBB3D


@pytest.mark.parametrize(("text", "packet"), VENDOR_MADE.items())
def test_vendor_made_packets_both_ways(text, packet):
    assert packet.encode() == bytes.fromhex(text)
    assert StreamParser().feed(bytes.fromhex(text)) == [packet]


@pytest.mark.parametrize(("make_parser", "packets"), PARSERS)
@given(data=st.data())
def test_any_split_of_packets_and_junk(make_parser, packets, data):
    junk = st.lists(st.sampled_from([b"\x5a", b"\x5a\xa5", b"\xa0\x05", b"\xff", b"\0"]), max_size=6).map(
        b"".join
    )
    pairs = data.draw(st.lists(st.tuples(junk, packets), max_size=5))
    raw = b"".join(before + packet.encode() for before, packet in pairs)
    cuts = [0, *sorted(data.draw(st.lists(st.integers(0, len(raw)), max_size=8))), len(raw)]
    parser, found = make_parser(), []
    for start, end in pairwise(cuts):
        found += parser.feed(raw[start:end])
    assert found + parser.finish() == [packet for _, packet in pairs]
    assert parser.stats.discarded_bytes == sum(len(before) for before, _ in pairs)


def test_a_good_packet_inside_a_cut_one_is_found():
    good = StreamPacket(1, 2, 3, 4, 6, 0, b"good")
    cut = StreamPacket(1, 2, 3, 4, 6, 0, bytes(200)).encode()[:30]
    parser = StreamParser()
    assert parser.feed(cut + good.encode() + bytes(200)) == [good]
    assert parser.stats.bad_packets == 1
    assert parser.feed(cut + good.encode()) == []
    assert parser.salvage() == [good]


def test_salvage_spares_a_packet_that_is_merely_slow():
    packet = StreamPacket(1, 2, 3, 4, 6, 0, b"\x5a" * 50)
    parser, raw = StreamParser(), packet.encode()
    assert parser.feed(raw[:40]) + parser.salvage() == []
    assert parser.feed(raw[40:]) == [packet]
    assert parser.stats.discarded_bytes == 0


@pytest.mark.parametrize(
    ("make_parser", "bait"),
    [
        (StreamParser, StreamPacket(1, 2, 3, 4, 6, 0, bytes(255)).encode()[:14]),
        (InnerParser, b"\xa0\x05\x01\xff"),
    ],
)
def test_hostile_input_takes_bounded_memory_and_linear_work(make_parser, bait):
    class Counting(make_parser):
        checked = 0

        def parse(self, raw):
            self.checked += 1
            return super().parse(raw)

    parser, chance = Counting(), random.Random(0)
    for _ in range(200):
        assert parser.feed(bait * chance.randint(1, 40)) == []
        assert parser.held < 271
    assert parser.checked <= parser.stats.discarded_bytes / len(bait) + 1


def test_oversized_data_is_refused():
    with pytest.raises(ValueError, match="at most 255"):
        InnerPacket(1, bytes(256)).encode()
