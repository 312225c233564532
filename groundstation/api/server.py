"""Listens, for as long as the daemon runs."""

import asyncio
import socket
import ssl
from typing import Final

import structlog
from aiohttp import web

from groundstation.api.app import make_app
from groundstation.api.connections import Acceptor
from groundstation.api.context import Context
from groundstation.api.metrics import Metrics
from groundstation.api.websocket.server import WebSockets
from groundstation.transports.sockets import open_listener, resolve

RETRY_S: Final = 1.0
SHUTDOWN_S: Final = 0.2

log = structlog.get_logger()


class Server:
    def __init__(self, context: Context, tls: ssl.SSLContext | None) -> None:
        self._context = context
        self._tls = tls
        self._websockets = WebSockets(context)
        self._metrics = Metrics(context)

    async def run(self) -> None:
        context = self._context
        runner = web.AppRunner(
            make_app(context, self._websockets, self._metrics), shutdown_timeout=SHUTDOWN_S
        )
        await runner.setup()
        assert runner.server
        acceptor = Acceptor(runner.server, context, self._tls)
        try:
            with await self._open_port() as listener:
                log.info("API listening", url=context.config.url)
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(acceptor.admit(listener))
                    tasks.create_task(self._websockets.run())
        finally:
            context.transfers.cancel_all(context.hub.now())
            await self._websockets.say_goodbye()
            await acceptor.close()
            await runner.cleanup()

    async def _open_port(self) -> socket.socket:
        hub, config, reason = self._context.hub, self._context.config, None
        while True:
            try:
                listener = open_listener((await resolve(config.endpoint))[0])
            except OSError as error:
                if reason != error.strerror:
                    reason = error.strerror
                    text = f"The API cannot listen on {config.listen}: {reason}. It will keep trying"
                    hub.events.emit("api_port_down", "warning", text, hub.now())
                await asyncio.sleep(RETRY_S)
            else:
                if reason:
                    hub.events.emit("api_port_up", "info", f"The API listens on {config.listen}", hub.now())
                return listener
