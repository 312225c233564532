import io
import json
import random
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyrtcm import RTCMReader
from pyubx2 import GET, UBXMessage

from groundstation.formats.dgps import rtcm2, rtcm3
from groundstation.formats.dgps.nmea import encode_sentence
from groundstation.formats.dgps.rtcm import ReceiverParser, RtcmDecoder
from tests.support.ground import decode_all, pieces, rtcm2_stream, rtcm3_message

RTCM2_HEADER = {
    "type": "message_number",
    "station_id": "station_id",
    "zcount": "time_of_hour_s",
    "seqnum": "sequence",
    "length": "word_count",
    "station_health": "station_health",
}


def decode(path, read_size=4096):
    return decode_all(RtcmDecoder(), pieces(path.read_bytes(), read_size))


def raws(reads):
    return [item.raw for item in decode_all(ReceiverParser(), reads)]


@pytest.mark.parametrize(
    ("name", "count"),
    [("sample.rtcm2", 131), ("rtcm2.log", 5), ("naujoks-rtcm2.log", 85), ("rtcm2.bend.log", 160)],
)
def test_every_rtcm2_message_that_gpsd_finds_is_found_in_order(shared_data, name, count):
    ours = iter(decode(shared_data / "rtcm2" / name, read_size=7))
    theirs = [json.loads(line) for line in (shared_data / "rtcm2" / f"{name}.chk").read_text().splitlines()]
    assert len(theirs) == count
    for expected in theirs:
        message = next(m for m in ours if all(m[own] == expected[key] for key, own in RTCM2_HEADER.items()))
        if expected["type"] in (1, 9):
            assert [tuple(row.values()) for row in message["corrections"]] == [
                (row["ident"] or 32, row["udre"], row["prc"], row["rrc"], row["iod"])
                for row in expected["satellites"]
            ]
        elif expected["type"] == 3:
            assert [message[f"ecef_{axis}_m"] for axis in "xyz"] == [expected[axis] for axis in "xyz"]
        elif expected["type"] == 16:
            assert message["text"] == expected["message"]


def test_rtcm2_is_relayed_as_its_original_bytes(shared_data):
    capture = (shared_data / "rtcm2/rtcm2.bend.log").read_bytes()
    assert capture.replace(b"\n", b"").endswith(b"".join(raws([capture])))


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("rtcm3.bndm.log", 100),
        ("rtcm3.log", 2),
        ("pygpsdata-NTRIP-USCL00CHL0.log", 35),
        ("pygpsdata-MIXED-RTCM3.log", 7),
    ],
)
def test_rtcm3_captures_agree_with_pyrtcm(shared_data, name, count):
    path = shared_data / "rtcm3" / name
    theirs = [parsed for _, parsed in RTCMReader(io.BytesIO(path.read_bytes()), quitonerror=0)]
    ours = decode(path, read_size=13)
    assert len(ours) == count
    assert [message["payload_hex"] for message in ours] == [parsed.payload.hex() for parsed in theirs]
    assert [message["type"] for message in ours] == [f"RTCM3_{parsed.identity[:4]}" for parsed in theirs]
    assert all(m["station_id"] == p.DF003 for m, p in zip(ours, theirs, strict=True) if "station_id" in m)


def test_reference_positions(shared_data):
    oregon = next(m for m in decode(shared_data / "rtcm3/rtcm3.bndm.log") if m["message_number"] == 1006)
    assert [oregon[f"ecef_{axis}_m"] for axis in "xyz"] == [-2384764.7077, -3921089.1738, 4415976.0690]
    text, example = decode(shared_data / "rtcm3/rtcm3.log")
    assert (text["message_number"], example["station_id"], example["ecef_x_m"]) == (1029, 2003, 1114104.5999)


@given(st.integers(1, 200))
def test_a_mixture_comes_apart_in_order_however_it_is_cut(read_size):
    first, second = rtcm2_stream(2)
    ack = UBXMessage("ACK", "ACK-ACK", GET, clsID=6, msgID=0x8A).serialize()
    parts = [
        first,
        encode_sentence("GPTXT,hello"),
        rtcm3_message(1074, 300),
        ack,
        second,
        rtcm3_message(1005),
    ]
    assert raws(pieces(b"\x01\xd3\xff$".join(parts), read_size)) == parts


@pytest.mark.parametrize("offset", range(1, 6))
def test_rtcm2_need_not_start_on_a_byte(offset):
    messages = rtcm2_stream(3)
    bits = "0" * offset + "".join(f"{byte & 63:06b}"[::-1] for byte in b"".join(messages)) + "0" * 6
    assert raws([bytes(0x40 | int(six[::-1], 2) for six in pieces(bits, 6))]) == messages


@pytest.mark.parametrize("messages", [rtcm2_stream(3), [rtcm3_message(1074, tag=n) for n in range(3)]])
def test_any_flipped_bit_costs_its_own_message_alone(messages):
    first, middle, last = messages
    for index in range(len(middle)):
        for bit in range(6):
            damaged = bytearray(middle)
            damaged[index] ^= 1 << bit
            assert raws([first + damaged + last]) == [first, last]


def test_salvage_frees_messages_behind_a_false_header_and_spares_a_partial_one():
    parser, message = ReceiverParser(), rtcm3_message(1074, 200)
    assert parser.feed(b"\xd3\x03\xff" + message + message[:90]) == []
    assert [item.raw for item in parser.salvage()] == [message]
    assert parser.salvage() == []
    assert [item.raw for item in parser.feed(message[90:])] == [message]


def test_noise_gives_nothing_and_is_counted():
    decoder = RtcmDecoder()
    assert decode_all(decoder, pieces(random.Random(1).randbytes(200_000), 1000)) == []
    assert decoder.stats.discarded_bytes == 200_000


@given(st.sampled_from([1005, 1006, 1074, 0]), st.binary(max_size=24), st.integers(0, 26))
def test_short_payloads_decode(number, rest, size):
    payload = ((number << 4).to_bytes(2) + rest)[:size]
    assert [m["payload_hex"] for m in RtcmDecoder().feed(rtcm3.encode(payload))] == [payload.hex()]


def test_short_rtcm2_bodies_decode():
    data = b"".join(rtcm2.encode((0x66 << 16 | number << 10, 1 << 3, 5)) for number in (1, 3, 16))
    assert Counter(m["type"] for m in RtcmDecoder().feed(data)) == {"RTCM2_1": 1, "RTCM2_3": 1, "RTCM2_16": 1}
