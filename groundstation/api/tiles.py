"""Describes the map's source, and serves its tiles from an MBTiles file."""

import asyncio
from typing import Final

from aiohttp import web

from groundstation import schema
from groundstation.api import mbtiles
from groundstation.api.problems import Problem
from groundstation.api.routing import V1, json_response
from groundstation.config.api import ApiConfig
from groundstation.transports.threads import in_thread

MAP_PATH: Final = f"{V1}/map"
URL_MAX_ZOOM: Final = 19


def add_routes(app: web.Application, config: ApiConfig) -> None:
    tiles = _Map(config)
    app.router.add_get(MAP_PATH, tiles.describe)
    app.router.add_get(MAP_PATH + "/{zoom:[0-9]{1,2}}/{x:[0-9]{1,9}}/{y:[0-9]{1,9}}", tiles.tile)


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
