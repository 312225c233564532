import asyncio
import contextlib
from types import SimpleNamespace

import pytest

from groundstation.transports import port as port_module
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.port import MUTE, Port
from tests.support.far_ends import running, until


@pytest.fixture
def clock(monkeypatch):
    """The port looks every millisecond, at a time that moves only when the test says."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(port_module, "MUTE_AFTER_S", 0.01)
    monkeypatch.setattr(port_module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


@contextlib.asynccontextmanager
async def bridge(**options):
    seen = SimpleNamespace(calls=[], reads=[], reasons=[])
    async with await asyncio.start_server(lambda _, writer: seen.calls.append(writer), "127.0.0.1") as server:
        endpoint = parse_endpoint(f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}")
        seen.port = Port(
            endpoint, seen.reads.append, lambda _, reason: seen.reasons.append(reason), **options
        )
        async with running(seen.port.run()):
            await until(lambda: seen.calls and seen.port.is_open)
            yield seen
        for writer in seen.calls:
            writer.close()


async def test_a_mute_peer_is_dialled_again_ever_less_often_until_it_speaks(clock):
    async def redials_after(seconds):
        before = len(seen.calls)
        clock.now += 0.8 * seconds
        await asyncio.sleep(0.02)
        assert seen.reasons.count(MUTE) == before - 1
        clock.now += 0.3 * seconds
        await until(lambda: len(seen.calls) > before and seen.port.is_open)

    async with bridge() as seen:
        await redials_after(0.01)
        await redials_after(0.02)
        clock.now += 0.03
        seen.calls[-1].write(b"alive")
        await until(lambda: seen.reads)
        await redials_after(0.01)


async def test_a_peer_that_only_listens_is_left_connected(clock):
    async with bridge(expects_data=False) as seen:
        clock.now += 1000
        await asyncio.sleep(0.05)
        assert seen.reasons == ["open"]
