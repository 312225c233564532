"""The real core against the simulator, in virtual time."""

import math
from collections import defaultdict

from groundstation.core.consoles.station_stream import StationStream
from groundstation.core.link.settings import LinkSettings
from groundstation.core.station import TICK_S, Station
from groundstation.piccolo.framing import StreamParser
from groundstation.sim.aircraft.aircraft import Aircraft
from groundstation.sim.link import link_end as sim_link
from groundstation.sim.link.channel import Channel, ChannelSettings, Outage
from groundstation.sim.link.network import SimulatedNetwork
from groundstation.sim.link.variants import flag_masks

MASKS = {"lost_data_mask": 0x20, "resync_mask": 0x10}


class FlightLine:
    """`absent` aircraft are listed but switched off. `channel` settings apply to every link.

    `variant` is "tolerant", "literal" or "mixed". Without it, aircraft use the masks of the links.
    `firmwares` gives, by address, those that are not "2.0".
    """

    def __init__(
        self,
        addresses=(1,),
        links=None,
        *,
        absent=(),
        seed=0,
        keep=True,
        aircraft=None,
        variant=None,
        firmwares=None,
        firmware_settings=None,
        **channel,
    ):
        self.now = 0.0
        self._firmware_settings = firmware_settings
        self.settings = links or [LinkSettings()]
        self.listed = [*addresses, *absent]

        def link_ends(slot):
            for each in self.settings:
                masks = each.lost_data_mask or 0, each.resync_mask or 0
                masks = flag_masks(variant, slot, seed) if variant else masks
                yield sim_link.LinkSettings(not each.flow_control, each.bit_rate, *masks)

        self.aircraft = {
            address: Aircraft(
                address,
                [*link_ends(slot)],
                slot=slot,
                seed=seed,
                now=self.now,
                **{"firmware": (firmwares or {}).get(address, "2.0")} | (aircraft or {}),
            )
            for slot, address in enumerate(addresses)
        }
        self.radios = {}
        for index, each in enumerate(self.settings):
            air = ChannelSettings(each.bit_rate, each.turnaround_s, not each.flow_control, **channel)
            ends = [aircraft.links[index] for aircraft in self.aircraft.values()]
            self.radios[each.name] = SimulatedNetwork(Channel(air, seed + index), ends)
        self.channel = self.radios[self.settings[0].name].channel
        self.frames, self.events, self.sent = [], [], []
        self.downlink = defaultdict(bytearray)
        self._keep = keep
        self._tick_at = self.now
        self._start_station()

    def _start_station(self):
        self.station = station = Station(self.settings, firmware=self._firmware_settings)
        self.station_stream = StationStream(station)
        self.link = station.links[self.settings[0].name]
        if self._keep:
            station.events.published.subscribe(self.events.append)
            station.downlink.subscribe(
                lambda source, stream, data: self.downlink[source, stream].extend(data)
            )
            for link in station.links.values():
                link.frames.subscribe(self.frames.append)
        for address in self.listed:
            station.network.add(address, self.now)

    def restart_station_after(self, seconds):
        """The aircraft fly on, unheard, while no station runs."""
        self.now += seconds
        for radio in self.radios.values():
            radio.advance(self.now)
            radio.to_station()
        self._start_station()

    def run(self, seconds, each_tick=None):
        end = self.now + seconds
        while True:
            deadlines = [link.deadline() for link in self.station.links.values() if link.is_open]
            deadlines += [radio.next_deadline() or math.inf for radio in self.radios.values()]
            due = max(self.now, min(self._tick_at, *deadlines))
            if due > end:
                self.now = end
                return
            self.now = due
            if due >= self._tick_at:
                self._tick_at = due + TICK_S
                self.station.tick(due)
                self.station_stream.tick(due)
                if each_tick:
                    each_tick()
            for name, radio in self.radios.items():
                self._exchange(self.station.links[name], radio)

    def run_until(self, condition, limit_s=60):
        """Return how long it took."""
        start = self.now
        while not condition():
            assert self.now - start < limit_s, "the condition never came true"
            self.run(0.02)
        return self.now - start

    def outage(self, seconds, link=None, **directions):
        channel = self.radios[link].channel if link else self.channel
        channel.outages.append(Outage(self.now, seconds, **directions))

    def command(self, message, address=1, **options):
        return self.station.command(address, message, "test", self.now, **options)

    def executed(self, name=None, address=1):
        """Without a name, all but the kinds of request that the station makes by itself."""
        log = self.aircraft[address].commands
        if name is None:
            return [entry for entry in log if not _may_be_unasked(entry.message)]
        return [entry for entry in log if entry.message["type"] == name]

    def payload_aboard(self, stream, address=1):
        return b"".join(entry.data for entry in self.aircraft[address].payload if entry.stream == stream)

    def kinds(self):
        return [event.kind for event in self.events]

    def _exchange(self, link, radio):
        radio.advance(self.now)
        data = radio.to_station()
        if not link.is_open:
            return
        if data:
            link.receive(data, self.now)
        if data := link.transmit(self.now):
            radio.from_station(data, self.now)
            if self._keep:
                self.sent.append((self.now, link.name, StreamParser().feed(data)))


def _may_be_unasked(message):
    if message["type"] in ("WAYPOINT_LIST", "WAYPOINT_LIST_RANGE"):
        return message.get("action") in ("list", "request", "acknowledge")
    return message["type"] in ("SYSTEM_VERSION", "CONTROLLER_DATA_REQUEST") or message == {
        "type": "MISSION_LIMITS"
    }


def word(number):
    """Only the first byte has its top bit set, so words can be found again after a gap."""
    return bytes((0x80 | number >> 21 & 0x7F, number >> 14 & 0x7F, number >> 7 & 0x7F, number & 0x7F))


def numbered(number):
    """A harmless command that can be told from every other, and that the aircraft echoes."""
    return {"type": "DESCRIPTION", "text": f"command {number}"}


def numbers_executed(line, address=1):
    return [int(entry.message["text"].split()[1]) for entry in line.executed("DESCRIPTION", address)]
