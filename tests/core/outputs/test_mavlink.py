import math

import pytest
from pymavlink.dialects.v10 import common as version_1

from groundstation.core.outputs.ids import LAST_SYSTEM_ID, OutputIds
from groundstation.core.outputs.mavlink.gateway import Gateway
from groundstation.core.outputs.mavlink.protocol import MavlinkParser, mav
from tests.support.alerts import Scripted, Sky
from tests.support.flight_line import FlightLine


class Client:
    """What it hears is read by pymavlink's own parser."""

    def __init__(self, world, covers=lambda _: True):
        self.world, self.link = world, mav.MAVLink(None, 255, 190)
        self.gateway = Gateway(world.station, OutputIds("test"), covers, 0)

    def listen(self, seconds):
        heard = []
        for _ in range(round(seconds * 5)):
            self.world.run(0.2)
            heard += self._read(self.gateway.round(lambda: self.world.now))
        return heard

    def ask(self, name, *fields):
        [request] = MavlinkParser().feed(getattr(self.link, f"{name}_encode")(*fields).pack(self.link))
        return self._read(self.gateway.answer(request, self.world.now))

    def command(self, number, *params, system=1):
        return self.ask("command_long", system, 1, number, 0, *params, *[math.nan] * (7 - len(params)))

    def _read(self, steps):
        return self.link.parse_buffer(b"".join(steps)) or []


def of(heard, kind):
    return [each for each in heard if each.get_type() == kind]


@pytest.fixture(scope="module")
def client():
    client = Client(FlightLine())
    client.listen(15)
    return client


def test_telemetry_is_in_mavlinks_units_and_above_sea_level(client):
    heard = client.listen(2)
    ours = client.world.station.vehicle_snapshot("1", client.world.now)
    position, attitude, hud = (of(heard, kind)[-1] for kind in ("GLOBAL_POSITION_INT", "ATTITUDE", "VFR_HUD"))
    assert (position.lat / 1e7, position.lon / 1e7) == pytest.approx(
        (ours["latitude_deg"], ours["longitude_deg"]), abs=1e-7
    )
    assert position.alt / 1000 == pytest.approx(ours["height_m"] + 19.95, abs=0.2)
    assert math.degrees(math.atan2(position.vy, position.vx)) % 360 == pytest.approx(
        ours["course_deg"], abs=0.1
    )
    assert math.degrees(attitude.yaw) % 360 == pytest.approx(ours["yaw_deg"] % 360, abs=0.01)
    assert hud.airspeed == pytest.approx(ours["indicated_airspeed_mps"])
    assert of(heard, "SYS_STATUS")[-1].voltage_battery / 1000 == pytest.approx(
        ours["main_voltage_v"], abs=0.05
    )
    assert len(of(heard, "HEARTBEAT")) == 2 and {each.get_srcComponent() for each in heard} == {1}


def test_all_that_qgroundcontrol_asks_on_connecting_is_answered(client):
    ack, version = client.command(512, 148)
    assert (ack.result, ack.target_system, version.capabilities) == (0, 255, 4 | 8 | 8192)
    count = client.command(512, 435, 1)[1].number_modes
    modes = [client.command(512, 435, index + 1)[1] for index in range(count)]
    names = {each.custom_mode: each.mode_name for each in modes}
    assert (len(names), names[of(client.listen(1), "HEARTBEAT")[0].custom_mode]) == (count, "Flying")
    for metadata in (397, 395):
        assert [each.result for each in client.command(512, metadata)] == [mav.MAV_RESULT_UNSUPPORTED]
    assert client.ask("param_request_list", 1, 0)[0].param_count == 1
    assert client.ask("file_transfer_protocol", 0, 1, 1, [7, 0, 0, 4] + [0] * 247)[0].payload[:6] == [
        8,
        0,
        0,
        129,
        1,
        4,
    ]
    for kind in (1, 2):
        assert [
            (each.count, each.mission_type) for each in client.ask("mission_request_list", 1, 1, kind)
        ] == [(0, kind)]


def test_the_plan_is_a_mission_whose_jumps_count_from_zero(client):
    aboard = client.world.station.caches["1"].waypoints
    [count] = client.ask("mission_request_list", 1, 1)
    items = [client.ask("mission_request_int", 1, 1, seq)[0] for seq in range(count.count)]
    assert [each.command for each in items] == [*[16] * 6, 177, *[16] * 5, 21, 177, 17, 177]
    assert [(each.param1, each.param2) for each in items if each.command == 177] == [
        (0, -1),
        (7, -1),
        (14, -1),
    ]
    assert (items[7].x / 1e7, items[7].z, items[7].frame) == pytest.approx(
        (aboard[90]["latitude_deg"], aboard[90]["altitude_m"], 0)
    )
    assert client.ask("mission_request_int", 1, 1, count.count)[0].type == mav.MAV_MISSION_INVALID_SEQUENCE
    assert of(client.listen(1), "MISSION_CURRENT")[0].seq < 6


def test_a_plan_that_is_not_known_is_not_called_empty():
    client = Client(Sky(Scripted()))
    client.listen(1)
    ack, text = client.ask("mission_request_list", 1, 1)
    assert (ack.type, "not read yet" in text.text) == (mav.MAV_MISSION_ERROR, True)


@pytest.mark.parametrize(
    ("request_", "what", "answers"),
    [
        (("command_long", 1, 1, 400, 0, 0, 21196, 0, 0, 0, 0, 0), "Emergency Stop", {"result": 2}),
        (("command_int", 1, 0, 0, 192, 0, 0, 0, 0, 0, 0, 1, 1, 1), "Command 192", {"result": 2}),
        (("command_long", 0, 0, 176, 0, 1, 4, 5, 0, 0, 0, 0), "Command 176", {"result": 2}),
        (("set_mode", 1, 1, 4), "Mode change", {"result": 2}),
        (("mission_count", 1, 1, 3), "Mission change", {"type": 14}),
        (("param_set", 1, 1, b"READ_ONLY", 0, 9), "Parameter change", {"param_value": 1}),
        (("mission_clear_all", 1, 1), "Mission change", {"type": 14}),
        (("mission_set_current", 1, 1, 3), "Waypoint change", {}),
        (("manual_control", 1, 0, 0, 0, 0, 0), "Manual control", {}),
    ],
)
def test_every_change_is_refused_at_once_with_the_reason(client, request_, what, answers):
    replies = client.ask(*request_)
    assert replies[-1].text == f"{what} refused: this link is read-only"
    assert {name: getattr(replies[0], name) for name in answers} == answers
    client.listen(1.2)
    assert not client.world.executed() and not client.world.station.commands.recent(1)


def test_a_lost_aircraft_falls_silent_and_no_position_is_repeated():
    client = Client(FlightLine())
    heard = client.listen(5)
    client.world.outage(20)
    during = client.listen(6)
    assert not client.listen(13) and not client.command(512, 148, system=0)
    assert "Aircraft 1 is lost" in "".join(each.text for each in of(during, "STATUSTEXT"))
    after = client.listen(15)
    times = [each.time_boot_ms for each in of(heard + during + after, "GLOBAL_POSITION_INT")]
    assert of(after, "HEARTBEAT") and len(times) == len(set(times))


def test_old_and_unknown_values_are_not_sent_as_good():
    client = Client(Sky())
    fleet, place = client.world.station.fleet, {"latitude_deg": 45.7, "longitude_deg": -121.5}
    fleet.update("copter", "crsf", {"type": "A"}, place | {"height_m": 40, "height_datum": "home"}, 0)
    heard = client.listen(1)
    assert (of(heard, "GLOBAL_POSITION_INT")[0].relative_alt, of(heard, "GPS_RAW_INT")[0].fix_type) == (
        40_000,
        2,
    )
    client.world.run(20)
    fleet.update("copter", "crsf", {"type": "A"}, place | {"main_voltage_v": 12}, 2)
    fleet.update("copter", "crsf", {"type": "B"}, {}, client.world.now)
    heard = client.listen(1)
    assert of(heard, "HEARTBEAT") and not of(heard, "GLOBAL_POSITION_INT")
    assert (of(heard, "GPS_RAW_INT")[0].fix_type, of(heard, "SYS_STATUS")[0].voltage_battery) == (1, 0xFFFF)


def test_an_output_for_one_vehicle_tells_nothing_of_the_others():
    client = Client(Sky(Scripted(), Scripted(height_m=900)), lambda vehicle: vehicle == "2")
    client.listen(1)
    for vehicle in ("1", "2", None):
        client.world.station.events.emit("test", "alarm", f"About {vehicle}".ljust(50, "."), 1, vehicle)
    heard = client.listen(1)
    assert {each.get_srcSystem() for each in heard} == {2}
    assert [(each.text[:7], each.chunk_seq) for each in of(heard, "STATUSTEXT")] == [("About 2", 0), ("", 1)]


def test_a_cut_packet_and_junk_do_not_cost_the_next_packet():
    link, parser = version_1.MAVLink(None, 255, 190), MavlinkParser()
    packet = link.param_request_list_encode(1, 1).pack(link)
    found = parser.feed(b"\xfd\xff\0\0\0\0\0\0\0\0" + packet[:-3] + b"\xfe" + packet) + parser.salvage()
    assert [each.get_type() for each in found] == ["PARAM_REQUEST_LIST"]


def test_ids_are_distinct_and_outlast_a_restart_in_any_order():
    ids, names = OutputIds("test"), ["1234", "234", "2234", "1255", "copter", "300"]
    given = {name: ids.system_id(name, names) for name in names}
    assert [given[name] for name in names[:4]] == [234, 235, 236, 55] and len(set(given.values())) == 6
    again = OutputIds.decode(ids.encode().decode())
    assert {name: again.system_id(name, names) for name in reversed(names)} == given
    many = [*names, *(f"v{each}" for each in range(LAST_SYSTEM_ID))]
    assert [again.system_id(name, many) for name in many].count(None) == len(names)
    assert again.system_id("new", many[1:]) == 234


def test_an_alarm_does_not_wait_for_the_end_of_a_round_on_a_slow_line():
    client = Client(Sky(*(Scripted(height_m=300 * each) for each in range(1, 10))))
    sky, sent = client.world, b""
    client.listen(1)
    for step, data in enumerate(client.gateway.round(lambda: sky.now)):
        sent += data
        if step == 0:
            sky.station.events.emit("test", "alarm", "Look out", sky.now, "9")
        sky.run(1)
    texts = [(each.get_srcSystem(), each.text) for each in of(client.link.parse_buffer(sent), "STATUSTEXT")]
    assert (9, "Look out") in texts
