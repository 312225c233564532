import random

import pytest

from groundstation.piccolo.framing import BROADCAST_ADDRESS, InnerPacket, Stream, StreamPacket
from groundstation.sim.aircraft.aircraft import Aircraft
from groundstation.sim.link.link_end import LinkSettings
from tests.support.sim import ADDRESS, Operator, parse


def types(messages):
    return [message["type"] for message in messages]


def waypoint(index, next_index, **fields):
    place = {"latitude_deg": 45.7, "longitude_deg": -121.5, "altitude_m": 300.125}
    return {"index": index, "next_index": next_index, **place, **fields}


@pytest.mark.parametrize(
    ("mode", "telemetry", "long", "short"), [(0, 720, 6, 12), (4, 36, 6, 12), (6, 12, 2, 4)]
)
@pytest.mark.parametrize("resolution", ["HI", "LO"])
def test_bandwidth_modes_keep_the_icds_periods(mode, telemetry, long, short, resolution):
    operator = Operator(prelaunch=True)
    operator.send("BANDWIDTH_MODE", mode=mode, low_resolution=resolution == "LO")
    operator.wait(7, step=0.025)
    messages = operator.wait(36, step=0.025)
    statuses = [message for message in messages if message["type"] == f"SYSTEM_STATUS_{resolution}_RES"]
    assert types(messages).count(f"TELEMETRY_{resolution}_RES") == pytest.approx(telemetry, abs=1)
    assert sum("loop_targets" in status for status in statuses) == long
    assert len(statuses) == pytest.approx(long + short, abs=1)


def test_it_reports_its_reset_and_version():
    operator = Operator()
    assert types(operator.poll())[0] == "RESET_REPORT"
    [version] = operator.send("SYSTEM_VERSION")
    assert [version[name] for name in ("major", "minor", "sub", "serial_number")] == [2, 0, 4, ADDRESS]
    assert version["controller"] == "fixed_wing_gen2"


def test_a_reset_needs_its_check_word_and_keeps_the_settings():
    operator = Operator()
    operator.send("DESCRIPTION", text="kept")
    operator.wait(5)
    assert operator.send_bytes(InnerPacket(16, bytes(4)).encode()) == []
    operator.write(InnerPacket(16, bytes.fromhex("89abcdef")).encode())
    again = Operator(operator.aircraft)
    again.now = operator.now + 1
    assert types(again.poll())[0] == "RESET_REPORT"
    assert again.telemetry["uptime_s"] == pytest.approx(1, abs=0.21)
    assert again.send("DESCRIPTION")[0]["text"] == "kept"


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("ALTIMETER_SETTING", {"pressure_pa": 99_000, "update_from_gps": True}),
        ("MANUAL_ASSIST_MODE", {"mode": "lateral"}),
        ("TRANSPONDER_CONTROL", {"code": 7000, "mode": "c"}),
        ("USER_SPACE", {"data_hex": "ab" * 64}),
        ("EXTERNAL_SERIAL_SETUP", {"com3_baud": 9600, "com3_protocol": "gimbal"}),
        ("SENSOR_ERROR", {"agl_offset_m": 0.25, "temperature_rise_c": 9, "dynamic_pressure_percent": 98}),
        ("RADIO_SETTINGS", {"channel": 7, "power_w": 0.5, "speed": "wide", "frequency_mhz": 900}),
    ],
)
def test_a_setting_is_echoed_and_given_on_request(name, fields):
    operator = Operator()
    [before] = operator.send(name)
    assert operator.send(name, **fields) == operator.send(name) == [before | fields] != [before]


@pytest.mark.parametrize(("heard", "channel"), [(True, 7), (False, 1)])
def test_radio_settings_revert_unless_the_station_is_heard(heard, channel):
    operator = Operator()
    operator.send("RADIO_SETTINGS", channel=7, power_w=1, speed="default", frequency_mhz=900)
    operator.wait(12, step=1 if heard else 12)
    assert operator.send("RADIO_SETTINGS")[0]["channel"] == channel


@pytest.mark.parametrize(
    ("name", "fields", "shown"),
    [
        ("LIGHTS_CMD", {"enable": True}, {"lights_on": True}),
        ("DROP_CMD", {"enable": True}, {"drop_deployed": True}),
        ("PARACHUTE_CMD", {"enable": True}, {"parachute_deployed": True, "engine_killed": True}),
        ("BRAKES_CMD", {"brakes_percent": 40}, {"brakes_percent": 40}),
        ("ENGINE_KILL", {"kill": True}, {"engine_killed": True, "killed_by_operator": True}),
    ],
)
def test_switches_show_in_the_status_at_once(name, fields, shown):
    operator = Operator()
    operator.send(name, **fields)
    assert shown.items() <= operator.status.items()


def test_lights_need_a_line():
    operator = Operator()
    assert len(operator.send("EXTERNAL_IO_SETUP")) == 20
    operator.send("EXTERNAL_IO_SETUP", line="tpu_b8", mode="discrete_in", sample_period_s=1)
    operator.send("LIGHTS_CMD", enable=True)
    assert types(operator.wait(5)).count("EXTERNAL_IO_SAMPLE") == 5
    assert not operator.status["lights_on"]


def test_a_block_is_stored_and_echoed_only_when_whole():
    operator = Operator()
    assert operator.send("WAYPOINT_LIST", action="block_transfer", waypoints=[20, 21]) == []
    assert operator.send("WAYPOINT", **waypoint(20, 21, user_data=9)) == []
    assert types(operator.send("WAYPOINT_LIST", action="request", waypoints=[20])) == ["WAYPOINT_LIST"]
    operator.wait(9)
    echo = operator.send("WAYPOINT", **waypoint(21, 20))
    assert [(one["index"], one["user_data"], one["altitude_m"]) for one in echo] == [
        (20, 9, 300.125),
        (21, 0, 300.125),
    ]
    assert operator.send("WAYPOINT_LIST", action="request", waypoints=[20, 21]) == echo


def test_a_block_lapses_after_ten_seconds():
    operator = Operator()
    operator.send("WAYPOINT_LIST", action="block_transfer", waypoints=[20, 21])
    operator.send("WAYPOINT", **waypoint(20, 21))
    operator.wait(10.5)
    assert [echo["index"] for echo in operator.send("WAYPOINT", **waypoint(21, 20))] == [21]
    assert 20 not in operator.send("WAYPOINT_LIST", action="list")[0]["waypoints"]


def test_the_plan_in_use_and_the_lost_comms_plan_cannot_be_deleted():
    [listing] = Operator().send("WAYPOINT_LIST", action="delete", waypoints=list(range(100)))
    assert listing["waypoints"] == [0, 1, 2, 3, 4, 5, 99]


def test_controller_data_is_read_written_amended_and_defaulted():
    operator = Operator()
    whole = [operator.send("CONTROLLER_DATA_REQUEST", category=n, first_id=0, count=62)[0] for n in range(8)]
    assert [len(reply["values"]) for reply in whole] == [26, 29, 9, 32, 33, 9, 21, 29]
    assert operator.send("CONTROLLER_DATA", category=7, first_id=21, values=[1.5, 2.0])[0]["values"] == [
        1.5,
        7,
    ]
    assert operator.send("CONTROLLER_DATA_DEFAULT", category=7, first_id=0, count=29) == [whole[7]]


def test_a_doublet_is_sent_when_it_is_over():
    operator = Operator()
    operator.send("DOUBLET_CMD", axis="roll", duration_s=2, pulse_s=0.5, deflection_deg=5, both_ways=True)
    assert "DOUBLET_AP_DATA" not in types(operator.wait(1.5))
    messages = operator.wait(2)
    samples = [sample for one in messages if one["type"] == "DOUBLET_AP_DATA" for sample in one["samples"]]
    assert [round(sample["aileron_deg"]) for sample in samples] == [5] * 10 + [-5] * 10 + [0] * 20
    assert types(messages).count("DOUBLET_SENSOR_DATA") == 20


def test_vibration_comes_in_sixteen_packets_a_sensor():
    operator = Operator()
    packets = operator.send("RAW_VIBRATION_DATA", sensor="accel_z")
    assert [packet["first_sample"] for packet in packets] == list(range(0, 1024, 64))
    assert types(operator.send("RAW_VIBRATION_DATA") + operator.wait(2)).count("RAW_VIBRATION_DATA") == 96


def test_unanswered_commands_show_in_telemetry():
    operator = Operator(prelaunch=True)
    assert operator.send("SET_FUEL_LEVEL", charge_wh=512) == []
    assert operator.send("AIR_DATA_ZERO", altitude_m=160) == []
    assert operator.send("SURFACE_TEST", surface=3, angle_deg=10) == []
    operator.wait(1)
    assert (operator.telemetry["charge_wh"], operator.telemetry["baro_altitude_m"]) == (512, 160)
    assert operator.telemetry["actuators"][3] == 0.175
    operator.wait(60)
    assert operator.telemetry["actuators"][3] == 0


def test_corrections_set_the_differential_flag_while_they_come():
    operator = Operator()
    operator.link.receive(StreamPacket(BROADCAST_ADDRESS, 0, 0, 0, Stream.DGPS, 0, b"rtcm").encode(), 0)
    operator.wait(9)
    assert operator.telemetry["gps_differential"]
    operator.wait(2)
    assert not operator.telemetry["gps_differential"]


def test_a_multi_homed_aircraft_answers_where_it_was_asked_and_bridges():
    aircraft = Aircraft(ADDRESS, [LinkSettings(), LinkSettings()], prelaunch=True)
    radio, wire = Operator(aircraft, 0), Operator(aircraft, 1)
    wire.poll()
    assert types(radio.send("SYSTEM_VERSION")) == ["SYSTEM_VERSION"]
    radio.send("LINK_BRIDGE", link="com2", data_hex="0102")
    assert wire.poll() == [{"type": "LINK_BRIDGE", "link": "radio", "data_hex": "0102"}]
    assert "TELEMETRY_HI_RES" in radio.latest.keys() & wire.latest.keys()
    radio.send("RADIO_TRANSMIT_DISABLE", disable=True)
    assert radio.wait(1) == []
    wire.send("LAUNCH_NOW")
    assert radio.wait(1)


@pytest.mark.parametrize(
    ("packet", "reason"),
    [
        (InnerPacket(10, bytes([50, 0])), "TRACK: waypoint 50 does not exist"),
        (InnerPacket(10, bytes([200, 0])), "TRACK: waypoint: got 200"),
        (InnerPacket(8, b"short"), "WAYPOINT: malformed packet"),
        (InnerPacket(200), "UNKNOWN_200: not a command"),
        (InnerPacket(46), "refused in flight"),
        (InnerPacket(67, bytes([2, 2, 8, 0, 1])), "category 8 has no element 0"),
    ],
)
def test_a_bad_command_draws_error_text(packet, reason):
    [error] = Operator().send_bytes(packet.encode())
    assert reason in error["text"]


def test_the_vendors_own_commands_are_understood(shared_data):
    packets = parse((shared_data / "piccolo" / "sdk_uplink.tel").read_bytes())
    operator = Operator()
    sent = [packet.data for packet in packets if (packet.destination, packet.stream) == (ADDRESS, 3)]
    answers = [answer for data in sent for answer in operator.send_bytes(data)]
    assert operator.aircraft.commands.total == 11
    assert not [answer for answer in answers if "malformed" in answer.get("text", "")]


@pytest.mark.parametrize("seed", range(4))
def test_random_commands_never_stop_the_telemetry(seed):
    rng = random.Random(seed)
    operator = Operator(speed_up=20, prelaunch=bool(seed % 2))
    harmless = [type_id for type_id in range(80) if type_id != 32]
    for _ in range(1500):
        size = rng.choice((0, 1, 2, 4, 5, 8, 12, 14, 16, 18, 20, 24, 42, 64))
        payload = bytes(rng.choice((0, 0, 0, 1, 2, 3, 255, rng.randrange(256))) for _ in range(size))
        operator.write(InnerPacket(rng.choice(harmless), payload).encode())
        operator.wait(0.1, step=0.1)
    assert any(name.startswith("TELEMETRY") for name in types(operator.wait(4)))
