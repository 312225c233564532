import asyncio
from socket import SO_RCVBUF, SOL_SOCKET

import aiohttp
import pytest

from groundstation.api.websocket import server as websocket
from tests.support.api import LIGHTS, next_of, serving, until
from tests.support.flight_line import FlightLine


async def collect(socket, topic, enough):
    items = []
    while not enough(items):
        items += (await next_of(socket, topic))[topic]
    return items


async def test_a_snapshot_then_updates_and_removals(rig):
    async with rig.websocket() as socket:
        snapshot = await socket.receive_json()
        assert snapshot["type"] == "snapshot"
        [before] = snapshot["vehicles"]
        rig.line.run(2)
        await collect(
            socket, "vehicles", lambda seen: seen and seen[-1]["latitude_deg"] != before["latitude_deg"]
        )
        rig.line.station.network.remove(1, rig.line.now)
        while not (removed := (await next_of(socket, "vehicles"))["removed"]):
            pass
        assert removed == ["1"]
        assert (await next_of(socket, "heartbeat"))["time_s"] == rig.line.now


async def test_every_state_of_a_command_is_told_and_only_to_those_who_asked():
    async with serving(FlightLine((1, 2))) as rig, rig.websocket("topics=commands&vehicles=2") as socket:
        assert "vehicles" not in await next_of(socket, "snapshot")
        await rig.command(LIGHTS, 1)
        await rig.command(LIGHTS, 2)
        rig.line.run(3)
        commands = await collect(socket, "commands", lambda seen: len(seen) >= 4)
        states = ["queued", "sent", "delivered", "confirmed"]
        assert [(each["vehicle"], each["state"]) for each in commands] == [("2", state) for state in states]


async def test_subscribing_again_and_badly(rig):
    async with rig.websocket("topics=") as socket:
        await next_of(socket, "snapshot")
        await socket.send_json({"type": "subscribe", "topics": ["weather"]})
        assert "weather" in (await next_of(socket, "error"))["detail"]
        await socket.send_json({"type": "subscribe", "topics": ["station", "vehicles"], "messages": True})
        snapshot = await next_of(socket, "snapshot")
        assert snapshot["station"]["aircraft"] == [1] and snapshot["vehicles"][0]["messages"]
        assert (await next_of(socket, "station"))["station"]["aircraft"] == [1]


async def test_frames_and_stream_bytes_come_whole_and_in_order(rig):
    async with rig.websocket("topics=frames") as frames, rig.websocket("topics=streams") as streams:
        await next_of(frames, "snapshot")
        await next_of(streams, "snapshot")
        earlier, data = len(rig.line.frames), bytes(range(256)) * 4
        rig.line.aircraft[1].send_payload(6, data)
        rig.line.run(5)
        starts = [frame.started_at for frame in rig.line.frames[earlier:]]
        seen = await collect(frames, "frames", lambda seen: len(seen) >= len(starts))
        assert [frame["started_at"] for frame in seen] == starts
        pieces = await collect(streams, "streams", lambda seen: sum(len(p["data_hex"]) for p in seen) >= 2048)
        assert "".join(piece["data_hex"] for piece in pieces) == data.hex()


async def stall(rig, socket):
    """Stop reading, and make events until the daemon's buffer for this client is full."""
    await next_of(socket, "snapshot")
    socket.get_extra_info("socket").setsockopt(SOL_SOCKET, SO_RCVBUF, 65536)
    socket._conn.transport.pause_reading()
    [subscriber] = rig.service._server._websockets._subscribers
    while subscriber.has_room:
        rig.hub.events.emit("chatter", "info", "x" * 50_000, rig.line.now)
        await asyncio.sleep(0.005)
    # The kernel may take a little more; this much fills it for certain.
    for _ in range(60):
        rig.hub.events.emit("chatter", "info", "x" * 50_000, rig.line.now)
    return subscriber


async def test_a_stalled_client_gets_the_latest_and_is_told_what_it_missed(rig):
    async with rig.websocket() as slow:
        subscriber = await stall(rig, slow)
        async with rig.websocket("topics=commands") as quick:
            await next_of(quick, "snapshot")
            for _ in range(10):
                for _ in range(60):
                    rig.line.command(LIGHTS)
                rig.line.run(3)
                await collect(quick, "commands", lambda seen: len(seen) >= 240)
        assert subscriber.transport.get_write_buffer_size() < 65 * 51_000
        slow._conn.transport.resume_reading()
        told, latitude = 0, None
        while told < 2400 or latitude != rig.hub.fleet.vehicles["1"].state["latitude_deg"]:
            message = await slow.receive_json(timeout=30)
            told += message["count"] if message["type"] == "missed" else len(message.get("commands", ()))
            latitude = message["vehicles"][0]["latitude_deg"] if "vehicles" in message else latitude
        assert told == 2400 and rig.context.counts["missed_updates"] == 2400 - 2048


async def test_a_client_that_stays_stalled_is_dropped(rig, monkeypatch):
    async with rig.websocket() as slow:
        await stall(rig, slow)
        monkeypatch.setattr(websocket, "STALLED_S", 0.05)
        await until(lambda: rig.context.counts["websockets"] == 0)


async def test_limits_on_clients_and_their_chatter():
    async with serving(max_websockets=1) as rig, rig.websocket() as socket:
        with pytest.raises(aiohttp.WSServerHandshakeError, match="429"):
            await rig.websocket()
        for _ in range(1000):
            await socket.ping()
        async for _ in socket:
            pass
        await until(lambda: rig.context.counts["websockets"] == 0)
