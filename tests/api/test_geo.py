import pytest

from groundstation.config.geo import BoundaryConfig
from groundstation.documents import DocumentError
from groundstation.geo.terrain import Terrain
from groundstation.services.geo.files import load_boundary
from groundstation.services.geo.terrain import TerrainService
from tests.support.api import serving
from tests.support.geo import geojson, write_hgt


async def test_terrain_reaches_the_vehicle_and_the_path(tmp_path):
    write_hgt(tmp_path / "N45W122.hgt", lambda _: 120)
    (tmp_path / "stray.hgt").touch()
    async with serving() as rig:
        assert (await rig.get("/terrain?path=45.7,-121.5"))["available"] is False
        await TerrainService(Terrain(tmp_path, 128), rig.hub).refresh()
        vehicle = await rig.get("/vehicles/1")
        assert vehicle["height_agl_m"] == pytest.approx(vehicle["height_msl_m"] - 120)
        assert "terrain_problem" in rig.line.kinds()
        points = (await rig.get("/terrain?path=45.7,-121.5;45.8,-121.5;46.1,-121.5&samples=3"))["points"]
        assert [(each["latitude_deg"], each["ground_m"]) for each in points] == [
            (45.7, 120),
            (45.9, 120),
            (46.1, None),
        ]
        for path in ("-121.5,45.7", "45.7", "nan,0", "0,0;0,100"):
            assert (await rig.call("GET", f"/terrain?path={path}")).status == 422


async def test_the_boundary_is_given_as_it_was_read(tmp_path):
    (path := tmp_path / "range.json").write_bytes(geojson(({"name": "Range"}, 45, -122, 46, -121)))
    async with serving() as rig:
        assert (await rig.get("/boundary"))["areas"] == []
        rig.hub.station.boundary = load_boundary(BoundaryConfig(path, ceiling_m=900))
        ring = [[45, -122], [45, -121], [46, -121], [46, -122]]
        area = {"name": "Range", "keep_out": False, "rings": [ring]}
        assert await rig.get("/boundary") == {
            "areas": [area],
            "floor_m": None,
            "ceiling_m": 900,
            "ceiling_agl_m": None,
        }


def test_a_missing_boundary_names_its_key(tmp_path):
    with pytest.raises(DocumentError, match=r"boundary\.file: .*No such file"):
        load_boundary(BoundaryConfig(tmp_path / "range.kml"))
