import gzip
import zipfile

import pytest

from groundstation.geo.terrain import Terrain
from tests.support.geo import dted, write_hgt


def test_a_real_tile(shared_data):
    terrain = Terrain(shared_data / "terrain", 128)
    assert terrain.height_m(0.3, 6.6) == pytest.approx(1078, abs=0.5)
    assert terrain.height_m(0.378, 6.712) == pytest.approx(14, abs=2)
    assert terrain.height_m(0.9, 6.1) == 0
    assert terrain.height_m(0.2, 6.55) is None
    assert terrain.height_m(1.5, 6.5) is None
    assert not terrain.problems


def test_hgt_runs_from_the_north_west_and_goes_below_sea_level(tmp_path):
    write_hgt(
        tmp_path / "n31e035.HGT", lambda north: [round(1200 * north) - 430 + east for east in range(1201)]
    )
    terrain = Terrain(tmp_path, 128)
    assert terrain.height_m(31, 35) == -430
    assert terrain.height_m(31.1001, 35.2002) == pytest.approx(-430 + 120.12 + 240.24)


def test_dted_is_sign_and_magnitude_and_its_header_says_where_it_lies(tmp_path):
    columns = [[-400] * 5, [-200, -100, 0, 0, 0], [5] * 5, [5] * 5, [5, 5, 5, 5, -32767]]
    (tmp_path / "w117").mkdir()
    (tmp_path / "w117" / "n36.dt0").write_bytes(dted(("0360000N", "1170000W"), columns))
    terrain = Terrain(tmp_path, 128)
    assert terrain.height_m(36.125, -116.875) == -275
    assert terrain.height_m(36.9, -116.1) is None


def test_a_void_is_unknown(tmp_path):
    write_hgt(tmp_path / "N45W122.hgt", lambda north: -32768 if north == 0.5 else 7)
    terrain = Terrain(tmp_path, 128)
    assert [terrain.height_m(latitude, -121.5) for latitude in (45.4, 45.5004, 45.6)] == [7, None, 7]


def test_packed_tiles_on_both_sides_of_the_180th_meridian(tmp_path):
    west = write_hgt(tmp_path / "west", lambda _: 10).read_bytes()
    east = write_hgt(tmp_path / "east", lambda _: 20).read_bytes()
    (tmp_path / "S17E179.hgt.gz").write_bytes(gzip.compress(west, 1))
    with zipfile.ZipFile(tmp_path / "S17W180.SRTMGL3.hgt.zip", "w") as archive:
        archive.writestr("S17W180.hgt", east)
    terrain = Terrain(tmp_path, 128)
    heights = [terrain.height_m(-16.5, longitude) for longitude in (179.99, 180, -179.99, 180.01, -180.01)]
    assert heights == [10, 20, 20, 20, 10]


@pytest.mark.parametrize(
    ("name", "content", "problem"),
    [
        ("N36W117.hgt", b"\0" * 5000, "not 1201 or 3601"),
        ("N36W117.hgt.gz", b"not packed", "gzip"),
        ("N36W117.hgt.gz", gzip.compress(bytes(28_000_000), 1), "larger than 27 MB"),
        ("valley.hgt", b"", "name it for its corner"),
        ("n36.dt1", b"<html>", "header of a DTED"),
        ("n36.dt1", dted(("0360000N", "1170000W"), [[1] * 5] * 5)[:-1], "cut short"),
        ("n36.dt1", dted(("0360000N", "1170000W"), [[1] * 5] * 5)[:-1] + b"\0", "checksum"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_tile_is_unknown_and_reported_once(tmp_path, name, content, problem):
    (tmp_path / name).write_bytes(content)
    terrain = Terrain(tmp_path, 128)
    assert terrain.height_m(36.5, -116.5) is terrain.height_m(36.5, -116.5) is None
    [text] = terrain.problems
    assert name in text and problem in text


def test_the_cache_is_bounded_and_keeps_the_tile_beneath_an_aircraft(tmp_path):
    for east in range(4):
        write_hgt(tmp_path / f"N00E00{east}.hgt", lambda _, east=east: east)
    terrain = Terrain(tmp_path, 6)
    assert terrain.cached_height_m(0.5, 0.5) is None
    terrain.load(terrain.take_wanted())
    assert [terrain.height_m(0.5, east + 0.5) for east in (1, 2, 3)] == [1, 2, 3]
    assert [terrain.cached_height_m(0.5, east + 0.5) for east in range(4)] == [0, None, None, 3]
    assert terrain.take_wanted() == []
