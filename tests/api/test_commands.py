import asyncio
import json

import pytest

from groundstation.api import idempotency
from groundstation.core.commands.log import QueueFull
from tests.support.api import BEARER, LIGHTS, TOKEN, serving, until
from tests.support.flight_line import numbered


async def test_a_command_is_followed_to_its_answer(rig):
    reply = await rig.command(LIGHTS)
    assert (reply.status, reply.body["state"], reply.body["source"]) == (202, "queued", "api 127.0.0.1")
    rig.line.run(3)
    command = await rig.get(reply.headers["Location"].removeprefix("/api/v1"))
    assert (command["state"], command["answer"]["lights_on"]) == ("confirmed", True)
    assert await rig.get("/commands?vehicle=1") == [command]
    assert await rig.get("/commands?vehicle=2") == []


async def test_a_hazard_waits_for_confirmation(rig):
    kill = {"type": "ENGINE_KILL", "kill": True}
    reply = await rig.command(kill)
    assert (reply.status, reply.body["code"]) == (428, "needs-confirmation")
    assert reply.headers["Content-Type"] == "application/problem+json"
    assert (await rig.command(kill | {"confirm": "true"})).status == 422
    rig.line.run(1)
    assert not rig.line.executed()
    assert (await rig.command(kill | {"confirm": True})).status == 202
    rig.line.run(1)
    assert len(rig.line.executed("ENGINE_KILL")) == 1


async def test_warnings_come_with_the_command(rig):
    assert "off line" in (await rig.command({"type": "RADIO_SETTINGS", "confirm": True})).body["warnings"][0]


async def test_a_track_into_a_known_landing_plan_waits_for_confirmation(rig):
    rig.line.run(3)
    landing = [each for each in (await rig.get("/vehicles/1/plan"))["waypoints"] if 90 <= each["index"] <= 95]
    track = {
        "type": "TRACK",
        "waypoint": next(each["index"] for each in landing if not each["landing_point"]),
    }
    assert "to land on" in (await rig.command(track)).body["detail"]
    assert (await rig.command(track | {"confirm": True})).status == 202
    assert (await rig.command({"type": "TRACK", "waypoint": 1})).status == 202


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ('{"type": "LIGHTS_CMD", "enable": true, "enable": false}', 400, "twice"),
        ('{"type": "LIGHTS_CMD", "enable": true, "colour": 1}', 422, "colour"),
        ('{"type": "LIGHTS_CMD", "enable": true, "ttl_s": NaN}', 400, "JSON"),
        ('{"type": "LIGHTS_CMD", "enable": true, "ttl_s": 1e999}', 400, "JSON"),
        ('{"type": "LIGHTS_CMD", "enable": true, "ttl_s": 0}', 422, "ttl_s"),
        ('{"type": "TRACK", "waypoint": 100}', 422, "waypoint"),
        ('{"type": ["ABORT"]}', 422, "type"),
        ('{"type": "\\ud800"}', 400, "JSON"),
        ('{"type": "AIR_DATA_ZERO", "altitude_m": 0, "confirm": true}', 409, "in flight"),
        ("[1]", 422, "object"),
        ("[" * 10_000, 400, "nested"),
        (" " * 20_000, 413, "larger"),
    ],
    ids=lambda value: str(value)[-24:].strip(),
)
async def test_a_bad_body_is_refused_with_its_cause(rig, body, status, words):
    reply = await rig.call("POST", "/vehicles/1/commands", data=body)
    assert (reply.status, reply.body["status"]) == (status, status)
    assert words in reply.body["detail"]
    assert not rig.line.station.commands.recent(1)


async def test_other_vehicles_take_no_commands(rig):
    rig.hub.fleet.add("copter", "frsky")
    reply = await rig.command(LIGHTS, "copter")
    assert reply.status == 409 and "read-only" in reply.body["detail"]
    assert (await rig.command(LIGHTS, 2)).status == 404


async def test_a_full_queue_says_so_and_still_takes_an_abort(rig):
    with pytest.raises(QueueFull):
        while True:
            rig.line.command(LIGHTS)
    reply = await rig.command(LIGHTS)
    assert (reply.status, reply.body["code"], reply.headers["Retry-After"]) == (429, "queue-full", "1")
    assert (await rig.command({"type": "ABORT", "confirm": True})).status == 202


async def test_time_spent_arriving_counts_against_the_ttl(rig):
    reader, writer = await rig.raw()
    body = json.dumps(LIGHTS)
    writer.write(
        f"POST /api/v1/vehicles/1/commands HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n"
        f"Authorization: Bearer {TOKEN}\r\nContent-Length: {len(body)}\r\n\r\n".encode()
    )
    await until(lambda: rig.context.counts["requests"])
    rig.line.run(6)
    writer.write(body.encode())
    command = json.loads((await reader.read()).partition(b"\r\n\r\n")[2])
    writer.close()
    rig.line.run(2)
    assert (await rig.get(f"/commands/{command['id']}"))["state"] == "expired"
    assert not rig.line.executed()


async def test_idle_time_on_a_kept_connection_does_not(rig):
    await rig.command(numbered(1))
    rig.line.run(20)
    await rig.command(numbered(2))
    rig.line.run(1)
    assert len(rig.line.executed("DESCRIPTION")) == 2


async def test_requests_with_one_key_are_one_command(tmp_path):
    async with serving(state_dir=tmp_path) as rig:
        replies = await asyncio.gather(*(rig.command(LIGHTS, key="k") for _ in range(5)))
        rig.line.run(3)
        again = await rig.command(LIGHTS, key="k")
        assert {reply.body["id"] for reply in replies} == {again.body["id"]}
        assert again.body["state"] == "confirmed"
        assert (await rig.command(LIGHTS | {"enable": False}, key="k")).body["code"] == "key-reused"
        rig.line.run(1)
        assert len(rig.line.executed()) == 1


async def test_a_refused_request_does_not_spend_its_key(rig):
    assert (await rig.command({"type": "LAND_NOW"}, key="k")).status == 428
    assert (await rig.command({"type": "LAND_NOW", "confirm": True}, key="k")).status == 202


async def test_a_key_from_before_a_restart_is_refused_for_a_while(tmp_path, monkeypatch):
    monkeypatch.setattr(idempotency, "WRITE_WAIT_S", 30)
    async with serving(state_dir=tmp_path) as rig:
        for key in "ab":
            await rig.command(LIGHTS, key=key)
    async with serving(state_dir=tmp_path) as rig:
        assert (await rig.command(LIGHTS, key="c")).status == 202
    async with serving(state_dir=tmp_path) as rig:
        for key in "abc":
            assert (await rig.command(LIGHTS, key=key)).body["code"] == "key-from-earlier-run"
        monkeypatch.setattr(idempotency, "EARLIER_RUN_S", 0)
        assert (await rig.command(LIGHTS, key="a")).status == 202


async def test_a_failing_disk_stops_no_command(tmp_path):
    async with serving(state_dir=tmp_path / "gone") as rig:
        assert (await rig.command(LIGHTS, key="k")).status == 202


async def test_stream_bytes_go_up_whole(rig):
    data = bytes(range(256)) * 16
    reply = await rig.call("POST", "/vehicles/1/streams/payload", data=data)
    assert (reply.status, reply.body) == (202, {"queued_bytes": 4096})
    assert (await rig.call("POST", "/vehicles/1/streams/payload", data=b"x")).status == 429
    assert (await rig.call("POST", "/vehicles/1/streams/autopilot", data=b"x", headers=BEARER)).status == 404
    rig.line.run(10)
    assert rig.line.payload_aboard(6) == data
