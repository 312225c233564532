"""An endpoint as one lasting byte pipe, for users that have a single peer."""

import asyncio
import math
import ssl
import time
from collections.abc import Callable

import structlog

from groundstation.transports.connection import Connection
from groundstation.transports.endpoint import Endpoint
from groundstation.transports.supervisor import STOPPED, OnState, open_stream, serve
from groundstation.transports.tls import connect as connect_tls

log = structlog.get_logger()

# On tcp-listen, a peer that is talking keeps its place. One silent for this long gives way to a newcomer,
# so that neither a dead connection nor a stray telnet can lock the real peer out.
SILENT_AFTER_S = 2.0
# On tcp, a bridge can hang while its network stack still acknowledges everything. It may also have nothing
# to say, so the wait doubles with each connection that brings nothing.
MUTE_AFTER_S = 10.0
LONGEST_MUTE_S = 320.0
MUTE = "the peer is connected but sends nothing, so the station reconnects"
NO_PEER = "waiting for a peer to connect"


class Port:
    """Outlives its connections. On tcp-listen it is open only while a peer is connected."""

    def __init__(
        self,
        endpoint: Endpoint,
        on_data: Callable[[bytes], None],
        on_state: OnState | None = None,
        *,
        expects_data: bool = True,
        tls: ssl.SSLContext | None = None,
    ) -> None:
        self.endpoint = endpoint
        self.is_open = False
        self.reason = "not opened yet"
        self._dropped = 0
        self._tls = tls
        self._on_data = on_data
        self._on_state = on_state
        self._peer: _Peer | None = None
        self._redials = expects_data and endpoint.scheme == "tcp"
        self._mute_limit_s = MUTE_AFTER_S
        self._mute_timer: asyncio.TimerHandle | None = None

    async def run(self) -> None:
        try:
            await serve(self.endpoint, self._accept, self._endpoint_changed, opener=self._open)
        finally:
            self.is_open, self.reason = False, STOPPED

    def write(self, data: bytes) -> bool:
        """Send all of `data` or none. Nothing is kept for later while the port is closed."""
        if self._peer is not None:
            return self._peer.connection.write(data)
        self._dropped += 1
        return False

    @property
    def dropped(self) -> int:
        return self._dropped + (0 if self._peer is None else self._peer.connection.dropped)

    @property
    def backlog(self) -> int:
        return 0 if self._peer is None else self._peer.connection.backlog

    def reopen(self, reason: str) -> None:
        """Discard all that waits to be sent, by starting afresh."""
        if self._peer is not None:
            self._peer.connection.abort(reason)

    def confirm_peer(self) -> None:
        """Call inside `on_data` after a valid frame: only then does udp-listen answer its sender."""
        if self._peer is not None:
            self._peer.connection.confirm_peer()

    async def _open(self, endpoint: Endpoint) -> Connection:
        return await (connect_tls(endpoint, self._tls) if endpoint.scheme == "tls" else open_stream(endpoint))

    def _accept(self, connection: Connection) -> "_Peer | None":
        if (old := self._peer) is not None:
            if not old.connection.is_closed and time.monotonic() - old.heard_at < SILENT_AFTER_S:
                return None
            old.connection.close()
            self._peer_lost(old, "replaced by a new peer")
        connection.expire_unsent_data()
        self._peer = _Peer(connection, self._on_data, self._peer_lost)
        if self._redials:
            self._redial_if_mute(self._peer, time.monotonic())
        if self.endpoint.scheme == "tcp-listen":
            log.info("peer connected", endpoint=str(self.endpoint), peer=connection.peer)
            self._set_state(True, "open")
        return self._peer

    def _redial_if_mute(self, peer: "_Peer", opened_at: float) -> None:
        if peer.heard_at >= opened_at:
            self._mute_limit_s = MUTE_AFTER_S
        if time.monotonic() - max(peer.heard_at, opened_at) < self._mute_limit_s:
            loop = asyncio.get_running_loop()
            self._mute_timer = loop.call_later(MUTE_AFTER_S / 10, self._redial_if_mute, peer, opened_at)
        else:
            self._mute_limit_s = min(2 * self._mute_limit_s, LONGEST_MUTE_S)
            peer.connection.abort(MUTE)

    def _peer_lost(self, peer: "_Peer", reason: str) -> None:
        if peer is self._peer:
            if self._mute_timer:
                self._mute_timer.cancel()
            self._peer = None
            self._dropped += peer.connection.dropped
            if reason != STOPPED:
                self._set_state(False, reason)

    def _endpoint_changed(self, is_open: bool, reason: str) -> None:
        if is_open and self._peer is None:
            is_open, reason = False, NO_PEER
        self._set_state(is_open, reason)

    def _set_state(self, is_open: bool, reason: str) -> None:
        if (is_open, reason) != (self.is_open, self.reason):
            self.is_open, self.reason = is_open, reason
            if self._on_state is not None:
                self._on_state(is_open, reason)


class _Peer:
    def __init__(
        self,
        connection: Connection,
        on_data: Callable[[bytes], None],
        on_lost: Callable[["_Peer", str], None],
    ) -> None:
        self.connection = connection
        self.heard_at = -math.inf
        self._on_data = on_data
        self._on_lost = on_lost

    def data_received(self, data: bytes) -> None:
        self.heard_at = time.monotonic()
        self._on_data(data)

    def connection_lost(self, reason: str) -> None:
        self._on_lost(self, reason)
