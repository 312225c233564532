import asyncio
from contextlib import asynccontextmanager

import pytest
from structlog.testing import capture_logs

from groundstation.client import ApiError, Client
from groundstation.geo.sphere import Place, distance_m
from groundstation.services import guidance
from tests.support.api import TOKEN, circuit, serving
from tests.support.flight_line import FlightLine

THERE = Place(45.71, -121.48)


@pytest.fixture(autouse=True)
def poll_without_waiting(monkeypatch):
    monkeypatch.setattr(guidance, "POLL_S", 0)


@asynccontextmanager
async def fleet(addresses=(1,), absent=(), **aircraft):
    async with (
        serving(FlightLine(addresses, absent=absent, aircraft=aircraft)) as rig,
        Client(rig.url, TOKEN) as client,
    ):
        rig.line.run(2.5)  # Until the next status.
        caches = [rig.line.station.caches[str(each)] for each in addresses]
        rig.line.run_until(lambda: all(each.plan_complete and each.limits for each in caches))
        yield rig, client


async def flown(rig, request, each_step=lambda: None):
    """Virtual time moves only while something is under way on the radio, not while a thread checks."""
    task, station = asyncio.create_task(request), rig.line.station
    while not task.done():
        if any(station.transfers.running(each) for each in rig.line.aircraft) or any(
            each.state in ("queued", "sent", "delivered")
            and each.message["type"] in ("TRACK", "AUTOPILOT_LOOP")
            for each in station.commands.recent(10)
        ):
            rig.line.run(0.05)
            each_step()
        await asyncio.sleep(0.001)
    return task.result()


@pytest.mark.parametrize("firmware", ["2.0", "2.2"])
async def test_fly_there_orbit_hold_and_resume_leave_the_plan_as_it_was(firmware):
    async with fleet(firmware=firmware) as (rig, client):
        flight, line = rig.line.aircraft[1].flight, rig.line
        before, left_at = dict(flight.plan), flight.leg.index
        preview = await client.fly_to(1, *THERE, altitude_m=350, preview=True)
        assert preview["state"] == "preview" and preview["check"]["length_m"] > 1000 and flight.plan == before
        await flown(rig, client.send(1, {"type": "AUTOPILOT_LOOP", "loop": "altitude", "value": 250}))
        line.run(2)
        outcome = await flown(rig, client.fly_to(1, *THERE, altitude_m=350))
        assert outcome["state"] == "done" and outcome["target"] == preview["target"]
        line.run_until(lambda: flight.leg.orbiting, limit_s=200)
        assert distance_m(flight.airframe.position, THERE) < 300
        assert flight.airframe.position.height_m == pytest.approx(350, abs=5)
        slots = [outcome["target"]["index"]]
        assert (await client.vehicle(1))["guidance"] == {
            "action": "fly_to",
            "waypoint": slots[0],
            "resume_waypoint": left_at,
        }
        for request in (
            lambda: client.orbit(1, *THERE, 400, orbit_right=True),
            *[lambda: client.hold(1)] * 3,
        ):
            slots.append((await flown(rig, request()))["target"]["index"])
            assert flight.leg.index == slots[-1] != slots[-2]
        assert len(set(slots)) <= 3 and distance_m(flight.leg.waypoint.point, flight.airframe.position) < 200
        assert (await flown(rig, client.resume(1)))["state"] == "done" and flight.leg.index == left_at
        assert {index: flight.plan[index] for index in before} == before
        assert (await client.vehicle(1))["guidance"] is None


async def test_it_is_judged_by_the_same_check():
    async with fleet() as (rig, client):
        with pytest.raises(ApiError) as refusal:
            await client.fly_to(1, 45.71, 121.48, altitude_m=100)
        assert refusal.value.status == 428
        assert {"far_waypoint", "low_clearance"} <= {each["kind"] for each in refusal.value.findings}
        assert not rig.line.executed("WAYPOINT")
        assert (await flown(rig, client.fly_to(1, *THERE, altitude_m=100, confirm=True)))["state"] == "done"


async def test_an_abort_while_the_waypoint_goes_up_is_not_undone():
    async with fleet() as (rig, client):

        def abort_once():
            if not any(each.message["type"] == "ABORT" for each in rig.line.station.commands.recent(10)):
                rig.line.command({"type": "ABORT"}, confirm=True)

        outcome = await flown(rig, client.fly_to(1, *THERE), abort_once)
        rig.line.run(5)
        assert outcome["state"] == "failed" and "ABORT" in outcome["reason"]
        assert rig.line.aircraft[1].flight.leg.index == 99 and not rig.line.executed("TRACK")
        assert (await flown(rig, client.resume(1)))["target"]["index"] in range(6)


async def test_with_no_free_slot_it_is_refused():
    async with fleet() as (rig, client):
        await rig.finish(await rig.call("PUT", "/vehicles/1/plan?confirm=true", {"waypoints": circuit(100)}))
        with pytest.raises(ApiError, match="no free waypoint slot"):
            await client.hold(1)


async def test_several_aircraft_each_have_their_own_outcome():
    async with fleet((1, 2, 3), absent=(4,)) as (rig, client):
        rig.line.station.caches["3"].waypoints[99] |= {"deploy_parachute": True}
        outcomes = await flown(rig, client.return_all([1, 2, 3, 4, "x"]))
        assert [each["state"] for each in outcomes] == [
            "done",
            "done",
            "needs_confirmation",
            "refused",
            "refused",
        ]
        assert [each.flight.leg.index == 99 for each in rig.line.aircraft.values()] == [True, True, False]
        assert [each["state"] for each in await flown(rig, client.hold_all([1, 3]))] == ["done", "done"]


@pytest.mark.parametrize(
    ("body", "status", "text"),
    [
        ({"action": "fly_to", "latitude_deg": 45}, 422, "longitude_deg: missing"),
        ({"action": "return", "altitude_m": 300}, 422, "return does not take it"),
        ({"action": "hold"}, 409, "not in flight"),
    ],
)
async def test_what_makes_no_sense_is_refused(body, status, text):
    async with serving(FlightLine(aircraft={"prelaunch": True})) as rig:
        reply = await rig.call("POST", "/vehicles/1/guidance", body)
        assert reply.status == status and text in reply.body["detail"]


async def test_a_dry_run_is_not_logged_as_a_change():
    async with fleet() as (rig, client):
        with capture_logs() as logged:
            await client.hold(1, preview=True)
            await client.check_command(1, {"type": "TRACK", "waypoint": 1})
            for path in ("/vehicles/1/plan/check", "/plans/check", "/plans/read", "/plans/write"):
                assert (await rig.call("POST", path, {"waypoints": circuit(3)})).status == 200
            await rig.call("POST", "/guidance", {"action": "hold", "vehicles": [1], "preview": True})
            await flown(rig, client.hold(1))
        changed = [each["path"] for each in logged if each["event"] == "changed"]
        assert changed == ["/api/v1/vehicles/1/guidance"]


async def test_an_aircraft_that_flies_by_gps_holds_at_its_gps_height():
    async with fleet(firmware="2.2") as (rig, client):
        autopilot = rig.line.aircraft[1].autopilot
        autopilot.reports.baro_offset_m = -40
        autopilot.settings["ALTIMETER_SETTING"]["fly_by_gps_altitude"] = True
        rig.line.station.heights.piccolo_datum = lambda _: "msl"
        rig.line.run(7)
        target = (await client.hold(1, preview=True))["target"]
        assert target["altitude_m"] == pytest.approx(autopilot.flight.airframe.position.height_m, abs=3)


async def test_a_heading_given_while_the_waypoint_is_stored_is_not_undone():
    async with fleet() as (rig, _):
        given = []

        def steer():
            if not given:
                given.append(rig.line.command({"type": "AUTOPILOT_LOOP", "loop": "heading", "value": 10}))

        outcome = await flown(rig, rig.call("POST", "/vehicles/1/guidance", {"action": "hold"}), steer)
        assert outcome.body["state"] == "failed" and not rig.line.executed("TRACK")
