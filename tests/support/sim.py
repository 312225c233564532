"""The least that can talk to a simulated aircraft, so that its tests do not lean on the real station."""

from collections import defaultdict

from groundstation.piccolo.framing import MAX_DATA, InnerParser, Stream, StreamPacket, StreamParser
from groundstation.piccolo.messages import PILOT
from groundstation.sim.aircraft.aircraft import Aircraft
from groundstation.sim.link.channel import Channel
from groundstation.sim.link.link_end import LinkSettings
from groundstation.sim.link.network import SimulatedNetwork

ADDRESS = 1234
PERIODIC = ("TELEMETRY", "SYSTEM_STATUS")


def parse(data):
    return StreamParser().feed(data)


def poll_packet(grant):
    return StreamPacket(ADDRESS, 0, 0, 0, Stream.POLLING, 0, grant.to_bytes(2)).encode()


class Operator:
    """Commands an aircraft over a perfect link."""

    def __init__(self, aircraft=None, link=0, **options):
        self.aircraft = aircraft or Aircraft(ADDRESS, **options)
        self.link = self.aircraft.links[link]
        self.now = 0.0
        self.latest = {}
        self._sequence = self._ack = 0
        self._parser = InnerParser()
        self._catalogue = self.aircraft.software.catalogue

    @property
    def status(self):
        return self.latest.get("SYSTEM_STATUS") or self.latest["SYSTEM_STATUS_HI_RES"]

    @property
    def telemetry(self):
        return self.latest["TELEMETRY_HI_RES"]

    def write(self, data):
        self._sequence = (self._sequence + len(data)) & 0xFFFF
        self.link.receive(StreamPacket(ADDRESS, 0, self._sequence, self._ack, 3, 0, data).encode(), self.now)

    def poll(self):
        self.link.receive(poll_packet(8000), self.now)
        messages = []
        for packet in parse(b"".join(self.link.transmit(self.now))):
            if packet.stream == Stream.AUTOPILOT:
                self._ack = packet.sequence
                for inner in self._parser.feed(packet.data):
                    messages.append(self._catalogue.decode(*inner))
                    self._catalogue = self._catalogue.after(messages[-1])
        if messages:
            self.write(b"")
        self.latest |= {message["type"]: message for message in messages}
        return messages

    def send(self, name, **fields):
        """Return the answers, without the periodic packets."""
        return self.send_bytes(self._catalogue.encode({"type": name, **fields}))

    def send_bytes(self, data):
        self.poll()
        for at in range(0, len(data), MAX_DATA):
            self.write(data[at : at + MAX_DATA])
        return [message for message in self.poll() if not message["type"].startswith(PERIODIC)]

    def sticks(self, **fields):
        names = ("aileron", "elevator", "throttle", "rudder", "flap", "brakes", "parachute")
        centred = {f"{name}_us": 1500 for name in names} | {"manual": True, "ignition": True}
        data = PILOT.encode({"type": "PILOT_COMMAND_PULSE", **centred, **fields})
        self.link.receive(StreamPacket(ADDRESS, 0, 0, 0, Stream.PILOT, 0, data).encode(), self.now)

    def wait(self, seconds, step=0.5):
        messages = []
        for _ in range(round(seconds / step)):
            self.now += step
            messages += self.poll()
        return messages

    def stay_silent(self, seconds):
        """Then read the backlog, and the first status that follows it."""
        self.now += seconds
        self.wait(2.5)

    def wait_for(self, limit_s=900, **status):
        end = self.now + limit_s
        while not status.items() <= self.status.items():
            assert self.now < end, f"no {status} in {limit_s} s: {self.status}"
            self.wait(0.5)


class TextbookStation:
    """Receives by the letter of ICD 2.5, through a channel."""

    def __init__(self, channel, seed, lost_data_mask=0, resync_mask=0):
        self._settings = LinkSettings(channel.full_duplex, channel.bit_rate, lost_data_mask, resync_mask)
        self.aircraft = Aircraft(ADDRESS, [self._settings])
        self.radio = SimulatedNetwork(Channel(channel, seed), self.aircraft.links)
        self.received = defaultdict(bytes)
        self.now = 0.0
        self._acks = defaultdict(int)
        self._to_answer = {}

    def download(self, data):
        end = self.now + 300
        while data or self.aircraft.link.backlog(6):
            assert self.now < end, "the download stalled"
            if self.aircraft.send_payload(6, data[:4000]):
                data = data[4000:]
            self._frame()

    def _frame(self):
        answers = [
            StreamPacket(ADDRESS, 0, 0, self._acks[s], s, flags) for s, flags in self._to_answer.items()
        ]
        self._to_answer.clear()
        poll = b"" if self._settings.full_duplex else poll_packet(1180)
        self.radio.from_station(b"".join(packet.encode() for packet in answers) + poll, self.now)
        self.now += 0.05 if self._settings.full_duplex else 0.23
        self.radio.advance(self.now)
        for packet in parse(self.radio.to_station()):
            if packet.stream != Stream.POLLING:
                self._receive(packet)

    def _receive(self, packet):
        stream = packet.stream
        if packet.flags & self._settings.resync_mask:
            self._acks[stream] = (packet.sequence - len(packet.data)) & 0xFFFF
        new = (packet.sequence - self._acks[stream]) & 0xFFFF
        self._to_answer[stream] = self._settings.lost_data_mask if len(packet.data) < new < 0x8000 else 0
        if 0 < new <= len(packet.data):
            self.received[stream] += packet.data[-new:]
            self._acks[stream] = packet.sequence
