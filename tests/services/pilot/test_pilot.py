import asyncio
import contextlib
import os
import socket

import pytest

from groundstation.config.pilot import PilotConfig
from groundstation.formats.pilot import crsf
from groundstation.formats.pilot.joystick import AXIS, BUTTON, EVENT, INITIAL
from groundstation.piccolo.framing import InnerParser
from groundstation.piccolo.messages import PILOT
from groundstation.services.pilot.service import PilotService
from groundstation.sim.pilot.receiver import encode_sticks, run_pilot
from groundstation.transports.endpoint import parse_endpoint
from tests.support.far_ends import free_port, running, until
from tests.support.ground import pty, texts, virtual_hub

STICKS = [1100, 1200, 1300, 1400, 1900, 1600, 1700, 1800, 1050]


class Console:
    def __init__(self, url, write, **keys):
        self.hub, self.write, self.bytes_read = virtual_hub(), write, 0
        self.service = PilotService(PilotConfig(url=url, **keys), self.hub)
        self.status = self.hub.status["pilot"]
        self.hub.port_bytes.subscribe(self._count)

    def _count(self, channel, direction, data, now):
        self.bytes_read += len(data)

    async def send(self, data, times=1, every_s=0.02):
        for _ in range(times):
            self.hub.now.time += every_s
            total = self.bytes_read + len(data)
            self.write(data)
            await until(lambda total=total: self.bytes_read == total)

    def sent(self, after_s=0):
        """What a frame would carry."""
        self.hub.now.time += after_s
        self.hub.station.tick(self.hub.now())
        packet = self.hub.station.pilot.local_packet(self.hub.now())
        return packet and PILOT.decode(*InnerParser().feed(packet)[0], uplink=True)


@contextlib.asynccontextmanager
async def receiver(format, **keys):
    address = "127.0.0.1", free_port()
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        url = f"udp-listen://127.0.0.1:{address[1]}"
        console = Console(url, lambda data: sock.sendto(data, address), format=format, **keys)
        async with running(console.service.run()):
            await until(lambda: console.status()["open"])
            yield console


@pytest.mark.parametrize("format", ["crsf", "sbus"])
async def test_the_default_mapping_leaves_the_engine_on_and_the_parachute_stowed(format):
    async with receiver(format) as console:
        await console.send(encode_sticks(format, STICKS), times=6)
        assert list(console.sent().values())[1:] == [1100, 1200, 1300, 1400, 1500, True, 1000, 1000, True]


async def test_mapping_and_reversal():
    keys = {"aileron_channel": 2, "elevator_channel": 1, "flap_channel": 6, "brakes_channel": 7}
    keys |= {"parachute_channel": 8, "ignition_channel": 9, "reversed": ("elevator", "manual")}
    async with receiver("crsf", **keys) as console:
        await console.send(encode_sticks("crsf", STICKS), times=6)
        assert list(console.sent().values())[1:] == [1200, 1900, 1300, 1400, 1600, False, 1700, 1800, False]


@pytest.mark.parametrize(("pulse_us", "manual"), [(1500, False), (1501, True)])
async def test_manual_is_above_1500(pulse_us, manual):
    async with receiver("crsf") as console:
        await console.send(encode_sticks("crsf", [1500] * 4 + [pulse_us]), times=6)
        assert console.sent()["manual"] is manual


async def test_the_crossfire_capture(shared_data):
    lines = (shared_data / "rc/px4-crsf_rc_channels-excerpt.txt").read_text().splitlines()
    async with receiver("crsf") as console:
        await console.send(encode_sticks("crsf", STICKS), times=6)
        before = console.status()["samples"]
        for kind, *words in (line.replace(",", " ").split() for line in lines):
            numbers = [int(word, 16) for word in words]
            if kind == "INPUT":
                await console.send(bytes(numbers), every_s=0.007)
            else:
                assert list(console.status()["channels_us"].values()) == pytest.approx(numbers, abs=1)
        assert console.status()["samples"] - before == 9


async def test_only_the_newest_of_a_read_counts():
    async with receiver("crsf") as console:
        await console.send(encode_sticks("crsf", STICKS), times=6)
        await console.send(encode_sticks("crsf", STICKS) * 200 + encode_sticks("crsf", [1750]))
        assert console.sent()["aileron_us"] == 1750


@pytest.mark.parametrize(
    "other",
    [
        encode_sticks("crsf", STICKS)[:-1] + b"?",
        crsf.encode_frame(0x14, bytes(22)),
        crsf.encode_frame(0x16, b""),
    ],
    ids=["bad checksum", "link statistics", "short"],
)
async def test_sending_stops_250_ms_after_the_last_good_sample(other):
    async with receiver("crsf") as console:
        await console.send(encode_sticks("crsf", STICKS), times=6)
        await console.send(other, times=12)
        assert console.sent() is not None
        assert console.sent(after_s=0.02) is None
        assert len(texts(console.hub.events, "pilot_lost")) == 1


@pytest.mark.parametrize("format", ["crsf", "sbus"])
async def test_a_backlog_read_after_a_stall_is_not_fresh(format):
    frame = encode_sticks(format, STICKS)
    async with receiver(format) as console:
        await console.send(frame, times=6)
        assert console.sent(after_s=2) is None
        await console.send(frame * 4, times=40, every_s=0.001)
        await console.send(frame * 4, every_s=0.08)  # the station stalls again, half way through
        assert console.sent() is None
        assert console.status()["late_samples"] >= 41
        await console.send(frame, times=4)
        assert console.sent() is not None


async def test_a_slow_but_steady_receiver_is_live():
    async with receiver("crsf") as console:
        await console.send(encode_sticks("crsf", STICKS), times=5, every_s=0.1)
        assert console.sent(after_s=0.1) is not None


async def test_the_failsafe_flag_stops_sending_at_once():
    frame = encode_sticks("sbus", STICKS)
    async with receiver("sbus") as console:
        await console.send(frame, times=6)
        await console.send(frame[:23] + b"\x08\x00", times=2)
        assert console.sent() is None
        assert "failsafe" in texts(console.hub.events, "pilot_lost")[0]
        await console.send(frame, times=2)
        assert console.sent() is not None


async def test_frames_that_the_receiver_lost_are_no_sign_of_life():
    frame = encode_sticks("sbus", STICKS)
    async with receiver("sbus") as console:
        await console.send(frame, times=6)
        await console.send(frame[:23] + b"\x04\x00", times=14)
        assert console.sent() is None


async def test_sbus_on_a_serial_port():
    with pty() as (url, far):
        console = Console(url, lambda data: os.write(far, data), format="sbus")
        async with running(console.service.run()):
            await until(lambda: console.status()["open"])
            await console.send(encode_sticks("sbus", STICKS), times=6)
            assert console.sent()["throttle_us"] == 1300


@pytest.mark.parametrize("format", ["crsf", "sbus"])
async def test_the_simulated_pilot(format):
    port = free_port()
    console = Console(f"udp-listen://127.0.0.1:{port}", None, format=format)
    sticks = run_pilot(parse_endpoint(f"udp://127.0.0.1:{port}"), format, manual=lambda _: True)
    async with running(console.service.run()), running(sticks):
        assert (await until(lambda: console.bytes_read and console.sent(after_s=0.001)))["manual"]


@contextlib.asynccontextmanager
async def joystick(path, **keys):
    console = Console(f"joystick://{path}", None, format="joystick", **keys)
    async with running(console.service.run()):
        await until(lambda: console.status()["reason"] == "no such device")
        os.mkfifo(path)
        yield console


@contextlib.contextmanager
def plugged(path):
    with open(path, "r+b", buffering=0) as device:
        for number, value in enumerate([-32767, 32767, 0, 16384]):
            device.write(EVENT.pack(0, value, AXIS | INITIAL, number))
        device.write(EVENT.pack(0, 0, BUTTON | INITIAL, 0))
        yield device


async def test_a_held_joystick_is_live_and_an_unplugged_one_is_not(tmp_path):
    async with joystick(tmp_path / "js0", manual_channel=17) as console:
        with plugged(tmp_path / "js0") as device:
            assert list((await until(console.sent)).values())[1:7] == [1000, 2000, 1500, 1750, 1500, False]
            device.write(EVENT.pack(0, 1, BUTTON, 0))
            await until(lambda: console.sent()["manual"])
            assert console.sent(after_s=60) is None
            await until(console.sent)
        await until(lambda: console.status()["reason"] == "unplugged")
        assert console.sent(after_s=0.3) is None
        await asyncio.sleep(0.1)
        assert console.sent() is None
        with plugged(tmp_path / "js0"):
            assert (await until(console.sent))["manual"] is False


async def test_a_joystick_that_lacks_a_mapped_channel_sends_nothing_and_says_why(tmp_path):
    async with joystick(tmp_path / "js0") as console:
        with plugged(tmp_path / "js0"):
            [warning] = await until(lambda: texts(console.hub.events, "pilot_channel_missing"))
            assert "manual_channel" in warning
            assert console.sent() is None


@pytest.mark.parametrize("format", ["crsf", "sbus"])
@pytest.mark.parametrize(("usual_us", "stray_us"), [(982, 1622), (1900, 1260)])
async def test_no_switch_is_thrown_on_the_word_of_one_frame(format, usual_us, stray_us):
    usual, stray = (encode_sticks(format, [1500] * 4 + [each] * 3) for each in (usual_us, stray_us))

    def switches():
        sent = console.sent()
        return sent and (sent["manual"], sent["ignition"], sent["parachute_us"] > 1500)

    async with receiver(format, ignition_channel=6, parachute_channel=7) as console:
        seen = set()
        for frame in [stray, *[usual] * 6, stray, *[usual] * 3]:
            await console.send(frame)
            seen.add(switches())
        assert seen == {None, (usual_us > 1500,) * 3}
        await console.send(stray * 3)
        assert switches() == (stray_us > 1500,) * 3
