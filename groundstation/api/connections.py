"""Accepts connections, and bounds how many there are and how long one may dawdle."""

import asyncio
import logging
import socket
import ssl
from contextlib import suppress
from typing import Final

from aiohttp import web

from groundstation.api.context import Context
from groundstation.api.problems import MEDIA_TYPE, Problem
from groundstation.core.commands.log import DEFAULT_TTL_S

# With the consoles' 256, this keeps descriptors under the 1024 that the serial library can use.
MAX_CONNECTIONS: Final = 256
HEADER_DEADLINE_S: Final = 10.0
IDLE_S: Final = 75.0
ACCEPT_RETRY_S: Final = 0.1

# aiohttp would log the offending line of a malformed request, which may hold the token.
_SILENT: Final = logging.Logger("aiohttp", logging.CRITICAL + 1)


def problem_response(problem: Problem) -> web.Response:
    return web.Response(
        status=problem.status, body=problem.encode(), content_type=MEDIA_TYPE, headers=problem.headers
    )


class Connection(web.RequestHandler):
    def __init__(self, server: web.Server, context: Context) -> None:
        loop = asyncio.get_running_loop()
        super().__init__(server, loop=loop, logger=_SILENT, access_log=_SILENT, auto_decompress=False)
        # When the first byte of the latest request arrived, on the station's clock.
        self.request_began_at = context.hub.now()
        # Worth keeping when there is no room: a WebSocket, or a request with the token.
        self.is_valued = False
        self.is_over_rate = False
        self.ended = loop.create_future()
        self._suspend = context.hub.suspend
        self._between_requests = True
        self._deadline: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._set_deadline(HEADER_DEADLINE_S)

    def connection_lost(self, exc: BaseException | None) -> None:
        super().connection_lost(exc)
        self._set_deadline(None)
        if not self.ended.done():
            self.ended.set_result(None)

    def data_received(self, data: bytes) -> None:
        if self._between_requests and data:
            self._between_requests = False
            self.request_began_at = self._suspend.arrival()
            self._set_deadline(HEADER_DEADLINE_S)
        super().data_received(data)

    def begin_request(self) -> None:
        self._between_requests = False
        self._set_deadline(None)

    def end_request(self) -> None:
        self._between_requests, self.is_valued = True, False
        self._set_deadline(IDLE_S)

    def handle_error(
        self,
        request: web.BaseRequest,
        status: int = 500,
        exc: BaseException | None = None,
        message: str | None = None,
    ) -> web.StreamResponse:
        super().handle_error(request, status, exc, message)
        response = problem_response(Problem(status, "malformed", "the request could not be read as HTTP"))
        response.force_close()
        return response

    def _set_deadline(self, seconds: float | None) -> None:
        if self._deadline:
            self._deadline.cancel()
        if seconds is not None and self.transport:
            self._deadline = asyncio.get_running_loop().call_later(seconds, self.transport.abort)


class Acceptor:
    """Has its own accept loop, since asyncio's would neither count nor bound unfinished TLS handshakes."""

    def __init__(self, server: web.Server, context: Context, tls: ssl.SSLContext | None) -> None:
        self._server = server
        self._context = context
        self._tls = tls
        self._open: dict[Connection, asyncio.Task[None]] = {}
        self._unsubscribe = context.hub.suspend.ended.subscribe(self._drop_remote_clients)

    async def admit(self, listener: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        while True:
            try:
                sock, _ = await loop.sock_accept(listener)
            except OSError:
                await asyncio.sleep(ACCEPT_RETRY_S)
                continue
            connection = Connection(self._server, self._context)
            self._open[connection] = asyncio.create_task(self._hold(connection, sock))
            await asyncio.sleep(0)
            if len(self._open) > MAX_CONNECTIONS:
                # The oldest is dropped, or whoever took every connection could lock an operator out.
                task = next((task for each, task in self._open.items() if not each.is_valued), None)
                await _end([task or self._open[connection]])

    async def close(self) -> None:
        self._unsubscribe()
        await _end(list(self._open.values()))

    def _drop_remote_clients(self, stood_still_s: float) -> None:
        """Another machine may still hold an old request, which would arrive looking new."""
        for transport in filter(None, (each.transport for each in self._open)):
            ours, theirs = map(transport.get_extra_info, ("sockname", "peername"))
            if stood_still_s > DEFAULT_TTL_S and theirs and theirs[0] != ours[0]:
                transport.abort()

    async def _hold(self, connection: Connection, sock: socket.socket) -> None:
        self._context.counts["connections"] += 1
        try:
            with suppress(OSError):
                await asyncio.get_running_loop().connect_accepted_socket(
                    lambda: connection,
                    sock,
                    ssl=self._tls,
                    ssl_handshake_timeout=HEADER_DEADLINE_S if self._tls else None,
                )
                await connection.ended
        finally:
            self._context.counts["connections"] -= 1
            del self._open[connection]
            if connection.transport:
                connection.transport.abort()


async def _end(tasks: list[asyncio.Task[None]]) -> None:
    for task in tasks:
        task.cancel()
    if tasks:
        await asyncio.wait(tasks)
