from groundstation.plans.plan import parse_plan
from tests.support.api import circuit, fly_until, next_of

PLAN, PARAMETERS = "/vehicles/1/plan", "/vehicles/1/parameters"


async def upload(rig, waypoints):
    return await rig.call("PUT", PLAN, {"waypoints": waypoints})


async def test_the_known_plan_costs_no_radio_traffic_and_can_be_sent_back(rig):
    assert (await rig.get(PLAN))["complete"] is False
    await rig.finish(await rig.call("POST", PLAN + "/download"))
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
        first = (await upload(rig, circuit(100))).body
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


async def test_an_amended_parameter_is_reported(rig):
    body = {"parameters": {"launch.climbout_time_s": 1}, "confirm": True}
    transfer = await rig.finish(await rig.call("PATCH", PARAMETERS, body))
    assert (transfer["state"], transfer["result"]["differences"][0]["aircraft"]) == ("failed", 7)
    assert "transfer_failed" in rig.line.kinds()
