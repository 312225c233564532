"""What every transport promises, whatever it runs over."""

import asyncio
import os

import pytest
from structlog.testing import capture_logs

from groundstation.piccolo.framing import StreamParser
from groundstation.transports.connection import MAX_READ
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.port import Port
from groundstation.transports.supervisor import serve
from tests.support import far_ends
from tests.support.far_ends import WatchedPort, connected, downlink, meet, plugged, running, until, uplink

VCAN = pytest.param(far_ends.Vcan, marks=pytest.mark.socketcan)
STREAMS = [far_ends.Pty, far_ends.TcpServer, far_ends.TcpClient]
CAN_VANISH = [*STREAMS, far_ends.Slcan, VCAN]
ALL = [*CAN_VANISH, far_ends.UdpServer, far_ends.UdpClient, far_ends.VirtualCan]


def over(kinds):
    return pytest.mark.parametrize("far", kinds, indirect=True)


@pytest.fixture
def far(request, tmp_path):
    far = request.param(tmp_path)
    yield far
    far.unplug()


@over(ALL)
async def test_packets_arrive_whole_and_in_order_both_ways(far):
    async with connected(far) as port:
        up = down = b""
        for number, size in enumerate([0, 1, 7, 8, 9, 100, 255, 0]):
            assert port.write(uplink(number, size))
            far.send(downlink(number, size))
            up, down = up + uplink(number, size), down + downlink(number, size)
        await until(lambda: len(far.received()) >= len(up) and len(port.received) >= len(down))
        assert (far.received(), port.received) == (up, down)
        await until(lambda: port.backlog == 0)
        assert port.dropped == 0


@over(ALL)
async def test_what_is_written_while_closed_is_counted_and_never_sent_later(far):
    port = WatchedPort(far.url)
    assert not port.write(uplink(1))
    assert port.dropped == 1
    with plugged(far):
        async with running(port.run()):
            await meet(port, far)
            port.write(uplink(2))
            await until(lambda: len(far.received()) >= len(uplink(2)))
            assert far.received() == uplink(2)
    assert not port.is_open
    assert not port.write(uplink(3))


@over(ALL)
async def test_the_last_frame_leaves_before_a_stop(far):
    port = WatchedPort(far.url)
    with plugged(far):
        async with running(port.run()):
            await meet(port, far)
            port.write(uplink(1))
        await until(lambda: far.received() == uplink(1))


@over(ALL)
async def test_stopping_frees_every_descriptor(far):
    before = set(os.listdir("/proc/self/fd"))
    async with connected(far):
        pass
    await until(lambda: len(os.listdir("/proc/self/fd")) <= len(before))


@over(CAN_VANISH)
async def test_absent_at_start_then_unplugged_then_back(far):
    port = WatchedPort(far.url)
    async with running(port.run()):
        await until(lambda: port.states)
        assert not port.is_open
        for _ in range(2):
            far.plug()
            await meet(port, far)
            far.unplug()
            await until(lambda: not port.is_open)
            assert not port.write(uplink(1))
    assert [is_open for is_open, _ in port.states].count(True) == 2


@over(ALL)
async def test_the_loop_rests_once_the_far_end_has_gone(far, monkeypatch):
    async with connected(far) as port:
        far.unplug()
        port.write(uplink(1))
        turns, selector = [], asyncio.get_running_loop()._selector
        select = selector.select
        monkeypatch.setattr(selector, "select", lambda timeout: turns.append(1) or select(timeout))
        await asyncio.sleep(0.3)
        assert len(turns) < 60


@over(ALL)
async def test_a_receiver_that_raises_is_logged_once_and_keeps_its_connection(far):
    class Faulty(WatchedPort):
        def _keep(self, data):
            super()._keep(data)
            raise KeyError("bug")

    port = Faulty(far.url)
    with plugged(far), capture_logs() as logs:
        async with running(port.run()):
            await meet(port, far)
            far.send(downlink(1))
            await until(lambda: port.received == downlink(1))
            assert port.is_open
    assert [entry["event"] for entry in logs].count("receiver failed") == 1


@over(ALL)
async def test_pausing_holds_data_back_without_losing_it(far):
    class Paused:
        def __init__(self):
            self.connection, self.received, self.losses = None, b"", []

        def accept(self, connection):
            self.connection = connection
            return self

        def data_received(self, data):
            self.received += data

        def connection_lost(self, reason):
            self.losses.append(reason)

    receiver = Paused()
    with plugged(far):
        async with running(serve(parse_endpoint(far.url), receiver.accept)):
            connection = await until(lambda: far.ready() and receiver.connection)
            connection.pause_reading()
            if connection.write(uplink(0)):
                await until(far.received)
            far.send(downlink(1))
            await asyncio.sleep(0.05)
            assert receiver.received == b""
            connection.resume_reading()
            await until(lambda: receiver.received == downlink(1))
    assert receiver.losses == ["stopped"]


@over(STREAMS)
async def test_a_stalled_peer_loses_whole_packets_and_each_is_counted(far):
    async with connected(far) as port:
        accepted = []
        for number in range(60_000):
            if port.write(uplink(number, 255)):
                accepted.append(number)
            if port.dropped == 100:
                break
            await asyncio.sleep(0)
        assert port.dropped == 100 == number + 1 - len(accepted)
        assert 0 < port.backlog < 128 * 1024
        await until(lambda: len(far.received()) == len(accepted) * len(uplink(0, 255)))
        assert [packet.sequence for packet in StreamParser().feed(far.received())] == accepted
        await until(lambda: port.backlog == 0)


@over([far_ends.TcpServer, far_ends.TcpClient, far_ends.UdpServer, far_ends.UdpClient])
async def test_a_flood_is_handed_over_in_small_portions(far):
    async with connected(far) as port:
        for _ in range(12):
            far.send(bytes(4096))
        while len(port.received) < 12 * 4096:
            before = len(port.received)
            await asyncio.sleep(0)
            assert len(port.received) - before <= MAX_READ


async def test_an_endpoint_that_carries_no_byte_stream_is_refused():
    with pytest.raises(ValueError, match="use one of serial"):
        await Port(parse_endpoint("joystick:///dev/input/js0"), print).run()
