import pytest
from pynmeagps import llh2ecef

from groundstation.core.saved_state import Setup, restore
from groundstation.core.station import Station
from groundstation.formats.dgps.nmea import NmeaDecoder, encode_coordinates, encode_sentence
from tests.support.ground import texts

HERE, FAR = 45.7, 45.205


def position(latitude_deg):
    place = {"latitude_deg": latitude_deg, "longitude_deg": -121.5 if latitude_deg else 0, "height_m": 129}
    return {"type": "DGPS_POSITION", **place, "enable": True}


def fix(station, latitude_deg, quality=1, times=1):
    text = f"GNGGA,103607,{encode_coordinates(latitude_deg, -121.5)},{quality},09,0.9,150.0,M,-21.0,M,,"
    for sentence in NmeaDecoder().feed(encode_sentence(text) * times):
        station.base.take_sentence(sentence, 0)


def state(station):
    return station.base.snapshot(0)["position_check"]


@pytest.fixture
def restarted():
    station = Station()
    restore(station, Setup({}, None, False, position(HERE)), 0)
    return station


@pytest.mark.parametrize("quality", [1, 7])
def test_a_restored_position_is_compared_with_the_first_fix(restarted, quality):
    fix(restarted, FAR, quality=0)
    assert state(restarted) == "unchecked"
    fix(restarted, FAR, quality)
    assert (state(restarted), restarted.base.sends_corrections) == ("moved", False)
    fix(restarted, FAR, quality, times=10)
    assert [event.severity for event in restarted.events.recent if event.kind == "base_moved"] == ["alarm"]


def test_the_error_of_an_uncorrected_fix_is_no_move(restarted):
    fix(restarted, HERE + 0.0002)
    assert state(restarted) == "accepted"


@pytest.mark.parametrize(("latitude_deg", "expected"), [(HERE, "accepted"), (FAR, "moved")])
def test_without_nmea_the_reference_message_is_compared(restarted, latitude_deg, expected):
    restarted.base.check_reference(llh2ecef(latitude_deg, -121.5, 129), 0)
    assert state(restarted) == expected


def test_a_receiver_still_fixed_at_the_old_place_does_not_outvote_a_measured_fix(restarted):
    restarted.base.check_reference(llh2ecef(HERE, -121.5, 129), 0)
    fix(restarted, FAR)
    restarted.base.check_reference(llh2ecef(HERE, -121.5, 129), 0)
    assert state(restarted) == "moved"


@pytest.mark.parametrize(("latitude_deg", "settled"), [(HERE, False), (FAR, True), (0, True)])
def test_only_the_right_position_or_none_settles_it(restarted, latitude_deg, settled):
    fix(restarted, FAR)
    restarted.base.set_position(position(latitude_deg), 0)
    assert restarted.base.sends_corrections == settled
    assert len(texts(restarted.events, "base_move_settled")) == settled


def test_moving_a_receiver_that_is_fixed_elsewhere_takes_more_than_working_the_switch(restarted):
    fix(restarted, FAR, quality=7)
    restarted.base.set_position(position(HERE), 0)
    assert state(restarted) == "moved"
    restarted.base.set_position(position(0), 0)
    restarted.base.set_position(position(HERE), 0)
    fix(restarted, FAR, quality=7, times=5)
    assert state(restarted) == "accepted"


def test_a_wild_fix_changes_nothing_but_a_run_of_them_does(restarted):
    for latitude_deg, times, expected in [
        (HERE, 1, "accepted"),
        (FAR, 2, "accepted"),
        (HERE, 1, "accepted"),
        (FAR, 3, "moved"),
        (HERE, 2, "moved"),
        (HERE, 1, "accepted"),
    ]:
        fix(restarted, latitude_deg, times=times)
        assert state(restarted) == expected


def test_a_receiver_that_was_unplugged_is_compared_again(restarted):
    fix(restarted, HERE)
    restarted.base.receiver_lost(0)
    assert state(restarted) == "unchecked"


def test_a_casters_base_may_stand_anywhere():
    station = Station()
    station.base.is_local = False
    restore(station, Setup({}, None, False, position(HERE)), 0)
    fix(station, FAR, times=5)
    assert (state(station), station.base.sends_corrections) == (None, True)
