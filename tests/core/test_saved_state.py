from pathlib import Path

import pytest

from groundstation.core.saved_state import Saved, Setup, decode_saved, encode_saved, merge

FIXTURE = Path(__file__).parents[1] / "fixtures" / "state-v1.json"


def setup(aircraft, pilot=None, enumeration=False, link="radio"):
    return Setup({link: aircraft}, pilot, enumeration, None)


def test_the_version_1_fixture_opens_whole():
    current = decode_saved(FIXTURE.read_text()).current
    assert (current.aircraft, current.pilot_address) == ({"radio": [1234, 77, 88]}, 88)
    assert current.dynamic_enumeration
    position = {"latitude_deg": 45.5, "longitude_deg": -121.5, "height_m": 100, "enable": True}
    assert current.dgps_position == pytest.approx({"type": "DGPS_POSITION", **position})


def test_with_the_config_unchanged_the_saved_state_wins():
    current = setup([2, 9], pilot=9, enumeration=True)
    assert merge(Saved(1, current, setup([1, 2])), setup([1, 2])) == current


def test_edits_of_the_config_win_and_the_rest_is_kept():
    saved = Saved(1, setup([2, 3, 9], pilot=9), setup([1, 2, 3]))
    assert merge(saved, setup([1, 3, 4], pilot=4)) == setup([3, 9, 4], pilot=4)


def test_a_pilot_address_goes_with_its_aircraft():
    saved = Saved(1, setup([1], pilot=1), setup([1]))
    assert merge(saved, setup([2], link="renamed")) == setup([2], link="renamed")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [('"version": 1', '"version": 2', "format version 2"), ("77", "0", ">= 1"), ("{", "[", "object")],
)
def test_damage_is_named(old, new, cause):
    with pytest.raises(ValueError, match=cause):
        decode_saved(encode_saved(setup([77]), setup([])).decode().replace(old, new, 1))
