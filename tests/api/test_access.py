import asyncio
import base64
import logging

import aiohttp
import pytest

from groundstation.api import access, connections, parsing
from tests.support.api import BEARER, LIGHTS, TOKEN, changes, next_of, serving, until

ABORT = {"type": "ABORT", "confirm": True}


@pytest.mark.parametrize("header", [None, "Bearer wrong", f"Basic {TOKEN}", f"Bearer {TOKEN}x", "Bearer é"])
async def test_every_change_needs_the_token(rig, header):
    for method, path in changes():
        reply = await rig.call(method, path, LIGHTS, {"Authorization": header} if header else {})
        assert (reply.status, reply.headers["WWW-Authenticate"]) == (401, "Bearer"), path


async def test_beyond_loopback_reading_needs_it_too():
    async with serving(pretend_listen="0.0.0.0:8080") as rig:
        for path in ("/vehicles", "/station", "/metrics", "/openapi.json", "/ws", "/vehicles/1/plan"):
            assert (await rig.call("GET", path, headers={})).status == 401
        assert (await rig.call("GET", "/healthz", headers={})).status == 200
        for host in ("localhost:18080", "192.168.1.20:8080"):
            assert (await rig.call("GET", "/vehicles", headers=BEARER | {"Host": host})).status == 200
        encoded = base64.urlsafe_b64encode(TOKEN.encode()).decode().rstrip("=")
        async with rig.websocket(protocols=["groundstation", f"bearer.{encoded}"]) as socket:
            assert socket.protocol == "groundstation"
            assert (await next_of(socket, "snapshot"))["vehicles"]
        with pytest.raises(aiohttp.WSServerHandshakeError, match="401"):
            await rig.websocket(protocols=["groundstation", "bearer.d3Jvbmc"])


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9"}, 202),
        ({"Host": "[::1]:8080"}, 202),
        ({"Host": "Station.LAN", "Origin": "https://station.lan"}, 202),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example", "Origin": "http://localhost.other.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Host": "localhost:8080", "Origin": "http://localhost:3000"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
async def test_host_and_origin(headers, status):
    async with serving(allowed_hosts=("station.lan",)) as rig:
        assert (await rig.call("POST", "/vehicles/1/commands", LIGHTS, BEARER | headers)).status == status


async def test_a_page_from_elsewhere_gets_no_websocket(rig):
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        await rig.websocket(origin="http://other.example")


async def test_the_rate_limit_spares_token_holders_and_always_an_abort(rig, monkeypatch):
    monkeypatch.setattr(access, "REQUESTS_PER_S", 0)
    monkeypatch.setattr(access, "BURST", 2)
    assert [(await rig.call("GET", "/vehicles", headers={})).status for _ in range(3)] == [200, 200, 429]
    assert [(await rig.command(LIGHTS)).status for _ in range(3)] == [202, 202, 429]
    assert (await rig.command(ABORT)).status == 202
    assert (await rig.call("POST", "/vehicles/1/commands", ABORT, {})).status == 429


async def test_idle_connections_give_way(rig, monkeypatch):
    monkeypatch.setattr(connections, "MAX_CONNECTIONS", 5)
    async with rig.websocket() as socket:
        idlers = [await rig.raw() for _ in range(12)]
        assert (await rig.command(ABORT)).status == 202
        assert await idlers[0][0].read() == b""
        await until(lambda: rig.context.counts["connections"] <= 5)
        assert (await next_of(socket, "commands"))["commands"][0]["type"] == "ABORT"
    for _, writer in idlers:
        writer.close()


async def test_a_dawdling_request_is_cut_off(rig, monkeypatch):
    monkeypatch.setattr(parsing, "BODY_DEADLINE_S", 0.05)
    reader, writer = await rig.raw()
    writer.write(
        f"PATCH /api/v1/station HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}\r\n"
        "Content-Length: 9\r\n\r\n{".encode()
    )
    assert b" 408 " in await reader.readline()
    writer.close()
    monkeypatch.setattr(connections, "HEADER_DEADLINE_S", 0.05)
    reader, writer = await rig.raw()
    writer.write(b"GET /healthz HTTP/1.1\r\nHo")
    await asyncio.wait_for(asyncio.gather(reader.read(), return_exceptions=True), 30)
    assert reader.at_eof() or reader.exception()
    writer.close()


async def test_a_body_without_a_length_is_bounded_too(rig):
    async def chunks():
        for _ in range(5):
            yield b" " * 4096

    assert (await rig.call("PATCH", "/station", data=chunks())).status == 413


async def test_a_broken_request_neither_echoes_nor_logs_the_token(rig, caplog):
    caplog.set_level(logging.DEBUG)
    reader, writer = await rig.raw()
    writer.write(f"GET /healthz HTTP/1.1\r\nAuthorization : Bearer {TOKEN}\r\n\r\n".encode())
    answer = (await reader.read()).decode()
    writer.close()
    assert " 400 " in answer and "application/problem+json" in answer
    assert TOKEN not in answer + caplog.text


@pytest.mark.parametrize(
    "path", ["/vehicles?token=x", "/events?limit=0", "/events?limit=1&limit=2", "/ws?x=1"]
)
async def test_a_bad_query_is_refused(rig, path):
    assert (await rig.call("GET", path)).status == 422


async def test_unknown_routes_are_problems_too(rig):
    assert (await rig.call("GET", "/nothing")).body["code"] == "not-found"
    reply = await rig.call("DELETE", "/vehicles")
    assert (reply.body["code"], reply.headers["Allow"]) == ("method-not-allowed", "GET,HEAD")
