import pytest

from groundstation.config.piccolo import PiccoloConfig
from groundstation.core.dgps.base_station import Position
from groundstation.core.station import Station
from groundstation.piccolo.summary import summarise
from tests.support.flight_line import FlightLine

GEOID_M = -19.95
PLACE = {"latitude_deg": 45.7, "longitude_deg": -121.5}


def heights(station, format="sea", vehicle="1", **summary):
    station.fleet.update(vehicle, format, {"type": "T"}, PLACE | summary, 0)
    view = station.vehicle_snapshot(vehicle, 2)
    return view["height_msl_m"], view["height_agl_m"], view["ground_source"]


@pytest.mark.parametrize(
    ("datum", "expected"),
    [
        ("wgs84", (pytest.approx(100 - GEOID_M, abs=0.3), None, None)),
        ("msl", (100, None, None)),
        ("home", (None, 100, "field")),
        ("unknown", (None, None, None)),
    ],
)
def test_each_datum_with_no_ground_known(datum, expected):
    assert heights(Station(), height_m=100, height_datum=datum) == expected


def test_the_setting_says_what_a_piccolo_means_and_leaves_its_own_fields_alone():
    station = Station()
    station.heights.piccolo_datum = PiccoloConfig(aircraft_height_datum={"2": "msl"}).datum_of
    assert heights(station, "piccolo", "1", height_m=100, height_datum="wgs84")[0] > 119
    assert heights(station, "piccolo", "2", height_m=100, height_datum="wgs84")[0] == 100
    view = station.vehicle_snapshot("2", 2)
    assert (view["height_m"], view["height_datum"], view["ages_s"]["height_msl_m"]) == (100, "wgs84", 2)


def test_the_field_comes_before_the_station_and_the_terrain_before_both():
    station = Station()
    station.base.fixed_position = Position(45.7, -121.5, -380)
    assert heights(station, height_m=-300, height_datum="msl", flying=True) == (-300, 80, "station")
    assert heights(station, height_m=-400, flying=False) == (-400, 0, "field")
    assert heights(station, height_m=-390, ground_speed_mps=20) == (-390, 10, "field")
    station.heights.terrain = lambda *_: -420
    assert heights(station) == (-390, 30, "terrain")
    station.heights.terrain = lambda *_: None
    assert heights(station) == (-390, None, None)


def test_terrain_gives_a_height_above_home_its_meaning():
    station = Station()
    station.heights.terrain = lambda latitude, _: 150 if latitude == 45.7 else 200
    heights(station, height_m=0, height_datum="home", flying=False)
    assert heights(station, height_m=80, flying=True, latitude_deg=45.71) == (230, 30, "terrain")


def test_an_aircraft_climbs_above_the_field_that_it_stood_on():
    line = FlightLine(aircraft={"prelaunch": True})
    line.run(3)
    line.command({"type": "LAUNCH_NOW"}, confirm=True)
    line.run(25)
    view = line.station.vehicle_snapshot("1", line.now)
    assert view["height_m"] > 190 and view["ground_source"] == "field"
    assert view["height_agl_m"] == pytest.approx(view["height_m"] - 150, abs=0.5)


def test_a_propagating_gps_keeps_its_position_and_is_marked():
    line = FlightLine()
    line.run(1)
    telemetry = line.station.fleet.vehicles["1"].latest("TELEMETRY_HI_RES")
    summary = summarise(telemetry | {"gps_status": "propagating"})
    assert (summary["gps_fix"], summary["latitude_deg"]) == ("propagating", telemetry["latitude_deg"])
    assert summarise(telemetry | {"gps_status": "acquiring"})["latitude_deg"] is None
