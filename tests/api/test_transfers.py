import json

import pytest

from groundstation.core.commands.log import QueueFull
from groundstation.plans.plan import parse_plan
from groundstation.services.transfers import exchange as exchange
from groundstation.sim.aircraft.waypoints import Waypoints
from tests.support.api import LIGHTS, circuit, fly_until, next_of, serving
from tests.support.flight_line import FlightLine

PLAN, PARAMETERS = "/vehicles/1/plan", "/vehicles/1/parameters"


@pytest.fixture(autouse=True)
def recheck_at_every_step(monkeypatch):
    """Its wait is in real time, which says nothing about the virtual clock."""
    monkeypatch.setattr(exchange, "RECHECK_S", 0)


def stored(waypoints):
    return parse_plan(json.dumps({"waypoints": waypoints}).encode())


async def upload(rig, waypoints):
    return await rig.call("PUT", PLAN, {"waypoints": waypoints})


@pytest.mark.parametrize("seed", range(3))
async def test_a_full_plan_crosses_a_bad_link(seed):
    async with serving(FlightLine(seed=seed, loss=0.25)) as rig:
        transfer = await rig.finish(await upload(rig, circuit(100)))
        assert (transfer["state"], transfer["done"], transfer["total"]) == ("done", 200, 200)
        download = await rig.finish(await rig.call("POST", PLAN + "/download"))
        assert download["result"]["waypoints"] == stored(circuit(100))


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


@pytest.mark.parametrize("directions", [{}, {"uplink": False}])
@pytest.mark.parametrize("outage_s", [4, 8.5, 9.5, 10.5, 30])
async def test_an_outage_never_leaves_half_a_plan(rig, outage_s, directions):
    flight = rig.line.aircraft[1].flight
    before, reply = dict(flight.plan), await upload(rig, circuit(60, altitude_m=777))
    await fly_until(rig.line, lambda: len(rig.line.executed("WAYPOINT")) >= 20)
    rig.line.outage(outage_s, **directions)
    transfer = await rig.finish(reply)
    rig.line.run(40)
    if transfer["state"] == "done":
        assert outage_s < 9 and {flight.plan[index].point.height_m for index in range(60)} == {777}
    else:
        assert outage_s > 4 and flight.plan == before and "keeps its old plan" in transfer["reason"]


async def test_a_wrong_echo_fails_the_upload(rig, monkeypatch):
    commit = Waypoints._commit
    monkeypatch.setattr(
        Waypoints, "_commit", lambda self, block: commit(self, [block[0] | {"user_data": 9}, block[1]])
    )
    transfer = await rig.finish(await upload(rig, circuit(2)))
    assert transfer["state"] == "failed"
    assert transfer["result"]["differences"] == [{"name": "0.user_data", "given": 0, "aircraft": 9}]


async def test_echoes_that_do_not_come_are_asked_for(rig, monkeypatch):
    commit = Waypoints._commit
    monkeypatch.setattr(Waypoints, "_commit", lambda self, block: commit(self, block)[:2])
    assert (await rig.finish(await upload(rig, circuit(5))))["state"] == "done"
    assert rig.line.executed("WAYPOINT_LIST")[-1].message["waypoints"] == [2, 3, 4]


async def test_a_transfer_waits_for_room_in_the_queue(rig):
    with pytest.raises(QueueFull):
        while True:
            rig.line.command(LIGHTS)
    assert (await rig.finish(await upload(rig, circuit(5))))["state"] == "done"


async def test_one_at_a_time_with_progress_and_a_way_out(rig):
    async with rig.websocket("topics=transfers") as socket:
        await next_of(socket, "snapshot")
        first = (await upload(rig, circuit(50))).body
        assert first["id"] in (await rig.call("POST", PARAMETERS + "/download")).body["detail"]
        await fly_until(rig.line, lambda: rig.context.transfers.recent[first["id"]].done)
        assert (await rig.call("DELETE", f"/transfers/{first['id']}")).body["state"] == "cancelled"
        seen = []
        while ("cancelled", 10) not in seen:
            seen += [
                (each["state"], each["done"]) for each in (await next_of(socket, "transfers"))["transfers"]
            ]
        assert ("running", 10) in seen
    assert (await rig.finish(await upload(rig, circuit(50))))["state"] == "done"


async def test_removing_the_aircraft_ends_its_transfer(rig):
    reply = await upload(rig, circuit(50))
    rig.line.station.network.remove(1, rig.line.now)
    assert "polling list" in (await rig.finish(reply))["reason"]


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
