import errno
import itertools
import threading

import can
import pytest
from can.interfaces.virtual import VirtualBus

from groundstation.transports.can import bus as can_bus
from groundstation.transports.can import link as can_link
from tests.support.far_ends import (
    AIRCRAFT,
    LINK_ID,
    Slcan,
    VirtualCan,
    WatchedPort,
    connected,
    downlink,
    meet,
    plugged,
    running,
    until,
    uplink,
)


def cut(packet):
    return [packet[at : at + 8] for at in range(0, len(packet), 8)]


@pytest.fixture
def far():
    return VirtualCan()


@pytest.fixture
def refuse_sends(monkeypatch):
    """Makes the station's controller raise whatever `decide` returns."""

    def install(decide):
        send = VirtualBus.send

        def guarded(bus, message, timeout=None):
            if message.arbitration_id == LINK_ID and (error := decide()):
                raise error
            send(bus, message, timeout)

        monkeypatch.setattr(VirtualBus, "send", guarded)

    return install


def queue_full():
    return can.CanOperationError("Failed to transmit", errno.ENOBUFS)


async def test_identifiers_hold_the_group_and_each_packets_sender(far):
    port = WatchedPort(far.url + "?group=7")
    with plugged(far):
        async with running(port.run()):
            await until(lambda: port.is_open)
            port.write(uplink(1, 3) + downlink(1, 0, source=0x1234))
            await until(lambda: port.backlog == 0)
        frames = far.frames()
    assert [(identifier, len(data)) for identifier, data in frames] == [
        *[(0x07000000, 8), (0x07000000, 8), (0x07000000, 3)],
        *[(0x07001234, 8), (0x07001234, 8)],
    ]


async def test_interleaved_senders_are_reassembled_apart(far):
    async with connected(far) as port:
        packets = {source: downlink(source, source=source) for source in (1, 2, 3)}
        for pieces in zip(*map(cut, packets.values()), strict=True):
            for source, piece in zip(packets, pieces, strict=True):
                far.send_frame(LINK_ID | source, piece)
        await until(lambda: port.reads == list(packets.values()))


async def test_other_traffic_on_the_bus_is_ignored(far):
    async with connected(far) as port:
        for piece in cut(downlink(1)):
            far.send_frame(LINK_ID | AIRCRAFT, piece)
            far.send_frame(AIRCRAFT, b"servo")
            far.send_frame(LINK_ID | 0x10000 | AIRCRAFT, b"other")
            far.send_frame(0x123, b"short id", is_extended_id=False)
            far.send_frame(LINK_ID | AIRCRAFT, is_remote_frame=True, dlc=8)
            far.send_frame(0x04, bytes(8), is_error_frame=True)
        await until(lambda: port.reads == [downlink(1)])


async def test_a_lost_frame_costs_only_its_own_packet(far):
    async with connected(far) as port:
        far.send(downlink(1, 255)[:24])
        far.send(downlink(2, 0))
        await until(lambda: port.reads == [downlink(2, 0)])


async def test_senders_that_never_finish_are_forgotten(far, monkeypatch):
    monkeypatch.setattr(can_link, "MAX_UNFINISHED_SENDERS", 2)
    async with connected(far) as port:
        for part in (slice(8), slice(8, 16)):
            for source in (1, 2, 3) if part.start is None else (3, 2, 1):
                far.send_frame(LINK_ID | source, downlink(0, 0, source)[part])
        far.send(downlink(9))
        await until(lambda: port.reads == [downlink(0, 0, 3), downlink(0, 0, 2), downlink(9)])


async def test_a_packet_may_be_written_in_pieces_but_junk_is_refused(far):
    async with connected(far) as port:
        assert not port.write(b"no packet")
        assert all(port.write(piece) for piece in cut(uplink(1)))
        await until(lambda: far.received() == uplink(1))
        assert port.dropped == 1


async def test_a_full_transmit_queue_slows_frames_and_keeps_their_order(far, refuse_sends, monkeypatch):
    monkeypatch.setattr(can_bus, "STALE_AFTER_S", 60)
    refusals = itertools.cycle([None, queue_full(), can.CanOperationError("Transmit buffer full"), None])
    refuse_sends(lambda: next(refusals))
    async with connected(far) as port:
        assert all(port.write(uplink(number)) for number in range(10))
        await until(lambda: far.received() == b"".join(map(uplink, range(10))))
        assert (port.dropped, port.states) == (0, [(True, "open")])


async def test_what_a_stuck_bus_holds_up_is_bounded_and_expires(far, refuse_sends):
    stuck = threading.Event()
    refuse_sends(lambda: stuck.is_set() and queue_full())
    async with connected(far) as port:
        stuck.set()
        accepted = [port.write(uplink(number, 255)) for number in range(50)]
        assert not all(accepted)
        assert port.backlog <= can_bus.MAX_QUEUED
        await until(lambda: port.dropped == 50 and port.backlog == 0)
        stuck.clear()
        port.write(uplink(99))
        await until(lambda: far.received() == uplink(99))


async def test_bus_off_is_a_state_that_recovers(far):
    async with connected(far) as port:
        far.send_frame(0x40, bytes(8), is_error_frame=True)
        await until(lambda: port.states[1:] == [(False, "bus-off"), (True, "open")])
        await meet(port, far)


async def test_a_send_error_reaches_the_supervisor(far, refuse_sends):
    errors = [can.CanOperationError("Failed to transmit", errno.ENETDOWN)]
    refuse_sends(lambda: errors and errors.pop())
    async with connected(far) as port:
        port.write(uplink(1))
        await until(lambda: port.states[1:] == [(False, "the interface is down"), (True, "open")])


async def test_slcan_is_set_to_the_bit_rate_and_survives_garbage(tmp_path):
    far = Slcan(tmp_path)
    async with connected(far, "?bitrate=250000") as port:
        assert b"S5" in far.commands
        super(Slcan, far).send(b"T\xff\xfe\r")
        await until(lambda: len(port.states) == 3)
        await meet(port, far)
