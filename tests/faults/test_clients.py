"""Clients that leave, dawdle or do not read."""

import socket
from contextlib import suppress

from groundstation.piccolo.framing import StreamPacket
from tests.faults.rig import AIRCRAFT
from tests.support.console import TcpConsole, to_station
from tests.support.process import connect, wait_for

UPGRADE = (
    b"GET /api/v1/ws?topics=vehicles,streams HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\n"
    b"Upgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)


def test_clients_that_leave_while_no_aircraft_is_heard(field):
    field.start(aircraft=())
    for port, opening in ((field.console_port, b""), (field.api_port, b"GET /"), (field.api_port, UPGRADE)):
        with connect(port) as gone:
            gone.sendall(opening)
        half_closed = field.enter_context(connect(port))
        half_closed.sendall(opening)
        half_closed.shutdown(socket.SHUT_WR)
    field.assert_not_spinning()
    wait_for(lambda: not field.get("/station")["services"]["consoles"]["connected"])
    console = field.console()
    console.send(to_station("GS_VERSION"))
    console.expect("GS_VERSION")


def test_telnet_and_browsers_cannot_lock_a_console_out(field):
    field.launch()
    field.start(console="max_connections = 2")
    for opening in (b"GET / HTTP/1.1\r\n\r\n", b"\xff\xfd\x03help\r\n", b"", b""):
        field.enter_context(connect(field.console_port)).sendall(opening)

    def admitted():
        with TcpConsole(field.console_port) as console, suppress(ConnectionError):
            if console.socket.recv(1, socket.MSG_PEEK):
                field.assert_flying(console)
                return True

    wait_for(admitted)


def test_clients_that_stop_reading_cost_no_memory_and_no_other_client_a_byte(field):
    radio = field.udp(field.radio_port)
    station = field.start(link="flow_control = false")
    _, address = radio.recvfrom(4096)
    field.enter_context(connect(field.console_port))
    field.enter_context(connect(field.api_port)).sendall(UPGRADE)
    healthy = field.console()
    wait_for(lambda: len(field.get("/station")["services"]["consoles"]["connected"]) == 2)
    burst, size = StreamPacket(0xFFFE, AIRCRAFT, 0, 0, 5, 0, bytes(range(255))).encode() * 60, 255 * 60

    def pour(bursts):
        for _ in range(bursts):
            radio.sendto(burst, address)
            healthy.read_until(lambda: len(healthy.data[AIRCRAFT, 5]) >= size)
            assert healthy.data.pop((AIRCRAFT, 5)) == bytes(range(255)) * 60
            healthy.packets.clear()

    pour(100)
    station.wait_event("console_stalled")
    before = field.memory_mib()
    pour(500)  # 7 MiB
    assert field.memory_mib() - before < 5
    assert field.get("/station")["services"]["consoles"]["dropped_packets"] > 0
