import pytest
from pyubx2 import GET, SET, UBXMessage, UBXReader

from groundstation.formats.dgps.ublox import fixed_position_commands, parse_frame


def test_both_generations_get_the_position_to_its_last_digit():
    commands = fixed_position_commands(45.700000278, -121.500000556, -12.34)
    newer, older = (UBXReader.parse(command, msgmode=SET) for command in commands)
    assert (newer.CFG_TMODE_MODE, newer.CFG_TMODE_POS_TYPE, newer.ram, newer.flash) == (2, 1, 1, 0)
    assert (older.rcvrMode, older.lla) == (2, 1)
    expected = [457000002, 78, -1215000005, -56, -1234, 0]
    fine = ("", "_HP")
    assert [getattr(newer, f"CFG_TMODE_{n}{f}") for n in ("LAT", "LON", "HEIGHT") for f in fine] == expected
    assert [
        getattr(older, f"ecef{n}{f}") for n in ("XOrLat", "YOrLon", "ZOrAlt") for f in ("", "HP")
    ] == expected


@pytest.mark.parametrize(
    ("name", "command", "accepted"),
    [("ACK-ACK", 0x8A, True), ("ACK-ACK", 0x71, True), ("ACK-NAK", 0x8A, False), ("ACK-ACK", 0x01, None)],
)
def test_answers(name, command, accepted):
    raw = UBXMessage("ACK", name, GET, clsID=6, msgID=command).serialize()
    assert parse_frame(raw).position_accepted() is accepted
    assert parse_frame(raw[:-1] + bytes([raw[-1] ^ 1])) is None
