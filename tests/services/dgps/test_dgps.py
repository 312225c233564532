import asyncio
import contextlib
import io
import os
import socket
from datetime import UTC, datetime

import pytest
from pyubx2 import GET, SET, UBXMessage, UBXReader

from groundstation.config.dgps import DgpsConfig
from groundstation.services.dgps import service as dgps
from groundstation.services.dgps import ublox
from groundstation.services.dgps.service import DgpsService
from groundstation.sim.dgps import base_station
from tests.support.far_ends import free_port, running, until
from tests.support.ground import epoch, pty, rtcm2_stream, rtcm3_message, texts, virtual_hub

WHEN = datetime(2024, 1, 7, 12, tzinfo=UTC)
CORRECTIONS = base_station.reference_message() + base_station.observations(WHEN)
SURVEY = {
    "type": "DGPS_POSITION",
    "latitude_deg": 45.7,
    "longitude_deg": -121.5,
    "height_m": 129,
    "enable": True,
}


class Bench:
    """A base receiver on a serial port, and the station on a clock that the test moves."""

    def __init__(self, url, far, keys):
        self.hub, self._far, self._commands = virtual_hub(), far, b""
        self.base, self.events = self.hub.station.base, self.hub.events
        self.service = DgpsService(DgpsConfig(url=url, **keys), self.hub)
        self.status = self.hub.status["dgps"]

    async def send(self, data, messages=0):
        total = self.status()["messages"] + messages
        os.write(self._far, data)
        await until(lambda: self.status()["messages"] == total)

    def broadcast(self):
        return self.hub.station.links["radio"].corrections.take(10**6, self.hub.now())

    def commands(self):
        with contextlib.suppress(BlockingIOError):
            self._commands += os.read(self._far, 4096)
        reader = UBXReader(io.BytesIO(self._commands), msgmode=SET, quitonerror=0)
        return [parsed for _, parsed in reader if parsed.identity == "CFG-VALSET"]


@contextlib.asynccontextmanager
async def bench(**keys):
    with pty() as (url, far):
        bench = Bench(url, far, keys)
        async with running(bench.service.run()):
            await until(lambda: bench.status()["open"])
            yield bench


def answer(name):
    return UBXMessage("ACK", name, GET, clsID=6, msgID=0x8A).serialize()


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(dgps, "WATCH_INTERVAL_S", 0.01)


async def test_only_whole_corrections_are_broadcast_and_nmea_gives_the_position():
    older = b"".join(rtcm2_stream(2))
    async with bench() as b:
        await b.send(
            b"\x01junk" + CORRECTIONS[:-1] + b"?" + answer("ACK-ACK") + base_station.epoch(WHEN) + older, 5
        )
        assert b.broadcast() == base_station.reference_message() + CORRECTIONS + older
        assert b.base.snapshot(b.hub.now())["latitude_deg"] == 45.7
        assert b.status()["bad_frames"] == 1


async def test_a_false_header_does_not_hold_corrections_back():
    async with bench() as b:
        await b.send(b"\xd3\x03\xff" + CORRECTIONS, 2)
        assert b.broadcast() == CORRECTIONS


@pytest.mark.parametrize("keys", [{"message_types": (1074,)}, {"exclude_types": (1005,)}])
async def test_filtering_by_type(keys):
    async with bench(**keys) as b:
        await b.send(CORRECTIONS, 2)
        assert (b.broadcast(), b.status()["filtered"]) == (base_station.observations(WHEN), 1)


async def test_dgps_position_switches_the_broadcast():
    async with bench() as b:
        await b.send(CORRECTIONS, 2)
        b.base.set_position(SURVEY | {"enable": False}, b.hub.now())
        await b.send(CORRECTIONS, 2)
        assert b.broadcast() == b""
        b.base.set_position(SURVEY, b.hub.now())
        await b.send(CORRECTIONS, 2)
        assert b.broadcast() == CORRECTIONS
        assert not texts(b.events, "base_position_mismatch")


async def test_a_base_elsewhere_raises_a_warning():
    async with bench() as b:
        b.base.set_position(SURVEY | {"height_m": 150}, b.hub.now())
        await b.send(CORRECTIONS, 2)
        assert "21.0 m" in texts(b.events, "base_position_mismatch")[0]


async def test_age_rate_and_silence():
    async with bench(max_age_s=20) as b:
        assert b.status()["age_s"] is None
        for _ in range(3):
            await b.send(rtcm3_message(1074, 200), 1)
            b.hub.now.time += 1
        assert (b.status()["age_s"], b.status()["bytes_per_s_by_type"]) == (1, {"1074": 200})
        b.hub.now.time += 10
        await until(lambda: texts(b.events, "corrections_lost"))
        assert b.broadcast() == rtcm3_message(1074, 200)


async def test_a_feed_too_rich_warns_once_and_says_what_to_turn_off():
    async with bench() as b:
        for second in range(6):
            await b.send(b"".join(epoch(second, {1077: 700, 1087: 500, 1127: 900})), 3)
            b.hub.now.time += 1
            await asyncio.sleep(0.02)
        [warning] = await until(lambda: texts(b.events, "corrections_too_rich"))
        assert "2100 bytes/s" in warning
        assert "turn off types 1127 at" in warning
        assert b.status()["links"]["radio"]["overloaded"]


async def test_a_flood_is_shed_and_counted():
    port, hub = free_port(), virtual_hub()
    service = DgpsService(DgpsConfig(url=f"tcp-listen://127.0.0.1:{port}"), hub)
    async with running(service.run()):
        await until(lambda: "waiting" in service.status()["reason"])
        _, writer = await asyncio.open_connection("127.0.0.1", port)
        writer.write(bytes(2_000_000) + CORRECTIONS)
        await until(lambda: service.status()["messages"] == 2)
        writer.close()
        assert service.status()["overrun_bytes"] > 0


async def test_a_second_receiver_gives_the_position():
    port = free_port()
    async with bench(
        gps_url=f"udp-listen://127.0.0.1:{port}", latitude_deg=1, longitude_deg=2, height_m=3
    ) as b:
        await b.send(base_station.epoch(WHEN), 2)
        assert b.base.snapshot(b.hub.now())["source"] == "configured"
        with socket.socket(type=socket.SOCK_DGRAM) as sock:
            await until(
                lambda: (
                    sock.sendto(base_station.sentences(WHEN), ("127.0.0.1", port))
                    and b.base.snapshot(b.hub.now())["source"] == "gps"
                )
            )


async def test_a_ublox_base_is_fixed_and_fixed_again_when_it_strays(monkeypatch):
    monkeypatch.setattr(ublox, "RETRY_S", 0.02)
    monkeypatch.setattr(ublox, "ANSWER_S", 60)
    async with bench(receiver="ublox") as b:
        b.base.set_position(SURVEY | {"height_m": 140}, b.hub.now())
        [command] = await until(b.commands)
        assert (command.CFG_TMODE_MODE, command.CFG_TMODE_LAT, command.CFG_TMODE_HEIGHT) == (
            2,
            457000000,
            14000,
        )
        await b.send(answer("ACK-NAK") + answer("ACK-ACK"))
        await until(lambda: b.status()["receiver"] == "fixed")
        await asyncio.sleep(0.1)
        assert len(b.commands()) == 1
        await b.send(CORRECTIONS, 2)
        await until(lambda: len(b.commands()) == 2)


async def test_a_silent_or_refusing_ublox_raises_a_warning(monkeypatch):
    monkeypatch.setattr(ublox, "RETRY_S", 0.01)
    monkeypatch.setattr(ublox, "ANSWER_S", 0.1)
    async with bench(receiver="ublox") as b:
        b.base.set_position(SURVEY, b.hub.now())
        await until(lambda: b.status()["receiver"] == "silent")
        async with asyncio.timeout(30):
            while b.status()["receiver"] != "refused":
                await b.send(answer("ACK-NAK"))
                await asyncio.sleep(0.02)
        silent, refused = texts(b.events, "base_not_fixed")
        assert "did not answer" in silent and "refused" in refused


async def test_yesterdays_position_is_not_sent_to_a_base_that_has_moved():
    async with bench(receiver="ublox") as b:
        b.base.set_position(SURVEY | {"latitude_deg": 45.205}, b.hub.now(), is_restored=True)
        await until(lambda: b.status()["receiver"] == "held")
        await b.send(base_station.epoch(WHEN), 2)
        await asyncio.sleep(0.05)
        assert "55.0 km" in texts(b.events, "base_moved")[0]
        assert (b.commands(), b.broadcast(), b.status()["broadcasting"]) == ([], b"", False)
        b.base.set_position(SURVEY, b.hub.now())
        [command] = await until(b.commands)
        await b.send(CORRECTIONS, 2)
        assert (command.CFG_TMODE_LAT, b.broadcast()) == (457000000, CORRECTIONS)


async def test_a_restored_position_is_sent_once_the_gps_bears_it_out(monkeypatch):
    monkeypatch.setattr(ublox, "RETRY_S", 0.02)
    async with bench(receiver="ublox") as b:
        b.base.set_position(SURVEY, b.hub.now(), is_restored=True)
        await until(lambda: texts(b.events, "base_not_fixed"))
        await asyncio.sleep(0.1)
        [warning] = texts(b.events, "base_not_fixed")
        assert "no position to compare" in warning and b.commands() == []
        await b.send(base_station.sentences(WHEN))
        assert (await until(b.commands))[0].CFG_TMODE_LAT == 457000000


async def test_a_filter_that_takes_the_closing_message_leaves_the_epoch_closed():
    async with bench(exclude_types=(1127,)) as b:
        await b.send(b"".join(epoch(0, {1077: 60, 1087: 60, 1127: 60})), 3)
        assert b.broadcast() == b"".join(epoch(0, {1077: 60, 1087: 60}))


async def test_a_receiver_is_not_commanded_unless_named():
    async with bench() as b:
        b.base.set_position(SURVEY, b.hub.now())
        await b.send(CORRECTIONS, 2)
        await asyncio.sleep(0.1)
        assert b.commands() == []
