from types import SimpleNamespace

import msgspec
from prometheus_client.parser import text_string_to_metric_families

from groundstation import schema
from groundstation.core.link.settings import LinkSettings
from groundstation.services.modem.service import ModemError
from tests.support.api import LIGHTS, changes, next_of, serving
from tests.support.flight_line import FlightLine


async def test_vehicles_have_exactly_the_declared_fields(rig):
    rig.hub.fleet.update("copter", "frsky", {"type": "GPS"}, {"height_m": 12.5}, rig.line.now - 2)
    piccolo, copter = vehicles = await rig.get("/vehicles")
    assert msgspec.convert(vehicles, list[schema.Vehicle]) == vehicles
    assert piccolo.keys() == schema.Vehicle.__annotations__.keys()
    assert (copter["id"], copter["height_m"], copter["age_s"]) == ("copter", 12.5, 2)
    assert "messages" not in await rig.get("/vehicles/1?messages=false")


async def test_the_polling_list_and_pilot_address(rig):
    assert (await rig.call("PUT", "/station/aircraft/7")).body["aircraft"] == [1, 7]
    assert (await rig.call("PUT", "/station/aircraft/65535")).status == 422
    assert (await rig.call("PUT", "/station/aircraft/8", {"link": "other"})).status == 404
    assert (await rig.call("PATCH", "/station", {"pilot_address": 7})).status == 428
    change = {"pilot_address": 7, "dynamic_enumeration": True, "confirm": True}
    station = (await rig.call("PATCH", "/station", change)).body
    assert (station["pilot_address"], station["dynamic_enumeration"]) == (7, True)
    assert (await rig.call("DELETE", "/station/aircraft/7?confirm=true")).status == 409
    assert (await rig.call("DELETE", "/station/aircraft/1")).status == 428
    assert (await rig.call("DELETE", "/station/aircraft/1?confirm=true")).body["aircraft"] == [7]


async def test_pinning_a_link():
    async with serving(FlightLine(links=[LinkSettings(name="a", priority=1), LinkSettings(name="b")])) as rig:
        assert (await rig.call("PUT", "/vehicles/1/link", {"link": "b"})).status == 428
        assert (await rig.call("PUT", "/vehicles/1/link", {"link": "b", "confirm": True})).body["link"] == "b"
        assert (await rig.call("PUT", "/vehicles/1/link", {"link": None})).body["pinned_link"] is None


async def test_the_dgps_position_reaches_the_base_and_the_consoles(rig):
    before = len(rig.line.downlink[0, 3])
    position = {"latitude_deg": 45.5, "longitude_deg": -121.25, "height_m": 100.5, "enable": False}
    base = (await rig.call("PUT", "/station/dgps-position", position)).body["base"]
    assert (base["dgps_position"], base["broadcasting"]) == ({"type": "DGPS_POSITION", **position}, False)
    assert len(rig.line.downlink[0, 3]) > before


async def test_the_radio_is_asked_only_after_confirmation(rig):
    asked = []

    async def request(message, link):
        asked.append((message, link))
        if message["type"] == "GS_SPECTRUM":
            raise ModemError("the modem did not answer")
        return message | {"channel": 4}

    rig.context.links, rig.context.modem = {"radio": None}, SimpleNamespace(request=request)
    read = {"type": "GS_RADIO_SETTINGS"}
    assert (await rig.call("POST", "/links/radio/radio", read)).status == 428
    assert (
        await rig.call("POST", "/links/radio/radio", {"type": "DEL_ADDRESS", "confirm": True})
    ).status == 422
    assert (await rig.call("POST", "/links/radio/radio", read | {"confirm": True})).body["channel"] == 4
    assert asked == [(read, "radio")]
    reply = await rig.call("POST", "/links/radio/radio", {"type": "GS_SPECTRUM", "confirm": True})
    assert (reply.status, reply.body["detail"]) == (409, "the modem did not answer")


async def test_an_alarm_outlasts_other_events_until_it_is_acknowledged(rig):
    rig.line.outage(60)
    rig.line.run(10)
    for _ in range(1100):
        rig.hub.events.emit("chatter", "info", "text", rig.line.now)
    alarm, _ = await rig.get("/events?limit=1")
    assert (alarm["kind"], alarm["needs_acknowledgement"]) == ("aircraft_lost", True)
    async with rig.websocket("topics=events") as socket:
        assert (await next_of(socket, "snapshot"))["events"][0] == alarm
        await rig.call("POST", f"/events/{alarm['id']}/acknowledge")
        assert (await next_of(socket, "events"))["events"] == [alarm | {"needs_acknowledgement": False}]
    assert [event["kind"] for event in await rig.get("/events?limit=1")] == ["chatter"]


async def test_metrics_follow_the_station(rig):
    await rig.get("/healthz")
    earlier = len(rig.line.frames)
    rig.line.outage(60)
    await rig.command(LIGHTS)
    rig.line.run(10)
    samples = {
        (sample.name.removeprefix("groundstation_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(await rig.get("/metrics"))
        for sample in family.samples
    }
    assert samples["frame_lateness_seconds_count", "radio"] == len(rig.line.frames) - earlier
    assert samples["aircraft_lost", "1"] == samples["commands_total", "queued"] == 1
    assert samples["retransmitted_bytes_total", "radio", "1"] > 0


class Player:
    def __init__(self):
        self.state = {"file": "a.mcap", "position_s": 0, "duration_s": 60, "speed": 1, "paused": False}

    def snapshot(self):
        return self.state

    def control(self, **changes):
        if changes.get("position_s", 0) > 60:
            raise ValueError("position_s: past the end")
        self.state |= changes


async def test_a_replay_is_marked_everywhere_and_changes_nothing(rig):
    assert "Groundstation-Replay" not in (await rig.call("GET", "/healthz")).headers
    assert (await rig.call("PATCH", "/replay", {"paused": True})).status == 409
    rig.hub.replay = Player()
    for method, path in set(changes()) - {("PATCH", "/replay"), ("POST", "/plans/check")}:
        reply = await rig.call(method, path, LIGHTS)
        assert (reply.body["code"], reply.headers["Groundstation-Replay"]) == ("replay", "true")
    for path in ("/healthz", "/vehicles/1", "/station"):
        assert (await rig.get(path))["replay"]
    async with rig.websocket() as socket:
        assert (await next_of(socket, "snapshot"))["replay"]
    assert (await rig.call("PATCH", "/replay", {"speed": 4})).body["speed"] == 4
    assert (await rig.call("PATCH", "/replay", {"position_s": 61})).status == 422
