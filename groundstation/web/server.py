"""Serves the web console's files."""

import asyncio
from pathlib import Path
from typing import Final

from aiohttp import web
from xstatic.pkg import leaflet

from groundstation.config.api import ApiConfig
from groundstation.transports.threads import in_thread

_FOLDER: Final = Path(__file__).with_name("static")
_TYPES: Final = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def add_routes(app: web.Application, config: ApiConfig) -> None:
    files = _Files(config)
    app.router.add_get("/", files.handle)
    app.router.add_get("/console/{name:.+}", files.handle)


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
            raise web.HTTPNotFound
        body, kind = self._contents[name], _TYPES[Path(name).suffix]
        return web.Response(body=body, content_type=kind, charset="utf-8", headers=self._headers)


def _read_files() -> dict[str, bytes]:
    paths = {path.relative_to(_FOLDER).as_posix(): path for path in _FOLDER.rglob("*")}
    paths["leaflet.js"] = Path(leaflet.BASE_DIR, "leaflet-src.esm.js")
    paths["leaflet.css"] = Path(leaflet.BASE_DIR, "leaflet.css")
    return {name: path.read_bytes() for name, path in paths.items() if path.suffix in _TYPES}
