import math

import pytest

from groundstation.piccolo.parameters import to_messages
from groundstation.plans.plan import parse_plan
from groundstation.sim.aircraft import controller_data
from tests.support.api import circuit, fly_until, next_of, serving
from tests.support.flight_line import FlightLine

LIMITS = "/vehicles/1/limits"
PLAN, PARAMETERS = "/vehicles/1/plan", "/vehicles/1/parameters"


async def upload(rig, waypoints):
    return await rig.call("PUT", PLAN, {"waypoints": waypoints})


async def test_the_known_plan_costs_no_radio_traffic_and_can_be_sent_back(rig):
    await fly_until(rig.line, lambda: rig.context.caches["1"].plan_complete)
    sent = len(rig.line.station.commands.recent(1000))
    plan, text = await rig.get(PLAN), await rig.get(PLAN + "?format=csv")
    assert plan["complete"] and [each["index"] for each in plan["waypoints"]] == sorted(
        rig.line.aircraft[1].flight.plan
    )
    assert parse_plan(text.encode()) == plan["waypoints"]
    assert len(rig.line.station.commands.recent(1000)) == sent
    assert "land" in (await rig.call("PUT", PLAN, plan)).body["detail"]
    assert (await rig.finish(await rig.call("PUT", PLAN, plan | {"confirm": True})))["state"] == "done"
    assert (await rig.finish(await rig.call("PUT", PLAN + "?confirm=true", data=text)))["state"] == "done"
    rig.line.command({"type": "WAYPOINT_LIST", "action": "delete", "waypoints": [92]})
    rig.line.run(1)
    assert len((await rig.get(PLAN))["waypoints"]) == len(plan["waypoints"]) - 1


async def test_a_bad_row_is_named_and_nothing_is_sent(rig):
    reply = await rig.call("PUT", PLAN, data="lat;lon;alt_m\n45,7;-121,5;300\n95;0;300\n".encode("utf-16"))
    assert reply.status == 422 and reply.body["detail"].startswith("row 3: latitude_deg")
    assert not rig.line.station.commands.recent(1)


async def test_one_at_a_time_with_progress_and_a_way_out(rig):
    async with rig.websocket("topics=transfers") as socket:
        await next_of(socket, "snapshot")
        first = (await upload(rig, circuit(90))).body
        assert first["id"] in (await rig.call("POST", PARAMETERS + "/download")).body["detail"]
        await fly_until(rig.line, lambda: rig.context.transfers.recent[first["id"]].done)
        assert (await rig.call("DELETE", f"/transfers/{first['id']}")).body["state"] == "cancelled"
        seen = []
        while not seen or seen[-1][0] != "cancelled":
            seen += [
                (each["state"], each["done"]) for each in (await next_of(socket, "transfers"))["transfers"]
            ]
        assert seen[-1][1] > 0 and ("running", seen[-1][1]) in seen
    assert (await rig.finish(await upload(rig, circuit(50))))["state"] == "done"


async def test_parameters_are_backed_up_changed_compared_and_restored(rig):
    await rig.finish(await rig.call("POST", PARAMETERS + "/download"))
    backup, name = await rig.get(PARAMETERS), "limits.bank_max_deg"
    assert backup["complete"] and backup["units"][name]
    assert (await rig.call("PATCH", PARAMETERS, {"parameters": {name: 20}})).status == 428
    await rig.finish(await rig.call("PATCH", PARAMETERS, {"parameters": {name: 20}, "confirm": True}))
    compared = await rig.finish(await rig.call("POST", PARAMETERS + "/compare", backup))
    assert compared["result"]["differences"] == [
        {"name": name, "given": backup["parameters"][name], "aircraft": 20}
    ]
    assert (await rig.finish(await rig.call("PATCH", PARAMETERS + "?confirm=true", backup)))[
        "state"
    ] == "done"
    assert (await rig.get(PARAMETERS))["parameters"] == backup["parameters"]


async def test_an_amended_parameter_is_reported(rig, monkeypatch):
    monkeypatch.setattr(controller_data, "MIN_CLIMBOUT_S", 9)
    body = {"parameters": {"launch.climbout_time_s": 8}, "confirm": True}
    transfer = await rig.finish(await rig.call("PATCH", PARAMETERS, body))
    assert (transfer["state"], transfer["result"]["differences"][0]["aircraft"]) == ("failed", 9)
    assert "transfer_failed" in rig.line.kinds()


async def test_forbidden_parameters_are_refused_by_both_routes(rig):
    await fly_until(rig.line, lambda: "limits.elevator_max_deg" in rig.context.caches["1"].values)
    for values in ({"lateral_gains.roll_error_to_roll_rate": 0}, {"limits.elevator_min_deg": 25}):
        [name], [message] = values, to_messages(values)
        for reply in (
            await rig.call("PATCH", PARAMETERS, {"parameters": values, "confirm": True}),
            await rig.command(message | {"confirm": True}),
        ):
            assert reply.status == 422 and reply.body["detail"].startswith(name)
    assert not rig.line.station.commands.recent(1)


async def test_a_backup_by_name_is_not_restored_to_another_version():
    async with serving(FlightLine(aircraft={"controller_version": 5})) as rig:
        await rig.finish(await rig.call("POST", PARAMETERS + "/download"))
        backup = await rig.get(PARAMETERS)
        assert backup["complete"] and backup["units"].keys() == backup["parameters"].keys()
        assert "limits.bank_max_deg" not in backup["parameters"]
        named = {"parameters": {"limits.bank_max_deg": 20}, "confirm": True}
        assert (await rig.call("PATCH", PARAMETERS, named)).status == 409
        restored = await rig.finish(await rig.call("PATCH", PARAMETERS + "?confirm=true", backup))
        assert restored["state"] == "done"


async def test_a_mission_limit_is_changed_in_one_request(rig):
    await fly_until(rig.line, lambda: rig.context.caches["1"].plan_complete)
    before, changes = await rig.get(LIMITS), {"altitude_max_m": 900, "autoland_waypoint": 33}
    assert before["current"] and (await rig.call("PATCH", LIMITS, {"limits": changes})).status == 428
    for wrong in ({}, {"altitude_max": 900}, {"altitude_max_m": "high"}, {"deadman_on": True}):
        assert (await rig.call("PATCH", LIMITS, {"limits": wrong, "confirm": True})).status == 422
    transfer = await rig.finish(await rig.call("PATCH", LIMITS, {"limits": changes, "confirm": True}))
    assert transfer["result"]["limits"] == (await rig.get(LIMITS))["limits"] == before["limits"] | changes
    assert "autoland_waypoint: the aircraft has no waypoint 33" in transfer["warnings"]


async def test_a_plan_that_the_firmware_cannot_hold_is_refused_at_once(rig):
    reply = await upload(rig, circuit(101))
    assert reply.status == 422 and "at most 100 waypoints" in reply.body["detail"]


async def test_firmware_2_2_takes_300_waypoints_over_a_bad_link_flies_them_and_lands():
    async with serving(
        FlightLine(
            aircraft={"firmware": "2.2", "bandwidth_mode": 4, "prelaunch": True, "speed_up": 5}, loss=0.1
        )
    ) as rig:
        line, flight = rig.line, rig.line.aircraft[1].flight
        latitude, longitude, field_m = flight.airframe.position

        async def command(**message):
            reply = await rig.command(message | {"confirm": True})
            assert reply.status == 202, reply.body
            sent = line.station.commands.get(reply.body["id"])
            line.run_until(lambda: sent.state == "confirmed")

        async def shown(name):
            vehicle = await rig.get("/vehicles/1")
            return vehicle.get(name) or vehicle["messages"]["SYSTEM_STATUS"][name]

        ring = [
            {
                "index": 200 + step,
                "latitude_deg": latitude + 0.04 * math.sin(math.tau * step / 300),
                "longitude_deg": longitude + 0.06 * (1 - math.cos(math.tau * step / 300)),
                "altitude_m": field_m + 150,
            }
            for step in range(300)
        ]
        line.run_until(lambda: line.station.network.aircraft[1].firmware.version)
        transfer = await rig.finish(await upload(rig, ring))
        assert (transfer["state"], await shown("firmware")) == ("done", "2.2.4")
        for given in ring:
            aboard = flight.plan[given["index"]]
            assert aboard.point == pytest.approx(list(given.values())[1:], abs=1e-6)
            assert aboard.next == 200 + (given["index"] - 199) % 300
        await command(type="LAUNCH_NOW")
        line.run_until(lambda: line.station.fleet.vehicles["1"].state["mode"] == "flying")
        await command(type="TRACK", waypoint=496)
        line.run_until(lambda: flight.leg.index == 203, 200)
        assert await shown("waypoint_to") in (*range(496, 500), *range(200, 204))
        await command(type="LAND_NOW")
        line.run_until(lambda: line.station.fleet.vehicles["1"].state["mode"] == "rollout", 600)
        assert not flight.airborne and (await rig.get("/vehicles/1"))["flying"] is False
        assert (await rig.get(PLAN))["complete"]


async def test_a_backup_goes_back_to_an_aircraft_that_holds_a_forbidden_value(rig, monkeypatch):
    name, cache = "launch.climbout_time_s", rig.context.caches["1"]
    await rig.finish(await rig.call("POST", PARAMETERS + "/download"))
    backup = await rig.get(PARAMETERS)
    backup["parameters"][name] = 1
    assert (await rig.call("PATCH", PARAMETERS + "?confirm=true", backup)).status == 422
    cache.doubt_all()  # As after a restart of the station.
    refused = await rig.finish(await rig.call("PATCH", PARAMETERS + "?confirm=true", backup))
    assert "at least 7" in refused["reason"] and not rig.line.executed("CONTROLLER_DATA")
    monkeypatch.setattr(controller_data, "MIN_CLIMBOUT_S", 1)
    rig.line.aircraft[1].interpreter.controller_data.categories[7][controller_data.CLIMBOUT_TIME] = 1
    cache.doubt_all()
    restored = await rig.finish(await rig.call("PATCH", PARAMETERS + "?confirm=true", backup))
    assert restored["state"] == "done" and restored["result"]["parameters"] == backup["parameters"]


@pytest.mark.parametrize(
    ("method", "path", "body", "written", "advice"),
    [
        ("PUT", PLAN, {"waypoints": circuit(3)}, "WAYPOINT", "Download the plan"),
        ("PATCH", PARAMETERS, {"parameters": {"limits.bank_max_deg": 20}}, "CONTROLLER_DATA", "compare"),
        ("PATCH", LIMITS, {"limits": {"altitude_max_m": 900}}, "MISSION_LIMITS", "Read the limits"),
    ],
)
async def test_a_change_stopped_too_late_says_that_it_may_be_aboard(rig, method, path, body, written, advice):
    def is_queued():
        messages = [each.message for each in rig.line.station.commands.recent(10)]
        return any(each["type"] == written and len(each) > 1 for each in messages)

    started = (await rig.call(method, path + "?confirm=true", body)).body
    await fly_until(rig.line, is_queued)
    stopped = (await rig.call("DELETE", f"/transfers/{started['id']}")).body
    assert stopped["state"] == "cancelled" and advice in stopped["reason"]
