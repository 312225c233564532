import pytest

from groundstation.config.api import ApiConfig
from tests.support.api import serving
from tests.support.web import png, write_mbtiles


async def fetch(rig, path):
    async with rig.session.get(rig.url + path) as response:
        return response, await response.read()


async def test_the_page_needs_no_token_even_beyond_loopback_but_the_map_does():
    async with serving(pretend_listen="0.0.0.0:8080") as rig:
        kinds = {"/": "text/html", "/console/main.js": "text/javascript", "/console/leaflet.css": "text/css"}
        for path, kind in kinds.items():
            response, _ = await fetch(rig, path)
            assert (response.status, response.content_type) == (200, kind)
        for path in ("/api/v1/map", "/api/v1/map/0/0/0"):
            assert (await fetch(rig, path))[0].status == 401
        for path in ("/console/nothing.js", "/console/..%2Fwebconsole.py", "/console/style"):
            assert (await fetch(rig, path))[0].status == 404


async def test_the_policy_admits_the_tile_server_for_images_and_nothing_else():
    url = "https://{s}.tiles.example.org:8443/{z}/{x}/{y}.png?key=k"
    async with serving(tile_url=url, map_attribution="Ours") as rig:
        policy = (await fetch(rig, "/"))[0].headers["Content-Security-Policy"]
        assert dict(each.split(" ", 1) for each in policy.split("; ")) == {
            **dict.fromkeys(("default-src", "base-uri", "form-action", "frame-ancestors"), "'none'"),
            **dict.fromkeys(("script-src", "style-src", "connect-src"), "'self'"),
            "img-src": "'self' data: https://*.tiles.example.org:8443",
        }
        view = await rig.get("/map")
        assert (view["source"], view["tile_url"], view["attribution"]) == ("url", url, "Ours")


@pytest.mark.parametrize(
    "url",
    [
        "",
        "tiles.example.org/{z}/{x}/{y}.png",
        "https://tiles.example.org/{z}/{x}.png",
        "https://tiles.example.org/{z}/{x}/{y}.png?key={key}",
        "https://a.example.org;script-src/{z}/{x}/{y}.png",
    ],
)
def test_a_tile_url_that_cannot_work_is_refused(url):
    with pytest.raises(ValueError, match="tile_url: write it like"):
        ApiConfig(tile_url=url)


def test_there_is_one_source_of_tiles(tmp_path):
    with pytest.raises(ValueError, match="keep one"):
        ApiConfig(tile_url="https://example.org/{z}/{x}/{y}", mbtiles=tmp_path)


async def test_tiles_are_counted_from_the_north(tmp_path):
    north, south = png(1, 2, 3), png(4, 5, 6)
    tiles = [(3, 2, 7, north), (3, 2, 0, south), (5, 0, 0, south)]
    path = write_mbtiles(tmp_path / "my field #1?.mbtiles", tiles, '<a href="x">&copy; Survey</a>')
    async with serving(mbtiles=path) as rig:
        view = await rig.get("/map")
        assert (view["source"], view["min_zoom"], view["max_zoom"]) == ("mbtiles", 3, 5)
        assert view["attribution"] == "© Survey"
        response, image = await fetch(rig, "/api/v1/map/3/2/0")
        assert (response.content_type, image) == ("image/png", north)
        assert (await fetch(rig, "/api/v1/map/3/2/7"))[1] == south
        for absent in ("3/1/1", "3/2/999", "99/0/0"):
            assert (await fetch(rig, f"/api/v1/map/{absent}"))[0].status == 204


@pytest.mark.parametrize(
    ("make", "problem"),
    [
        (lambda path: None, "there is no file"),
        (lambda path: path.write_text("not a database" * 100), "give an MBTiles file"),
        (lambda path: write_mbtiles(path, []), "holds no tiles"),
        (lambda path: write_mbtiles(path, [(0, 0, 0, b"\x1f\x8b vector")]), "export it as PNG"),
    ],
)
async def test_an_unusable_file_is_explained(tmp_path, make, problem):
    make(path := tmp_path / "field.mbtiles")
    async with serving(mbtiles=path) as rig:
        view = await rig.get("/map")
        assert view["source"] is None and problem in view["problem"]
