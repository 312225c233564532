"""Keeps an endpoint open. Absent, unplugged and refused are ordinary states, not errors."""

import asyncio
from collections.abc import Awaitable, Callable

import structlog

from groundstation.transports import serial, tcp, udp
from groundstation.transports.can import link as can_link
from groundstation.transports.connection import Connection, Receiver
from groundstation.transports.endpoint import TRANSPORT_SCHEMES, Endpoint
from groundstation.transports.reasons import describe
from groundstation.transports.sockets import open_listener, resolve

__all__ = ["Accept", "Backoff", "Connection", "OnState", "Receiver", "serve"]

log = structlog.get_logger()

Accept = Callable[[Connection], Receiver | None]
OnState = Callable[[bool, str], None]
Opener = Callable[[Endpoint], Awaitable[Connection]]

FIRST_DELAY_S = 0.05
MAX_DELAY_S = 1.0
STABLE_AFTER_S = 5.0
SLOW_OPEN_S = 10.0
STOPPED = "stopped"  # the reason that receivers are given when `serve` is cancelled

_OPENERS: dict[str, Opener] = {
    "can": can_link.connect,
    "serial": serial.connect,
    "tcp": tcp.connect,
    "udp": udp.connect,
    "udp-listen": udp.listen,
}


class Backoff:
    """Doubling delays. Opening is not enough to reset them: a peer may accept only to hang up."""

    def __init__(self) -> None:
        self._delay_s = FIRST_DELAY_S

    def next_delay(self, lasted_s: float) -> float:
        if lasted_s >= STABLE_AFTER_S:
            self._delay_s = FIRST_DELAY_S
        delay_s, self._delay_s = self._delay_s, min(2 * self._delay_s, MAX_DELAY_S)
        return delay_s


async def open_stream(endpoint: Endpoint) -> Connection:
    return await _OPENERS[endpoint.scheme](endpoint)


async def serve(
    endpoint: Endpoint, accept: Accept, on_state: OnState | None = None, *, opener: Opener = open_stream
) -> None:
    """Offer each connection on `endpoint` to `accept`, which refuses with None, until cancelled.

    `on_state(is_open, reason)` hears of each change; a listener is open once it is bound. By the time
    this returns, every receiver has had its `connection_lost`.
    """
    if endpoint.scheme not in (*TRANSPORT_SCHEMES, "tls"):
        raise ValueError(f"{endpoint} is not a byte stream; use one of {', '.join(TRANSPORT_SCHEMES)}")
    await _Supervisor(endpoint, accept, on_state).run(opener)


class _Supervisor:
    def __init__(self, endpoint: Endpoint, accept: Accept, on_state: OnState | None) -> None:
        self._endpoint = endpoint
        self._accept = accept
        self._on_state = on_state
        self._state: tuple[bool, str] | None = None
        self._loop = asyncio.get_running_loop()

    async def run(self, opener: Opener) -> None:
        backoff = Backoff()
        while True:
            if self._endpoint.scheme == "tcp-listen":
                await self._listen()
                lasted_s = 0.0
            else:
                lasted_s = await self._hold(opener)
            await asyncio.sleep(backoff.next_delay(lasted_s))

    async def _hold(self, opener: Opener) -> float:
        """Open one connection, keep it until it ends, and return how long it lasted."""
        slow = self._loop.call_later(SLOW_OPEN_S, self._report_slow_open)
        try:
            connection = await opener(self._endpoint)
        except Exception as error:  # drivers raise all sorts, and none is a reason to stop trying
            self._report(False, describe(error))
            return 0.0
        finally:
            slow.cancel()
        opened_at = self._loop.time()
        try:
            self._offer(connection)
            if not connection.is_closed:
                self._report(True, "open")
            self._report(False, await connection.wait_closed())
        finally:
            connection.close(STOPPED)
            await connection.wait_released()
        return self._loop.time() - opened_at

    async def _listen(self) -> None:
        try:
            listener = open_listener((await resolve(self._endpoint))[0])
        except (OSError, UnicodeError) as error:
            self._report(False, describe(error))
            return
        connections: set[Connection] = set()

        def on_connection(connection: Connection) -> None:
            connections.difference_update([old for old in connections if old.is_closed])
            connections.add(connection)
            self._offer(connection)

        try:
            self._report(True, "listening")
            await tcp.accept_forever(listener, on_connection)
        finally:
            listener.close()
            for connection in connections:
                connection.close(STOPPED)
            for connection in connections:
                await connection.wait_closed()

    def _offer(self, connection: Connection) -> None:
        try:
            receiver = self._accept(connection)
        except Exception:
            log.exception("accepting a connection failed", endpoint=str(self._endpoint))
            receiver = None
        if receiver is None:
            connection.close("refused by this end")
        else:
            connection.start(receiver)

    def _report_slow_open(self) -> None:
        if self._state is None:
            self._report(False, "opening it has not finished")

    def _report(self, is_open: bool, reason: str) -> None:
        if (is_open, reason) == self._state:
            return
        self._state = is_open, reason
        if is_open:
            log.info("port open", endpoint=str(self._endpoint))
        else:
            log.warning("port closed, retrying", endpoint=str(self._endpoint), reason=reason)
        try:
            if self._on_state is not None:
                self._on_state(is_open, reason)
        except Exception:
            log.exception("reporting a port's state failed", endpoint=str(self._endpoint))
