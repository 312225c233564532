import select
import socket
import struct
from unittest.mock import Mock

from groundstation.transports import port as port_module
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.supervisor import serve
from groundstation.transports.tcp import TcpConnection
from tests.support.far_ends import TcpClient, WatchedPort, connected, meet, plugged, running, until, uplink


def another_client(far):
    other = TcpClient()
    other.address = far.address
    return other


def was_hung_up_on(far):
    try:
        return far.read() == b""
    except BlockingIOError:
        return False


async def test_a_listener_serves_many_refuses_some_and_closes_all_on_stop():
    connections, receivers = [], [Mock(), None, Mock()]

    def accept(connection):
        connections.append(connection)
        return receivers[len(connections) - 1]

    first = TcpClient()
    with plugged(first), plugged(another_client(first)) as refused, plugged(another_client(first)) as third:
        async with running(serve(parse_endpoint(first.url), accept)):
            for far in (first, refused, third):
                await until(far.ready)
            await until(lambda: was_hung_up_on(refused) and len(connections) == 3)
            assert connections[0].host == "127.0.0.1"
            assert connections[0].peer == f"127.0.0.1:{first.socket.getsockname()[1]}"
            assert connections[0]._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
            assert connections[0]._socket.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
            first.unplug()
            await until(lambda: receivers[0].connection_lost.called)
            connections[2].write(b"still here")
            await until(lambda: third.received() == b"still here")
        receivers[0].connection_lost.assert_called_once_with("closed by the peer")
        receivers[2].connection_lost.assert_called_once_with("stopped")
        await until(lambda: was_hung_up_on(third))


async def test_what_a_peer_sent_is_read_though_a_write_finds_it_gone_first():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        with socket.create_connection(listener.getsockname()) as far:
            connection, receiver = TcpConnection(*listener.accept()), Mock()
            far.sendall(b"last words")
            far.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        hang_up = select.poll()
        hang_up.register(connection._socket, select.POLLHUP)
        assert hang_up.poll(30_000)
        connection.start(receiver)
        connection.write(b"telemetry")
        assert await connection.wait_closed() == "connection reset by peer"
        receiver.data_received.assert_called_once_with(b"last words")


async def test_a_taken_port_is_bound_once_it_is_free():
    far = TcpClient()
    port = WatchedPort(far.url)
    with socket.create_server(far.address) as squatter, plugged(far):
        async with running(port.run()):
            await until(lambda: port.reason == "address already in use")
            squatter.close()
            await meet(port, far)


async def test_a_talking_peer_keeps_its_place(monkeypatch):
    monkeypatch.setattr(port_module, "SILENT_AFTER_S", 3600)
    far = TcpClient()
    async with connected(far) as port:
        with plugged(another_client(far)) as newcomer:
            await until(lambda: newcomer.ready() and was_hung_up_on(newcomer))
        port.write(uplink(1))
        await until(lambda: far.received() == uplink(1))


async def test_a_silent_peer_gives_way():
    stray = TcpClient()
    port = WatchedPort(stray.url)
    with plugged(stray), plugged(another_client(stray)) as radio:
        async with running(port.run()):
            await until(lambda: stray.ready() and port.is_open)
            await meet(port, radio)
            await until(lambda: was_hung_up_on(stray))
    assert port.states[-2:] == [(False, "replaced by a new peer"), (True, "open")]
