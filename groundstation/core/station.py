"""The ground station without its I/O: links below, consoles and the API above."""

from collections.abc import Iterable
from functools import partial
from typing import Any, Final

from groundstation.core.aircraft.aircraft import Aircraft
from groundstation.core.aircraft.network import Network
from groundstation.core.aircraft.uplink import overtaken_by
from groundstation.core.alerts.monitor import LOOKS_A_TICK, AlertMonitor
from groundstation.core.alerts.settings import AlertSettings
from groundstation.core.commands.log import (
    DEFAULT_TTL_S,
    MAX_TTL_S,
    Command,
    NeedsConfirmation,
    QueueFull,
    Refused,
    Tell,
)
from groundstation.core.context import Context
from groundstation.core.dgps.base_station import BaseStation
from groundstation.core.events import Topic
from groundstation.core.firmware_settings import FirmwareSettings
from groundstation.core.fleet.heights import Heights
from groundstation.core.fleet.vehicles import Message, Vehicle
from groundstation.core.link.duplex import DuplexLink
from groundstation.core.link.link import Link
from groundstation.core.link.outbox import DeliveryState, OutboxItem
from groundstation.core.link.polled import PolledLink
from groundstation.core.link.settings import LinkSettings
from groundstation.core.pilot.pilot import Pilot
from groundstation.core.traffic.traffic import Traffic
from groundstation.core.transfers.aircraft_cache import AircraftCaches
from groundstation.core.transfers.background import BackgroundReader
from groundstation.core.transfers.runner import Transfers
from groundstation.geo.boundary import Boundary
from groundstation.piccolo import rules
from groundstation.piccolo.aborts import could_undo, is_stop
from groundstation.piccolo.autopilot import AutopilotCatalogue, autopilot_catalogue
from groundstation.piccolo.framing import STATION_ADDRESS, InnerPacket, InnerParser, Stream
from groundstation.piccolo.messages import STATION
from groundstation.plans.checks.situation import CheckSettings
from groundstation.schema import StationAlert

TICK_S: Final = 0.1
SWEEP_TYPE: Final = 62


def _tell_nobody(text: str) -> None:
    pass


class Station:
    """Call `tick` every TICK_S. Each link keeps its own, exact, deadline."""

    def __init__(
        self,
        links: Iterable[LinkSettings] = (),
        autopilot: AutopilotCatalogue | None = None,
        firmware: FirmwareSettings | None = None,
        alerts: AlertSettings | None = None,
    ) -> None:
        self.autopilot = autopilot or autopilot_catalogue()
        context = Context(self.autopilot, firmware or FirmwareSettings())
        self.events = context.events
        self.fleet = context.fleet
        self.gps_time = context.gps_time
        self.commands = context.commands
        self.downlink = context.downlink
        self.pilot = Pilot(self.events)
        self.base = BaseStation(self.events)
        self.heights = Heights(self.fleet, self.base)
        self.boundary = Boundary()
        self.check_settings = CheckSettings()
        self.links: dict[str, Link] = {
            settings.name: (PolledLink if settings.flow_control else DuplexLink)(settings, self.pilot)
            for settings in links
        }
        self.network = Network(self.links, self.pilot, context)
        self.caches = AircraftCaches(context)
        self.transfers = Transfers(context, self.network, self.caches, self.command)
        self._reader = BackgroundReader(
            self.fleet, self.network, self.links, self.caches, self.transfers, self.pilot
        )
        self.radio_requests: Topic[[Message]] = Topic()
        # A console's command that was accepted: the address, the command, the console and the time.
        self.relayed: Topic[[int, Message, str, float]] = Topic()
        self.alerts = AlertMonitor(
            alerts or AlertSettings(), context, self.network, self.caches, self.heights, self.base
        )
        self.traffic = Traffic(context, self.caches, self.heights)
        self.relayed.subscribe(
            lambda address, message, _, now: self.alerts.note_command(address, message, now)
        )
        self.fleet.forgotten.subscribe(self._stop_transfer)

    def tick(self, now: float) -> None:
        """In real time, call `tick_timers` and `look_for_alerts` apart, so that frames can run between."""
        self.tick_timers(now)
        for _ in range(LOOKS_A_TICK):
            if not self.look_for_alerts(now):
                break

    def look_for_alerts(self, now: float) -> bool:
        """At one vehicle. Return False if none is due."""
        return self.alerts.look_at_next(self.boundary, now)

    def tick_timers(self, now: float) -> None:
        self.pilot.tick(now)
        self.network.tick(now)
        self.transfers.tick(now)
        self._reader.tick(now)
        self.alerts.tick(now)

    def shut_down(self, now: float) -> None:
        """Give every undecided command its outcome: none will be sent after a restart."""
        self.transfers.cancel_all(now)
        for aircraft in self.network.aircraft.values():
            for session in aircraft.selector.sessions.values():
                session.abandon("the station stopped before it was acknowledged", now)
            aircraft.uplink.cancel_all("the station stopped", now)
        for link in self.links.values():
            for queue in link.broadcasts.values():
                queue.discard(DeliveryState.EXPIRED, "the station stopped", now)

    def command(
        self,
        address: int,
        message: Message,
        source: str,
        now: float,
        *,
        ttl_s: float = DEFAULT_TTL_S,
        confirm: bool = False,
    ) -> Command:
        """Build and queue a command. Raises MessageError if it is malformed, and Refused if it is unwise."""
        aircraft = self.network.find(address)
        aircraft.shared_address.refuse_commands()
        if not 0 < ttl_s <= MAX_TTL_S:
            raise Refused(f"ttl_s must be above 0 and at most {MAX_TTL_S:g}")
        packet, message = aircraft.identity.build(message)
        if message["type"] == "AIR_DATA_ZERO" and aircraft.airborne is None:
            raise Refused(
                f"AIR_DATA_ZERO is refused until aircraft {address} has said that it is on the ground"
            )
        self._refuse_the_unsafe(packet, message, aircraft, now)
        warnings = self.transfers.check_parameters(aircraft, message, source)
        if not confirm and (hazard := rules.hazard(message)):
            raise NeedsConfirmation(f'{message["type"]} needs "confirm": true: {hazard}')
        command = self._queue(aircraft, packet, message, source, ttl_s, now, now)
        command.warnings = warnings
        return command

    def relay_command(
        self,
        address: int,
        packet: InnerPacket,
        source: str,
        given_at: float,
        now: float,
        tell: Tell = _tell_nobody,
    ) -> None:
        """Queue a command that a console built. Consoles ask their own operator for confirmation."""
        aircraft = self.network.find(address)
        message = aircraft.identity.read_relayed(packet)
        self._refuse_the_unsafe(packet, message, aircraft, now)
        self._queue(aircraft, packet, message, source, DEFAULT_TTL_S, given_at, now, tell)
        self.relayed.publish(address, message, source, now)

    def send_data(
        self, address: int, stream: int, data: bytes, now: float, given_at: float | None = None
    ) -> None:
        """Queue all of `data` on a stream that carries plain bytes, or none of it."""
        aircraft = self.network.find(address)
        if stream in (Stream.POLLING, Stream.PILOT, Stream.AUTOPILOT):
            raise Refused(f"stream {stream} does not carry plain bytes")
        aircraft.shared_address.refuse_commands()
        aircraft.uplink.queue_data(stream, data, now if given_at is None else given_at)
        self._wake(aircraft, now)

    def relay_sticks(self, address: int, packet: InnerPacket, given_at: float, now: float) -> None:
        aircraft = self.network.find(address)
        self.pilot.relay(address, packet.encode(), given_at)
        self._wake(aircraft, now)

    def broadcast(
        self, stream: int, data: bytes, given_at: float, now: float, tell: Tell = _tell_nobody
    ) -> None:
        """Send once to all aircraft, unacknowledged, on each link that carries an uplink."""
        links = self._links_in_use()
        if not links:
            raise Refused("there is no aircraft to broadcast to")
        for link in links:
            link.broadcasts[stream].expire(now, now)
            if not link.broadcasts[stream].has_room(len(data)):
                raise QueueFull(f"the broadcast queue of {link.name} is full")
        for link in links:
            link.broadcasts[stream].put(
                OutboxItem(data, partial(self._broadcast_moved, tell), given_at + DEFAULT_TTL_S)
            )
            link.wake(now)

    def broadcast_command(
        self, packet: InnerPacket, source: str, given_at: float, now: float, tell: Tell = _tell_nobody
    ) -> None:
        message = self.autopilot.decode(packet.type_id, packet.payload, uplink=True)
        links = self._links_in_use()
        for aircraft in self.network.aircraft.values():
            as_read = aircraft.identity.read_relayed(packet)
            self._refuse_the_unsafe(packet, as_read, aircraft, now)
            if stop := aircraft.uplink.stop_ahead_of(as_read, given_at):
                raise Refused(f"{as_read['type']} was not broadcast: {overtaken_by(stop)}")
            self.transfers.admit(aircraft.address, as_read, source, now)
            if sum(aircraft.address in link.sessions for link in links) > 1:
                raise Refused(
                    f"a broadcast would reach {aircraft.id} twice, by two links; address each aircraft"
                )
        self.broadcast(Stream.AUTOPILOT, packet.encode(), given_at, now, tell)
        if is_stop(message) and now < given_at + DEFAULT_TTL_S:
            for aircraft in self.network.aircraft.values():
                aircraft.uplink.cancel_overtaken(message, given_at, now)
                aircraft.uplink.withdraw_overtaken(message, now)
        for address, aircraft in self.network.aircraft.items():
            as_read = aircraft.identity.read_relayed(packet)
            self.transfers.follow_broadcast(address, as_read, source, given_at + DEFAULT_TTL_S)
            self.relayed.publish(address, as_read, source, now)
        text = f"{source} broadcast {message['type']}; nothing will acknowledge it"
        self.events.emit("command_broadcast", "info", text, now)

    def broadcast_correction(self, message: bytes, arrived_at: float) -> None:
        if self.base.broadcasting:
            for link in self.links.values():
                link.corrections.put(message, arrived_at)
                link.wake(arrived_at)

    def tell_consoles(self, message: Message) -> None:
        self.downlink.publish(STATION_ADDRESS, Stream.AUTOPILOT, STATION.encode(message, uplink=False))

    def vehicle_snapshot(self, vehicle_id: str, now: float, *, messages: bool = True) -> dict[str, Any]:
        """A vehicle's state, with how it is linked if it is a Piccolo that we poll."""
        vehicle = self.fleet.vehicles[vehicle_id]
        aircraft = self.network.aircraft.get(int(vehicle_id)) if vehicle.format == "piccolo" else None
        view = vehicle.snapshot(now, messages=messages)
        self.heights.add_to(view, vehicle, now)
        view |= self.alerts.snapshot(vehicle_id, now)
        view["station_alerts"] += self.traffic.alerts(vehicle_id)
        if aircraft:
            view |= aircraft.snapshot(now)
        return view

    def standing_alerts(self, vehicle_id: str, now: float) -> list[StationAlert]:
        return [*self.alerts.snapshot(vehicle_id, now)["station_alerts"], *self.traffic.alerts(vehicle_id)]

    def _queue(
        self,
        aircraft: Aircraft,
        packet: InnerPacket,
        message: Message,
        source: str,
        ttl_s: float,
        given_at: float,
        now: float,
        tell: Tell | None = None,
    ) -> Command:
        self.transfers.admit(aircraft.address, message, source, now)
        command = aircraft.uplink.queue_command(packet, message, source, ttl_s, given_at, now, tell)
        if is_stop(message) and command.undecided:
            self._cancel_broadcasts(message, now)
        self._wake(aircraft, now)
        return command

    def _stop_transfer(self, vehicle: Vehicle, now: float) -> None:
        """The rest of it would go to another aircraft."""
        if transfer := self.transfers.running(int(vehicle.id)):
            self.transfers.cancel(transfer, now)

    def _links_in_use(self) -> list[Link]:
        """Even while commands wait for a change of link, since a broadcast ABORT must not be refused."""
        active = {each.selector.active for each in self.network.aircraft.values()}
        return [link for link in self.links.values() if not active.isdisjoint(link.sessions.values())]

    def _wake(self, aircraft: Aircraft, now: float) -> None:
        aircraft.watch()
        if session := aircraft.selector.active:
            self.links[session.settings.name].wake(now, session)

    def _cancel_broadcasts(self, stop: Message, now: float) -> None:
        def undoes(item: OutboxItem) -> bool:
            packets = InnerParser().feed(item.data)
            return any(could_undo(stop, self.autopilot.decode(*each, uplink=True)) for each in packets)

        for link in self.links.values():
            if queue := link.broadcasts.get(Stream.AUTOPILOT):
                queue.discard(DeliveryState.CANCELLED, overtaken_by(stop), now, undoes)

    def _broadcast_moved(
        self, tell: Tell, item: OutboxItem, state: DeliveryState, reason: str, now: float
    ) -> None:
        if state is not DeliveryState.SENT:
            text = f"A broadcast was lost: {reason}"
            self.events.emit_sparingly("broadcast_expired", "warning", text, now)
            tell(text)

    def _refuse_the_unsafe(
        self, packet: InnerPacket, message: Message, aircraft: Aircraft, now: float
    ) -> None:
        """What no confirmation makes safe, whoever asks."""
        aircraft.shared_address.refuse_commands()
        if packet.type_id == SWEEP_TYPE:
            raise Refused(
                f"type {SWEEP_TYPE} is never sent: later firmware takes it as a frequency-sweep manoeuvre"
            )
        if message["type"] == "AIR_DATA_ZERO" and aircraft.airborne:
            raise Refused(f"AIR_DATA_ZERO is refused: aircraft {aircraft.id} is in flight")
        if message["type"] == "RADIO_SETTINGS" and aircraft.address in self.pilot.flown_by_hand(now):
            raise Refused(f"RADIO_SETTINGS is refused: it cuts the link, and {aircraft.id} is flown by hand")
