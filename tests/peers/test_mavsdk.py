"""MAVSDK as a client of the real daemon."""

import asyncio
from contextlib import aclosing, asynccontextmanager

import pytest

from groundstation.client import Client
from tests.support.bench import executed
from tests.support.process import free_port
from tests.support.site import TOKEN, site

sdk = pytest.importorskip("mavsdk.asyncio")
from mavsdk.asyncio.plugins import action, mission_raw, telemetry  # noqa: E402

CHOSEN = 1234


async def first(stream, condition=lambda _: True):
    async with aclosing(stream):
        async for each in stream:
            if condition(each):
                return each


async def compare_telemetry(client, ours):
    """The aircraft moves, so each value is looked for among all that the API shows meanwhile."""
    shown = []

    async def collect():
        async for message in client.watch(["vehicles"], [CHOSEN], rate_hz=50):
            shown.extend(message.get("vehicles", ()))

    def is_shown(tolerance, **values):
        wanted = pytest.approx(values, abs=tolerance)
        return any({name: each[name] for name in values} == wanted for each in shown)

    collecting = asyncio.create_task(collect())
    await first(
        ours.subscribe_position(),
        lambda each: (
            is_shown(2e-7, latitude_deg=each.latitude_deg, longitude_deg=each.longitude_deg)
            and is_shown(0.002, latitude_deg=each.latitude_deg, height_msl_m=each.absolute_altitude_m)
        ),
    )
    await first(
        ours.subscribe_attitude_euler(),
        lambda each: is_shown(
            0.01, roll_deg=each.roll_deg, pitch_deg=each.pitch_deg, yaw_deg=each.yaw_deg % 360
        ),
    )
    await first(
        ours.subscribe_fixedwing_metrics(),
        lambda each: is_shown(0.001, indicated_airspeed_mps=each.airspeed_m_s),
    )
    await first(ours.subscribe_battery(), lambda each: is_shown(0.002, main_voltage_v=each.voltage_v))
    await first(ours.subscribe_gps_info(), lambda each: is_shown(0, satellites_tracked=each.num_satellites))
    await first(ours.subscribe_flight_mode(), lambda each: each == telemetry.FlightMode.MISSION)
    collecting.cancel()


@asynccontextmanager
async def connected(folder, fleet, *sim_arguments):
    """Yields our own client, and MAVSDK's systems by the id of their vehicle."""
    port = free_port()
    output = f'[[output]]\nformat = "mavlink"\nurl = "udp://127.0.0.1:{port}"'
    settings = sdk.Configuration.create_with_component_type(sdk.ComponentType.GROUND_STATION)
    with site(folder, output, fleet, *sim_arguments) as station:
        async with sdk.Mavsdk(settings) as mavsdk, Client(station.url, TOKEN) as client, asyncio.timeout(90):
            await mavsdk.add_any_connection(f"udpin://127.0.0.1:{port}")
            while await mavsdk.system_count() < len(fleet):
                await asyncio.sleep(0.2)
            systems = {await each.get_system_id(): each for each in await mavsdk.get_systems()}
            ids = (await client.station())["services"]["outputs/0"]["system_ids"]
            yield client, {int(name): systems.pop(number) for name, number in ids.items()}


async def test_it_finds_80_vehicles(tmp_path):
    fleet = range(1201, 1281)
    async with connected(tmp_path, fleet, "--bandwidth-mode", 5) as (_, systems):
        assert sorted(systems) == list(fleet)
        assert all([await each.has_autopilot() for each in systems.values()])


async def test_it_reads_what_the_api_shows_downloads_a_mission_and_is_refused_a_kill(tmp_path):
    async with connected(tmp_path, (CHOSEN, CHOSEN + 1)) as (client, systems):
        system = systems[CHOSEN]
        ours = telemetry.TelemetryAsync(system)
        await compare_telemetry(client, ours)

        plan, missions = await client.download_plan(CHOSEN), mission_raw.MissionRawAsync(system)
        items = await missions.download_mission()
        places = [(each.x / 1e7, each.y / 1e7, each.z) for each in items if each.command != 177]
        fields = ("latitude_deg", "longitude_deg", "altitude_m")
        assert places == [pytest.approx([each[name] for name in fields], abs=1e-7) for each in plan]
        items[0].current = 1
        with pytest.raises(mission_raw.MissionRawError, match="DENIED"):
            await missions.upload_mission(items[:1])

        told = asyncio.create_task(first(ours.subscribe_status_text(), lambda each: "Stop" in each.text))
        await asyncio.sleep(0.1)
        with pytest.raises(action.ActionError, match="COMMAND_DENIED"):
            await action.ActionAsync(system).kill()
        assert (await told).text == "Emergency Stop refused: this link is read-only"
    assert not executed(tmp_path)
