"""Serves the web console's files and its map."""

import asyncio
from pathlib import Path
from typing import Final

from aiohttp import web
from xstatic.pkg import leaflet

from groundstation import schema
from groundstation.api.problems import Problem
from groundstation.api.routing import V1, json_response
from groundstation.config.api import ApiConfig
from groundstation.transports.threads import in_thread
from groundstation.web import mbtiles

MAP_PATH: Final = f"{V1}/map"
URL_MAX_ZOOM: Final = 19

_FOLDER: Final = Path(__file__).with_name("static")
_TYPES: Final = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def add_routes(app: web.Application, config: ApiConfig) -> None:
    files, tiles = _Files(config), _Map(config)
    app.router.add_get("/", files.handle)
    app.router.add_get("/console/{name:.+}", files.handle)
    app.router.add_get(MAP_PATH, tiles.describe)
    app.router.add_get(MAP_PATH + "/{zoom:[0-9]{1,2}}/{x:[0-9]{1,9}}/{y:[0-9]{1,9}}", tiles.tile)


class _Files:
    """Read once and then found by name, so no request ever chooses a path on the disk."""

    def __init__(self, config: ApiConfig) -> None:
        self._contents: dict[str, bytes] = {}
        self._reading = asyncio.Lock()
        images = " ".join(filter(None, ("'self'", "data:", config.tile_origin)))
        self._headers = {
            "Content-Security-Policy": (
                f"default-src 'none'; script-src 'self'; style-src 'self'; img-src {images}; "
                "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
            ),
            # Public tile servers refuse a request that names no site.
            "Referrer-Policy": "strict-origin",
        }

    async def handle(self, request: web.Request) -> web.Response:
        async with self._reading:
            self._contents = self._contents or await in_thread(_read_files)
        name = request.match_info.get("name", "index.html")
        if name not in self._contents:
            raise Problem(404, "not-found", "the web console has no such file")
        body, kind = self._contents[name], _TYPES[Path(name).suffix]
        return web.Response(body=body, content_type=kind, charset="utf-8", headers=self._headers)


class _Map:
    def __init__(self, config: ApiConfig) -> None:
        self._config = config
        # One thread at a time: a screenful of tiles must not crowd the event loop out of the interpreter.
        self._reading = asyncio.Lock()

    async def describe(self, _request: web.Request) -> web.Response:
        config = self._config
        view: schema.Map = {
            "source": "url" if config.tile_url else None,
            "tile_url": config.tile_url,
            "min_zoom": 0,
            "max_zoom": URL_MAX_ZOOM,
            "attribution": config.map_attribution,
            "problem": None,
        }
        if path := config.mbtiles:
            try:
                async with self._reading:
                    view["min_zoom"], view["max_zoom"], credit = await in_thread(lambda: mbtiles.survey(path))
            except mbtiles.Unusable as error:
                view["problem"] = f"api.mbtiles: {error}"
            else:
                view["source"], view["attribution"] = "mbtiles", config.map_attribution or credit
        return json_response(view)

    async def tile(self, request: web.Request) -> web.Response:
        if (path := self._config.mbtiles) is None:
            raise Problem(404, "not-found", "there are no tiles here; set api.mbtiles")
        zoom, x, y = (int(request.match_info[name]) for name in ("zoom", "x", "y"))
        try:
            async with self._reading:
                tile = await in_thread(lambda: mbtiles.read_tile(path, zoom, x, y))
        except mbtiles.Unusable as error:
            raise Problem(409, "refused", f"api.mbtiles: {error}") from None
        if tile is None:
            return web.Response(status=204)
        return web.Response(body=tile.image, content_type=tile.content_type)


def _read_files() -> dict[str, bytes]:
    paths = {path.relative_to(_FOLDER).as_posix(): path for path in _FOLDER.rglob("*")}
    paths["leaflet.js"] = Path(leaflet.BASE_DIR, "leaflet-src.esm.js")
    paths["leaflet.css"] = Path(leaflet.BASE_DIR, "leaflet.css")
    return {name: path.read_bytes() for name, path in paths.items() if path.suffix in _TYPES}
