"""The check guards a simulated aircraft, whoever asks."""

import asyncio
import threading
from contextlib import asynccontextmanager
from pathlib import Path

import pytest

from groundstation.piccolo.framing import InnerParser
from groundstation.piccolo.messages import AUTOPILOT
from groundstation.services.checker import Checker
from groundstation.services.consoles.checks import ConsoleCheckService
from tests.support.api import circuit, fly_until, serving
from tests.support.flight_line import FlightLine

MISTAKES = Path(__file__).parents[1] / "fixtures" / "mistaken-plans"
PLAN = "/vehicles/1/plan"
FAR = {
    "type": "WAYPOINT",
    "index": 2,
    "next_index": 3,
    "latitude_deg": 45.7,
    "longitude_deg": 121.5,
    "altitude_m": 300,
}


@asynccontextmanager
async def known(firmware="2.0", **aircraft):
    """Once the station has read what is aboard."""
    async with serving(FlightLine(aircraft={"firmware": firmware, **aircraft})) as rig:
        cache = rig.line.station.caches["1"]
        rig.line.run_until(lambda: cache.plan_complete and cache.limits)
        yield rig


def dangers(document):
    return {each["kind"]: each for each in document["findings"] if each["severity"] == "danger"}


def loop(name, value):
    return {"type": "AUTOPILOT_LOOP", "loop": name, "value": value}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("nominus", {"far_waypoint": "sign of waypoint", "low_clearance": "50 m below the field"}),
        ("one-minus-missing", {"long_leg": "sign of waypoint 1's longitude: it may be -121.4935"}),
        ("zero", {"empty_position": "likely an empty row"}),
        ("survey100", {"landing_plan_lost": "90 to 95", "lost_link_waypoint_lost": "99, is overwritten"}),
        ("thousands-unq", {"low_clearance": "149 m below the field"}),
    ],
)
async def test_a_mistaken_plan_needs_confirmation_and_nothing_is_sent(name, expected):
    async with known() as rig:
        data, before = (MISTAKES / f"{name}.csv").read_bytes(), dict(rig.line.aircraft[1].flight.plan)
        reply = await rig.call("PUT", PLAN, data=data)
        assert (reply.status, reply.body["code"]) == (428, "needs-confirmation")
        found = dangers(reply.body)
        assert all(text in found[kind]["text"] for kind, text in expected.items())
        preview = (await rig.call("POST", f"{PLAN}/check", data=data)).body
        assert preview["needs_confirmation"] and preview["findings"] == reply.body["findings"]
        rig.line.run(2)
        assert rig.line.aircraft[1].flight.plan == before


async def test_swapped_columns_are_suggested():
    async with known() as rig:
        refused = await rig.call("PUT", PLAN, data=(MISTAKES / "swapped-us.csv").read_bytes())
        assert refused.status == 422 and "swapped" in refused.body["detail"]
        rig.line.station.fleet.vehicles["1"].state |= {"latitude_deg": 47.39, "longitude_deg": 8.54}
        reply = await rig.call("PUT", PLAN, data=(MISTAKES / "swapped-eu.csv").read_bytes())
        assert "columns may be swapped" in dangers(reply.body)["far_waypoint"]["text"]


@pytest.mark.parametrize("firmware", ["2.0", "2.2"])
async def test_ordinary_requests_pass_and_dangerous_ones_wait_for_confirmation(firmware):
    async with known(firmware) as rig:
        assert dangers(await rig.get(f"{PLAN}/check")) == {}
        transfer = await rig.finish(await rig.call("PUT", PLAN, {"waypoints": circuit(6)}))
        assert transfer["state"] == "done" and any("leg being flown" in each for each in transfer["warnings"])
        for ordinary in (
            {"type": "TRACK", "waypoint": 99},
            loop("altitude", 250),
            FAR | {"longitude_deg": -121.51},
        ):
            assert (await rig.command(ordinary)).status == 202
        for dangerous, kind in (
            (FAR, "far_waypoint"),
            ({"type": "TRACK", "waypoint": 90}, "landing"),
            ({"type": "WAYPOINT_LIST", "action": "delete", "waypoints": [95]}, "landing_plan_lost"),
            (loop("altitude", -1000), "low_clearance"),
            (loop("vertical_rate", -235), "extreme_target"),
        ):
            reply = await rig.command(dangerous)
            assert reply.status == 428 and kind in dangers(reply.body)
            assert kind in dangers((await rig.call("POST", "/vehicles/1/commands/check", dangerous)).body)
        confirmed = await rig.command(FAR | {"confirm": True})
        assert confirmed.status == 202 and "far_waypoint" in dangers(confirmed.body)


async def test_on_the_ground_the_field_is_where_the_aircraft_stands():
    async with known(prelaunch=True) as rig:
        result = (await rig.call("POST", f"{PLAN}/check", {"waypoints": circuit(3, altitude_m=250)})).body
        assert (result["least_clearance_m"], result["ground_source"], dangers(result)) == (100, "field", {})
        assert [each["index"] for each in result["replaced"]] == [0, 1, 2]


async def test_a_draft_may_move_the_lost_link_waypoint_that_it_overwrites():
    async with known() as rig:
        draft = {"waypoints": [each | {"index": 98 + at} for at, each in enumerate(circuit(2))]}
        assert (await rig.call("POST", f"{PLAN}/check", draft)).body["needs_confirmation"]
        assert not (await rig.call("POST", f"{PLAN}/check?lost_comms_waypoint=0", draft)).body[
            "needs_confirmation"
        ]


async def test_a_stuck_disk_holds_up_no_emergency_and_leaves_the_rest_of_the_check():
    async with known() as rig:
        asked, freed = threading.Event(), threading.Event()
        rig.hub.terrain = lambda *_: (asked.set(), freed.wait(30), 150)[-1]
        try:
            upload = asyncio.create_task(rig.call("PUT", PLAN, {"waypoints": circuit(6)}))
            await asyncio.to_thread(asked.wait, 30)
            rig.line.run(0.1)
            for stop in (
                {"type": "ABORT"},
                {"type": "ENGINE_KILL", "kill": True},
                {"type": "PARACHUTE_CMD", "enable": True},
            ):
                assert (await rig.command(stop | {"confirm": True})).status == 202
            await fly_until(rig.line, lambda: rig.line.executed("PARACHUTE_CMD"))
            assert rig.line.executed("ABORT") and not upload.done()
            rig.hub.command_checker = Checker(rig.hub.station, rig.hub.now, lambda: rig.hub.terrain, 0.01)
            reply = await rig.command(FAR | {"index": 99})
            assert "far_waypoint" in dangers(reply.body)
            assert "could not be read in time" in reply.body["findings"][-1]["text"]
        finally:
            freed.set()
        assert (await upload).status == 409 and "ABORT" in (await upload).body["detail"]


@pytest.mark.parametrize("broadcast", [False, True])
async def test_what_a_console_sends_is_relayed_and_its_dangers_raise_one_alarm(broadcast):
    async with known() as rig:
        line, service = rig.line, ConsoleCheckService(rig.hub)

        async def alarms_after(*messages):
            before = len(line.events)
            for message in messages:
                [packet] = InnerParser().feed(AUTOPILOT.encode(message))
                if broadcast:
                    line.station.broadcast_command(packet, "console 1", line.now, line.now)
                else:
                    line.station.relay_command(1, packet, "console 1", line.now, line.now)
                line.run(0.5)
                await service.check_due()
            return [each for each in line.events[before:] if each.kind == "dangerous_command"]

        assert await alarms_after(loop("altitude", 250), FAR | {"longitude_deg": -121.51}) == []
        block = {"type": "WAYPOINT_LIST", "action": "block_transfer", "waypoints": [2, 99]}
        [alarm] = await alarms_after(block, FAR, FAR | {"index": 99})
        assert alarm.severity == "alarm" and "sign" in alarm.text and "lost-link waypoint, 99" in alarm.text
        assert line.aircraft[1].flight.plan[99].point[1] == 121.5
        assert len(await alarms_after(*[loop("vertical_rate", -235)] * 3)) == 1
