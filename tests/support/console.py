"""An operator program's side of the console protocol."""

from collections import defaultdict

from groundstation.piccolo.framing import InnerParser, StreamPacket, StreamParser
from groundstation.piccolo.messages import AUTOPILOT, STATION
from tests.support.process import connect


def to(address, data, stream=3):
    return StreamPacket(address, 0xFFFE, 0, 0, stream, 0, data).encode()


def to_station(name, **fields):
    return to(0, STATION.encode({"type": name, **fields}))


def to_aircraft(address, message):
    return to(address, AUTOPILOT.encode(message))


class TcpConsole:
    def __init__(self, port):
        self.socket = connect(port)
        self.packets, self.messages = [], []
        self.data = defaultdict(bytes)
        self._outer, self._inner = StreamParser(), defaultdict(InnerParser)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send(self, data):
        self.socket.sendall(data)

    def read_until(self, condition):
        while not (value := condition()):
            received = self.socket.recv(65536)
            assert received, "the station hung up"
            for packet in self._outer.feed(received):
                self._take(packet)
        return value

    def expect(self, name, source=None, **fields):
        """Return the next message like this, dropping those before it."""

        def find():
            while self.messages:
                sender, message = self.messages.pop(0)
                if message["type"] == name and source in (None, sender) and fields.items() <= message.items():
                    return message

        return self.read_until(find)

    def _take(self, packet):
        self.packets.append(packet)
        if packet.stream != 3:
            self.data[packet.source, packet.stream] += packet.data
            return
        catalogue = AUTOPILOT if packet.source else STATION
        for inner in self._inner[packet.source].feed(packet.data):
            self.messages.append((packet.source, catalogue.decode(*inner)))
