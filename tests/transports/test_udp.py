import socket

from structlog.testing import capture_logs

from groundstation.transports.connection import MAX_READ
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.supervisor import serve
from tests.support.far_ends import (
    UdpClient,
    UdpServer,
    WatchedPort,
    connected,
    downlink,
    plugged,
    running,
    until,
    uplink,
)


async def test_a_pinned_port_ignores_strangers():
    far = UdpServer()
    async with connected(far) as port:
        with socket.socket(type=socket.SOCK_DGRAM) as stranger:
            stranger.sendto(downlink(1), far.peer)
        far.send(downlink(2))
        await until(lambda: port.reads)
        assert port.reads == [downlink(2)]


async def test_refusals_cost_neither_the_port_nor_the_next_datagram():
    far = UdpServer()
    async with connected(far) as port:
        far.unplug()
        port.write(uplink(1))
        far.plug()
        assert port.write(uplink(2))
        await until(lambda: far.received() == uplink(2))
        assert port.states == [(True, "open")]


async def test_a_listener_learns_and_relearns_its_peer_only_from_valid_frames():
    first, second = UdpClient(), UdpClient()
    second.address = first.address
    port = WatchedPort(first.url)

    async def hear(far, data):
        port.reads.clear()
        far.send(data)
        await until(lambda: port.reads)

    with plugged(first), plugged(second), capture_logs() as logs:
        async with running(port.run()):
            await until(lambda: port.is_open)
            await hear(first, b"junk")
            assert not port.write(uplink(1))
            await hear(first, downlink(1))
            await hear(second, b"junk")
            port.write(uplink(2))
            await hear(second, downlink(2))
            await hear(second, downlink(3))
            port.write(uplink(3))
            await until(lambda: (first.received(), second.received()) == (uplink(2), uplink(3)))
        peers = [f"127.0.0.1:{far.socket.getsockname()[1]}" for far in (first, second)]
    assert [entry["peer"] for entry in logs if entry["event"] == "peer learned"] == peers


async def test_a_listener_names_the_sender_of_each_datagram():
    class Console:
        def __init__(self):
            self.connection, self.hosts = None, []

        def accept(self, connection):
            self.connection = connection
            return self

        def data_received(self, data):
            self.hosts.append(self.connection.host)

        def connection_lost(self, reason):
            pass

    console = Console()
    with plugged(UdpClient()) as far:
        async with running(serve(parse_endpoint(far.url), console.accept)):
            await until(lambda: console.connection)
            far.send(b"hello")
            await until(lambda: console.hosts == ["127.0.0.1"])


async def test_empty_and_oversized_datagrams_are_passed_over():
    far = UdpClient()
    async with connected(far) as port:
        with capture_logs() as logs:
            for data in (b"", bytes(MAX_READ + 1), bytes(MAX_READ)):
                far.send(data)
            await until(lambda: port.reads)
        assert port.reads == [bytes(MAX_READ)]
        assert [entry["event"] for entry in logs] == ["datagram too large"]
