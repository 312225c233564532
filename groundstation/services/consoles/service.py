"""Serves operator consoles. None of them can delay a frame, or another console."""

import asyncio
from functools import partial
from typing import Any, Final

import structlog

from groundstation.config.console import ConsoleConfig
from groundstation.core.commands.log import DEFAULT_TTL_S
from groundstation.core.consoles.console import Console, ConsoleEncoder
from groundstation.core.consoles.input_age import QUIET_S
from groundstation.core.consoles.later_telemetry import as_new_telemetry
from groundstation.core.consoles.requests import NotAConsole
from groundstation.core.consoles.station_stream import StationStream
from groundstation.core.fleet.vehicles import Message
from groundstation.piccolo.framing import STATION_ADDRESS, InnerParser, Stream
from groundstation.piccolo.messages import STATION, MessageError
from groundstation.services.hub import Hub
from groundstation.transports.connection import Connection
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.supervisor import STOPPED, serve

RETRY_S: Final = 0.02
# When the listener is full, a peer that has sent no packet for this long is dropped for a new one.
HANDSHAKE_S: Final = 5.0
BURST_GAP_S: Final = 0.0003
MAX_BURST: Final = 12
TELEMETRY: Final = STATION.type_id("GS_TELEMETRY")
NEW_TELEMETRY: Final = STATION.type_id("GS_NEW_TELEMETRY")

log = structlog.get_logger()


class ConsoleGroup:
    """Every console of every listener: each downlink packet is built once, for all of them."""

    def __init__(self, hub: Hub, station_stream: StationStream) -> None:
        self.hub = hub
        self.station_stream = station_stream
        self.peers: list[ConsolePeer] = []
        self._encoder = ConsoleEncoder()
        self._burst: list[bytes] = []
        self._burst_until = 0.0
        self._started_at = hub.now()
        self._dropped_by_departed = 0
        hub.station.downlink.subscribe(self._forward)
        hub.suspend.ended.subscribe(self._drop_remote_peers)
        hub.status["consoles"] = self.snapshot

    def join(self, peer: "ConsolePeer") -> None:
        self.peers.append(peer)
        log.info("console connected", console=peer.console.name)

    def leave(self, peer: "ConsolePeer", reason: str) -> None:
        self.peers.remove(peer)
        self._dropped_by_departed += peer.dropped
        log.info("console left", console=peer.console.name, reason=reason, dropped=peer.dropped)
        if not self.peers and reason != STOPPED and not peer.is_impostor:
            text = "The last console has gone. Polling goes on, so aircraft may not notice"
            self.hub.events.emit("last_console_gone", "warning", text, self.hub.now())

    def tell(self, peer: "ConsolePeer", message: Message) -> None:
        self._flush()
        data = STATION.encode(message, uplink=False)
        if not peer.connection.write(self._encoder.encode(STATION_ADDRESS, Stream.AUTOPILOT, data)):
            peer.dropped += 1

    def snapshot(self) -> dict[str, Any]:
        return {
            "dropped_packets": self._dropped_by_departed + sum(peer.dropped for peer in self.peers),
            "connected": [peer.snapshot() for peer in self.peers],
        }

    def _drop_remote_peers(self, stood_still_s: float) -> None:
        for peer in self.peers:
            if stood_still_s > DEFAULT_TTL_S and peer.connection.is_remote:
                peer.connection.close("the station was suspended, and old commands may still arrive")

    def _forward(self, source: int, stream: int, data: bytes) -> None:
        """The first packet of a burst leaves at once. The rest share one write, when this turn is over."""
        if not self.peers:
            return
        if source == STATION_ADDRESS and self._forward_as_chosen(data):
            return
        self._burst.append(self._encoder.encode(source, stream, data))
        if len(self._burst) >= MAX_BURST or (len(self._burst) == 1 and self.hub.now() > self._burst_until):
            self._flush()
        elif len(self._burst) == 1:
            asyncio.get_running_loop().call_soon(self._flush)

    def _forward_as_chosen(self, data: bytes) -> bool:
        """If this is GS_TELEMETRY and some console takes the later type, send each console its own."""
        later_peers = [peer for peer in self.peers if peer.config.station_telemetry_type == NEW_TELEMETRY]
        packets = InnerParser().feed(data) if later_peers else []
        if len(packets) != 1 or packets[0].type_id != TELEMETRY:
            return False
        try:
            message = as_new_telemetry(STATION.decode(*packets[0]), self.hub.now() - self._started_at)
            later = STATION.encode(message, uplink=False)
        except (KeyError, MessageError):
            return False  # A replay can hold one that is malformed.
        self._flush()
        for content, peers in ((later, later_peers), (data, set(self.peers) - set(later_peers))):
            packet = self._encoder.encode(STATION_ADDRESS, Stream.AUTOPILOT, content) if peers else b""
            for peer in peers:
                peer.dropped += not peer.connection.write(packet)
        return True

    def _flush(self) -> None:
        packets, self._burst = self._burst, []
        if not packets:
            return
        data = b"".join(packets)
        for peer in self.peers:
            if not peer.connection.write(data):
                peer.dropped += len(packets)
                text = f"{peer.console.name} is not keeping up, and loses packets"
                self.hub.events.emit_sparingly("console_stalled", "warning", text, self.hub.now())
        self._burst_until = self.hub.now() + BURST_GAP_S


class ConsolePeer:
    def __init__(self, consoles: ConsoleGroup, config: ConsoleConfig, connection: Connection) -> None:
        self.config = config
        self.connection = connection
        self.console = Console(
            consoles.hub.station,
            consoles.station_stream,
            f"console {connection.peer}",
            partial(consoles.tell, self),
            read_only=config.read_only,
        )
        self.connected_at = consoles.hub.now()
        self.is_impostor = False
        self.dropped = 0
        self._consoles = consoles
        self._now = consoles.hub.now
        self._timer: asyncio.TimerHandle | None = None

    def data_received(self, data: bytes) -> None:
        now = self._now()
        if (since := self._consoles.hub.suspend.backlog_since()) is not None:
            self.console.age.backdate(since, now)
        try:
            self.console.receive(data, now)
        except NotAConsole as error:
            self._drop_impostor(str(error))
        else:
            self._work()

    def connection_lost(self, reason: str) -> None:
        # What it sent before leaving is still carried out: the timer runs on until that is done.
        self._consoles.leave(self, reason)

    def snapshot(self) -> dict[str, Any]:
        return {
            "peer": self.connection.peer,
            "read_only": self.config.read_only,
            "held_back": not self.console.can_read,
            "packets_in": self.console.input.parser.stats.packets,
            "discarded_bytes": self.console.input.parser.stats.discarded_bytes,
            "refused_packets": self.console.refused,
            "dropped_packets": self.dropped,
        }

    def _work(self, *, after_quiet: bool = False) -> None:
        if self._timer:
            self._timer.cancel()
        can_go_on = self.console.work(self._now())
        if self.console.can_read:
            self.connection.resume_reading()
        else:
            self.connection.pause_reading()
        loop = asyncio.get_running_loop()
        if self.console.busy:
            self._timer = loop.call_later(0 if can_go_on else RETRY_S, self._work)
        elif not after_quiet:
            self._timer = loop.call_later(1.1 * QUIET_S, lambda: self._work(after_quiet=True))

    def _drop_impostor(self, reason: str) -> None:
        self.is_impostor = True
        self.connection.close(reason)
        text = f"Dropped {self.console.name}: {reason}"
        self._consoles.hub.events.emit_sparingly("console_dropped", "warning", text, self._now())


class ConsoleService:
    def __init__(self, config: ConsoleConfig, consoles: ConsoleGroup) -> None:
        self._config = config
        self._consoles = consoles
        self._endpoint = parse_endpoint(config.url)
        self._peers: list[ConsolePeer] = []

    async def run(self) -> None:
        await serve(self._endpoint, self._accept, self._port_changed)

    def _port_changed(self, is_open: bool, reason: str) -> None:
        if not is_open:
            hub = self._consoles.hub
            hub.events.emit(
                "console_port_down", "warning", f"Console port {self._endpoint}: {reason}", hub.now()
            )

    def _accept(self, connection: Connection) -> ConsolePeer | None:
        if self._endpoint.listens and not self._config.admits(connection.host or ""):
            self._refuse(connection, "it is not on the allow-list")
            return None
        if not self._make_room():
            self._refuse(connection, f"max_connections ({self._config.max_connections}) is reached")
            return None
        peer = ConsolePeer(self._consoles, self._config, connection)
        self._peers.append(peer)
        self._consoles.join(peer)
        return peer

    def _make_room(self) -> bool:
        # One that has left keeps its place until what it sent is dealt with.
        self._peers = [peer for peer in self._peers if peer.console.busy or not peer.connection.is_closed]
        if len(self._peers) < self._config.max_connections:
            return True
        for peer in self._peers:
            is_mute = not peer.console.input.parser.stats.packets
            if is_mute and self._consoles.hub.now() - peer.connected_at > HANDSHAKE_S:
                peer.connection.close("it never sent a packet, and another console needs its place")
                return True
        return False

    def _refuse(self, connection: Connection, reason: str) -> None:
        hub = self._consoles.hub
        hub.events.emit_sparingly(
            "console_refused_entry", "warning", f"Refused {connection.peer}: {reason}", hub.now()
        )
