import asyncio
import socket

import pytest
from structlog.testing import capture_logs

from groundstation.transports import udp
from groundstation.transports.connection import MAX_READ
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.probe import try_endpoint
from groundstation.transports.sockets import Address
from groundstation.transports.supervisor import serve
from tests.support.far_ends import (
    UdpClient,
    UdpServer,
    WatchedPort,
    connected,
    downlink,
    free_port,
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


def bound(host, port=0):
    sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.bind((host, port))
    sock.settimeout(10)
    return sock


@pytest.mark.parametrize("is_fixed", [True, False])
async def test_a_bridge_may_answer_from_another_port_and_to_a_fixed_one(is_fixed):
    local = free_port() if is_fixed else 0
    with bound("127.0.0.2") as ear, bound("127.0.0.2") as mouth, bound("127.0.0.3") as stranger:
        port = WatchedPort(f"udp://127.0.0.2:{ear.getsockname()[1]}?local={local}")
        async with running(port.run()):
            await until(lambda: port.write(uplink(1)))
            data, station = ear.recvfrom(100)
            assert data == uplink(1) and local in (0, station[1])
            stranger.sendto(downlink(1), station)
            mouth.sendto(downlink(2), station)
            assert await until(lambda: port.reads) == [downlink(2)]


def test_the_check_finds_a_local_port_that_is_taken():
    with bound("127.0.0.1") as holder:
        url = f"udp://127.0.0.2:5000?local={holder.getsockname()[1]}"
        assert "is taken by" in try_endpoint(parse_endpoint(url))
    assert try_endpoint(parse_endpoint(url)) is None


async def test_a_broadcast_address_is_sent_to_and_whoever_answers_is_heard():
    with bound("127.255.255.255") as ear, bound("127.0.0.2") as mouth:
        port = WatchedPort(f"udp://127.255.255.255:{ear.getsockname()[1]}")
        assert try_endpoint(port.endpoint) is None
        async with running(port.run()):
            await until(lambda: port.write(uplink(1)))
            data, station = ear.recvfrom(100)
            mouth.sendto(downlink(2), station)
            assert (data, await until(lambda: port.reads)) == (uplink(1), [downlink(2)])


async def test_a_silent_peer_is_followed_to_its_new_address(monkeypatch):
    with bound("127.0.0.2") as old, bound("127.0.0.3", old.getsockname()[1]) as new:
        answers = [old]

        async def resolve(endpoint):
            if not answers:
                raise socket.gaierror
            return [Address(socket.AF_INET, socket.SOCK_DGRAM, answers[0].getsockname())]

        monkeypatch.setattr(udp, "resolve", resolve)
        monkeypatch.setattr(udp, "LOOK_UP_AFTER_S", 0.005)
        port = WatchedPort("udp://bridge:5000")
        async with running(port.run()):
            await until(lambda: port.is_open)
            answers.clear()
            await asyncio.sleep(0.05)
            assert port.states == [(True, "open")]
            answers.append(new)
            await until(lambda: len(port.states) == 3)
            port.write(uplink(1))
            assert new.recv(100) == uplink(1)


async def test_waiting_datagrams_are_joined_in_order_but_never_across_senders():
    listener = await udp.listen(parse_endpoint(f"udp-listen://127.0.0.1:{(port := free_port())}"))
    pieces = []

    class Console:
        def data_received(self, data):
            pieces.append((listener.host, data))

        def connection_lost(self, reason):
            pass

    sent = [(f"127.0.0.{1 + number // 10 % 2}", bytes([number])) for number in range(60)]
    with socket.socket(type=socket.SOCK_DGRAM) as one, socket.socket(type=socket.SOCK_DGRAM) as other:
        senders = {"127.0.0.1": one, "127.0.0.2": other}
        for host, sender in senders.items():
            sender.bind((host, 0))
        for host, data in sent:
            senders[host].sendto(data, ("127.0.0.1", port))
    listener.start(Console())
    await until(lambda: sum(len(data) for _, data in pieces) == len(sent))
    listener.close()
    assert [(host, bytes([each])) for host, data in pieces for each in data] == sent
