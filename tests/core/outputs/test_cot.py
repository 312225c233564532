from datetime import datetime
from xml.etree import ElementTree

import pytest

from groundstation.core.dgps.base_station import Position
from groundstation.core.fleet.gps_time import GPS_EPOCH_UNIX_S, WEEK_S
from groundstation.core.outputs.cot import CotSender
from tests.support.alerts import Scripted, Sky

NOON = 1_748_779_200


def sending(*vehicles, site=None):
    sky = Sky(*vehicles)
    sender = CotSender(sky.station, "abcd1234", site, lambda _: True)
    sky.sent = lambda: [
        ElementTree.fromstring(each) for each in sender.round(lambda: (sky.now, NOON + sky.now)) if each
    ]
    sky.run(1)
    return sky


def test_height_is_above_the_ellipsoid_and_staleness_counts_from_the_fix():
    sky = sending(Scripted(), site="North")
    sky.vehicles["1"].heard = False
    sky.run(3)
    [event] = sky.sent()
    times = [datetime.fromisoformat(event.get(name)).timestamp() - NOON for name in ("start", "stale")]
    assert (times, event.get("uid")) == ([1, 16], "groundstation-abcd1234-North.1")
    assert float(event.find("point").get("hae")) == pytest.approx(300 - 19.95, abs=0.2)
    assert event.find("detail/track").attrib == {"course": "90.0", "speed": "25.0"}
    assert event.find("detail/contact").get("callsign") == "North 1"
    assert not sky.sent()


def test_an_old_fix_or_none_is_not_sent():
    sky = sending(Scripted(), Scripted())
    sky.vehicles["1"].heard, sky.vehicles["2"].fix = False, "propagating"
    sky.run(9)
    assert not sky.sent()


def test_the_station_is_sent_once_it_knows_where_it_is():
    sky = sending()
    assert not sky.sent()
    sky.station.base.fixed_position = Position(45.7, -121.5, 150)
    [event] = sky.sent()
    assert (event.get("type"), float(event.find("point").get("hae"))) == (
        "a-f-G",
        pytest.approx(130, abs=0.3),
    )


def test_text_stays_text_and_a_height_above_home_is_unknown():
    sky = sending()
    state = {
        "latitude_deg": 1,
        "longitude_deg": 2,
        "height_m": 40,
        "height_datum": "home",
        "mode": '<a>&"\x01',
    }
    sky.station.fleet.update("copter", "crsf", {"type": "A"}, state, sky.now)
    [event] = sky.sent()
    assert (event.find("detail/remarks").text, event.find("point").get("hae")) == ('<a>&"', "9999999.0")


@pytest.mark.parametrize(("error_s", "warnings"), [(0, 0), (3600, 1)])
def test_a_wrong_clock_is_pointed_out_once(error_s, warnings):
    aircraft = Scripted()
    aircraft.telemetry = {"gps_time_of_week_s": (NOON + 1 - GPS_EPOCH_UNIX_S + error_s) % WEEK_S}
    sky = sending(aircraft)
    for _ in range(2):
        assert sky.sent()
        sky.run(1)
    assert sky.kinds().count("clock_wrong") == warnings
