import pytest

from groundstation.geo.geoid import above_sea_level_m, geoid_height_m
from groundstation.geo.sphere import Place, bearing_deg, between, distance_m, moved, place_of


def test_distance_and_bearing_from_los_angeles_to_new_york():
    start, end = Place(33.95, -118.4), Place(40.6333, -73.7833)
    assert distance_m(start, end) == pytest.approx(3_973_000, rel=1e-3)
    assert bearing_deg(start, end) == pytest.approx(66, abs=0.2)


def test_the_180th_meridian_is_no_edge():
    west, east = Place(0, 179.99), Place(0, -179.99)
    assert distance_m(west, east) == pytest.approx(2224, abs=1)
    assert bearing_deg(west, east) == pytest.approx(90)
    assert moved(west, 90, 2224) == pytest.approx(east, abs=1e-5)
    assert between(west, east, 0.75) == pytest.approx((0, -179.995))


@pytest.mark.parametrize("latitude", [None, 91, float("nan")])
def test_what_is_not_on_the_earth_is_no_place(latitude):
    assert place_of({"latitude_deg": latitude, "longitude_deg": 0}) is None


@pytest.mark.parametrize(
    ("latitude", "longitude", "height_m"),
    [(45.7, -121.5, -19.95), (0, 0, 17.16), (46.874319, 102.448729, -43.62)],
)
def test_the_geoid_agrees_with_the_full_grid(latitude, longitude, height_m):
    assert geoid_height_m(latitude, longitude) == pytest.approx(height_m, abs=0.3)


def test_the_geoid_is_whole_at_the_poles_and_the_180th_meridian():
    assert geoid_height_m(90, 10) == pytest.approx(13.6, abs=0.1)
    assert geoid_height_m(-90, 10) == pytest.approx(-29.5, abs=0.1)
    heights = [geoid_height_m(-17, longitude) for longitude in (179.9999, 180, -180, -179.9999)]
    assert max(heights) - min(heights) < 0.01


def test_only_a_known_datum_is_converted():
    assert above_sea_level_m(-400, "wgs84", 0, 0) == pytest.approx(-417.16)
    assert above_sea_level_m(-400, "msl", 0, 0) == -400
    assert above_sea_level_m(100, "home", 0, 0) is above_sea_level_m(100, "unknown", 0, 0) is None
