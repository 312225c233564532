"""One simulated aircraft: an autopilot behind one or more independent link ends."""

import random
from collections import deque
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Final, Generic, NamedTuple, TypeVar

from groundstation.piccolo.framing import InnerPacket, InnerParser, Stream, is_aircraft
from groundstation.piccolo.messages import PILOT, Message
from groundstation.sim.aircraft.autopilot import Autopilot
from groundstation.sim.aircraft.commands import Commands
from groundstation.sim.aircraft.departures import Departure, departing_link, encode
from groundstation.sim.aircraft.downlink import DEFAULT_BANDWIDTH_MODE, Downlink
from groundstation.sim.aircraft.later_commands import LaterCommands
from groundstation.sim.aircraft.software import FirmwareName, Software
from groundstation.sim.flight.flight import Flight
from groundstation.sim.link.link_end import LinkEnd, LinkSettings
from groundstation.sim.link.streams import StreamBreak

LOG_LENGTH: Final = 1000

Entry = TypeVar("Entry")


class Log(deque[Entry], Generic[Entry]):
    """The latest entries. A listener sees every one."""

    def __init__(self) -> None:
        super().__init__(maxlen=LOG_LENGTH)
        self.total = 0
        self.listeners: list[Callable[[Entry], None]] = []

    def record(self, entry: Entry) -> None:
        self.append(entry)
        self.total += 1
        for listener in self.listeners:
            listener(entry)


class ReceivedMessage(NamedTuple):
    time: float
    link: int
    message: Message


class ReceivedData(NamedTuple):
    time: float
    link: int
    stream: int
    data: bytes


class Aircraft:
    """`slot` picks its circuit. `speed_up` hastens the flight, but no time-out and no telemetry."""

    def __init__(
        self,
        address: int,
        links: Sequence[LinkSettings] = (LinkSettings(),),
        *,
        slot: int = 0,
        prelaunch: bool = False,
        speed_up: float = 1.0,
        bandwidth_mode: int = DEFAULT_BANDWIDTH_MODE,
        echo_payload: bool = False,
        firmware: FirmwareName = "2.0",
        controller_version: int | None = None,
        departures: Collection[Departure] = (),
        seed: int = 0,
        now: float = 0.0,
        unix_time: float = 1_700_000_000.0,
    ) -> None:
        if not is_aircraft(address):
            raise ValueError(f"an aircraft's address is from 1 to 65520, not {address}")
        self.address = address
        self.commands = Log[ReceivedMessage]()
        self.pilot_packets = Log[ReceivedMessage]()
        self.payload = Log[ReceivedData]()
        self.corrections = Log[ReceivedData]()
        self.breaks = Log[StreamBreak]()
        self.flight = Flight(slot, prelaunch, speed_up, now)
        self.software = software = Software.named(firmware, controller_version)
        self.downlinks = [Downlink(bandwidth_mode, partial(encode, software, departures)) for _ in links]
        self.autopilot = Autopilot(self.flight, self.downlinks, software, now, unix_time)
        self.interpreter = (LaterCommands if software.is_later else Commands)(
            address, self.autopilot, self.restart
        )
        rng = random.Random(seed << 16 | address)
        self.links = [
            LinkEnd(self, index, departing_link(settings, departures), rng)
            for index, settings in enumerate(links)
        ]
        self._writers = [partial(link.write, Stream.AUTOPILOT) for link in self.links]
        self._time = now
        self._echo_payload = echo_payload
        self._parsers: dict[tuple[int, int, bool], InnerParser] = {}

    @property
    def link(self) -> LinkEnd:
        """The first link, which stands for the built-in radio."""
        return self.links[0]

    def send_payload(self, stream: int, data: bytes, link: int = 0) -> bool:
        """Queue bytes on any stream but the autopilot's. False when the buffer has no room for them all."""
        return self.links[link].write(stream, data)

    def restart(self, now: float) -> None:
        """Reboot: streams and time since reset start afresh, while settings and the flight carry on."""
        self.catch_up(now)
        for link in self.links:
            link.restart(now)
        self._parsers.clear()
        self.autopilot.restart(now)
        self.interpreter.restart()

    def radio_is_on(self, link: int) -> bool:
        return link != 0 or self.autopilot.radio_is_on()

    def note_contact(self, now: float) -> None:
        self.autopilot.note_contact(now)

    def note_break(self, stream_break: StreamBreak) -> None:
        if stream_break.direction == "up":
            # The start of a packet whose end was skipped would hold back the commands after it.
            self._parsers.pop((stream_break.link, stream_break.stream, False), None)
        self.breaks.record(stream_break)

    def catch_up(self, now: float) -> None:
        """Fill the buffers with all that the autopilot made up to `now`, each message as of its own time."""
        autopilot = self.autopilot
        while (due := min(autopilot.next_timer, *[each.next_report for each in self.downlinks])) <= now:
            self._time = max(self._time, due)
            autopilot.advance(self._time)
            for downlink, write in zip(self.downlinks, self._writers, strict=True):
                downlink.write_reports(autopilot.reports, write, self._time, now)
        self._time = max(self._time, now)
        for downlink, write in zip(self.downlinks, self._writers, strict=True):
            downlink.write_answers(write)

    def fill_spare_room(self, link: int, room: int) -> None:
        self.downlinks[link].write_series(self._writers[link], room)

    def next_production(self, link: int) -> float:
        return min(self.downlinks[link].next_due(), self.autopilot.next_timer)

    def deliver(self, link: int, stream: int, data: bytes, broadcast: bool, now: float) -> None:
        if stream == Stream.DGPS:
            self.autopilot.reports.corrected_at = now
            self.corrections.record(ReceivedData(now, link, stream, data))
        elif stream in (Stream.AUTOPILOT, Stream.PILOT):
            self._deliver_messages(link, stream, data, broadcast, now)
        else:
            self.payload.record(ReceivedData(now, link, stream, data))
            if self._echo_payload:
                self.send_payload(stream, data, link)

    def _deliver_messages(self, link: int, stream: int, data: bytes, broadcast: bool, now: float) -> None:
        parser = self._parsers.setdefault((link, stream, broadcast), InnerParser())
        for type_id, payload in parser.feed(data):
            if stream == Stream.PILOT:
                message = PILOT.decode(type_id, payload, uplink=True)
                self.autopilot.obey_pilot(message, now)
                self.pilot_packets.record(ReceivedMessage(now, link, message))
                continue
            message = self.interpreter.read(InnerPacket(type_id, payload))
            self.commands.record(ReceivedMessage(now, link, message))
            self.interpreter.execute(message, link, now)
            self.autopilot.advance(now)  # A change of state calls for a status packet at once.
            if not self._parsers:
                return  # That was a reset, which loses whatever came with it.
