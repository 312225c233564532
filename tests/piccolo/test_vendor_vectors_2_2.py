"""What the vendor's 2017 library decoded and built, for firmware 2.2."""

import pytest

from groundstation.piccolo.capture import PiccoloDecoder
from groundstation.piccolo.framing import OPERATOR_ADDRESS, InnerParser, StreamParser
from groundstation.piccolo.messages import AUTOPILOT_2_2
from tests.support.vendor import differences, read_vectors


@pytest.fixture
def vectors(shared_data):
    return read_vectors(shared_data, "sdk-2.2-decoded")


def test_every_vector_decodes_to_the_vendors_values(vectors):
    wrong = []
    for vector in vectors:
        [message] = PiccoloDecoder(AUTOPILOT_2_2).feed(bytes.fromhex(vector["packet"]))
        wrong += differences({"type": vector["type"], **vector["expect"]}, message)
    assert len(vectors) > 100
    assert wrong == []


def test_every_uplink_vector_encodes_back(vectors):
    checked = 0
    for vector in vectors:
        [packet] = StreamParser().feed(bytes.fromhex(vector["packet"]))
        if packet.source != OPERATOR_ADDRESS:
            continue
        [theirs] = InnerParser().feed(packet.data)
        [ours] = InnerParser().feed(AUTOPILOT_2_2.encode({"type": vector["type"], **vector["expect"]}))
        is_range = vector["type"] == "WAYPOINT_LIST_RANGE" and len(theirs.payload) == 4
        if is_range or vector["type"] == "AUTOPILOT_LOOP":
            # We send a mask for a range, and a float may differ in its last bits.
            assert differences(vector["expect"], AUTOPILOT_2_2.decode(*ours, uplink=True)) == []
            assert is_range or len(ours.payload) == len(theirs.payload)
        else:
            assert ours == theirs, vector["type"]
        checked += 1
    assert checked > 50
