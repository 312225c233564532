import json

import pytest

from groundstation.piccolo.capture import MAX_CONVERSATIONS, PiccoloDecoder
from groundstation.piccolo.framing import (
    OPERATOR_ADDRESS,
    POLLING_REQUEST,
    Stream,
    StreamPacket,
    StreamParser,
)
from groundstation.piccolo.messages import AUTOPILOT, AUTOPILOT_2_2, STATION

TEXT = AUTOPILOT.encode({"type": "ERROR_TEXT", "text": "hello"}, uplink=False)


def decode_all(data):
    decoder = PiccoloDecoder()
    return decoder.feed(data) + decoder.finish()


def down(source, data, stream=Stream.AUTOPILOT):
    return StreamPacket(OPERATOR_ADDRESS, source, 0, 0, stream, 0, data).encode()


def test_every_value_that_the_vendor_decoded(shared_data):
    cases = [
        json.loads(line) for line in (shared_data / "piccolo/sdk-decoded.jsonl").read_text().splitlines()
    ]
    packets = [bytes.fromhex(case["packet"]) for case in cases]
    messages = decode_all(b"".join(packets))
    assert len(messages) == 96
    assert messages == [message for packet in packets for message in decode_all(packet)]
    for case, message in zip(cases, messages, strict=True):
        assert message["type"] == case["type"]
        for name, value in case["expect"].items():
            tolerance = {"abs": 1e-6} if name.endswith("itude_deg") else {"rel": 1e-5, "abs": 1e-4}
            assert message[name] == pytest.approx(value, **tolerance), name


def test_the_vendors_uplink_is_explained_and_built_again(shared_data):
    data = (shared_data / "piccolo/sdk_uplink.tel").read_bytes()
    pairs = list(zip(StreamParser().feed(data), decode_all(data), strict=True))
    others = [message["type"] for packet, message in pairs if packet.stream != Stream.AUTOPILOT]
    assert sorted(others) == ["KEEP_ALIVE"] * 2 + ["STREAM_DATA"] * 4 + ["USER_NOTE"]
    longer_in_the_icd = []
    for packet, message in pairs:
        if packet.stream == Stream.AUTOPILOT:
            fields = {name: message[name] for name in message.keys() - {"source", "destination", "stream"}}
            if message["type"] in ("TRACK", "ALTIMETER_SETTING"):
                # Their sizes show that they are a later console's.
                assert AUTOPILOT_2_2.encode(fields) == packet.data
                continue
            built = (AUTOPILOT if packet.destination else STATION).encode(fields)
            if built != packet.data:
                assert built[4:-2] == packet.data[4:-2] + b"\0"
                longer_in_the_icd.append(message["type"])
    assert longer_in_the_icd == ["MANUAL_ASSIST_MODE"]


def test_inner_packets_straddle_outer_ones_for_each_aircraft_apart():
    data = down(1, TEXT[:5]) + down(2, TEXT[:7]) + b"junk" + down(2, TEXT[7:]) + down(1, TEXT[5:])
    decoder = PiccoloDecoder()
    messages = [message for byte in data for message in decoder.feed(bytes([byte]))]
    assert [(message["source"], message["text"]) for message in messages] == [(2, "hello"), (1, "hello")]
    assert (decoder.stats.packets, decoder.stats.discarded_bytes) == (4, 4)


def test_a_packet_behind_a_broken_one_comes_out_at_the_end():
    decoder = PiccoloDecoder()
    assert decoder.feed(down(1, b"\xa0\x05\x45\xff") + down(1, TEXT)) == []
    assert [message["text"] for message in decoder.finish()] == ["hello"]
    assert decoder.stats.discarded_bytes == 4


def test_the_radios_own_packets_are_listed():
    command = AUTOPILOT.encode({"type": "LAUNCH_NOW"})
    messages = decode_all(
        StreamPacket(7, 0, 0, 0, Stream.AUTOPILOT, POLLING_REQUEST, command + b"\x01\x00").encode()
        + StreamPacket(7, 0, 0, 0, Stream.POLLING, 0, b"\x00\x40").encode()
        + down(7, b"", Stream.POLLING)
        + down(7, b"")
        + down(7, b"\1", stream=99)
    )
    types = ["LAUNCH_NOW", "POLL", "POLL", "FRAME_TERMINATION", "EMPTY", "STREAM_DATA"]
    assert [message["type"] for message in messages] == types
    assert [message["bytes_allowed"] for message in messages[1:3]] == [256, 64]
    assert messages[-1]["stream"] == "unknown_99"


def test_fragments_from_endless_addresses_are_let_go():
    decoder = PiccoloDecoder()
    decoder.feed(b"".join(down(source, TEXT[:5]) for source in range(1, MAX_CONVERSATIONS + 11)))
    assert decoder.stats.discarded_bytes == 10 * 5
