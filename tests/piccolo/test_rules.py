import pytest

from groundstation.piccolo import rules
from groundstation.piccolo.messages import AUTOPILOT, AUTOPILOT_2_2, STATION
from groundstation.piccolo.summary import alerts, summarise

POINT = {
    "latitude_deg": 45.123456,
    "longitude_deg": -121.5,
    "altitude_m": 100.06,
    "index": 1,
    "next_index": 2,
}


def command(name, **fields):
    message = {"type": name, **fields}
    (STATION if name in STATION else AUTOPILOT).encode(message)
    return message


def report(name, **fields):
    packet = AUTOPILOT.encode({"type": name, **fields}, uplink=False)
    return AUTOPILOT.decode(packet[2], packet[4:-2])


def status(**fields):
    return report("SYSTEM_STATUS_HI_RES", **fields)


@pytest.mark.parametrize(
    ("message", "is_hazard"),
    [
        (command("ENGINE_KILL", kill=True), True),
        (command("ABORT"), True),
        (command("SYSTEM_RESET"), True),
        (command("DEL_ADDRESS", address=1), True),
        (command("ACTUATOR_TABLE", surface=1, function=0), True),
        (command("ACTUATOR_TABLE", surface=1), False),
        (AUTOPILOT.decode(15, bytes.fromhex("00018bcd 00 00"), uplink=True), True),
        (command("ALTIMETER_SETTING"), False),
        (command("MISSION_LIMITS"), False),
        (command("RADIO_SETTINGS"), True),
        (command("CREATE_SIMPLE_LANDING"), False),
        (report("MISSION_LIMITS"), True),
        (command("WAYPOINT", **POINT), False),
        (command("WAYPOINT", **POINT, deploy_parachute=True), True),
        (command("AUTOPILOT_LOOP", loop="altitude", value=200), False),
        (command("AUTOPILOT_LOOP", loop="altitude", control="off"), True),
        (command("AUTOPILOT_LOOP", loop="flaps", value=10), True),
        (command("DOUBLET_CMD", axis="roll", duration_s=1, pulse_s=0.1, deflection_deg=2), True),
        (command("DOUBLET_CMD", axis="cancel"), False),
        (command("MANUAL_ASSIST_MODE", mode="all"), True),
        (command("RADIO_TRANSMIT_DISABLE", disable=True), True),
        (command("RADIO_TRANSMIT_DISABLE", disable=False), False),
        (command("LIGHTS_CMD", enable=True, extra_hex="00"), False),
        (command("LIGHTS_CMD", enable=True, extra_hex="10"), True),
        (AUTOPILOT.decode(95, b"", uplink=True), True),
    ],
)
def test_hazards(message, is_hazard):
    assert bool(rules.hazard(message)) == is_hazard


def test_every_hazard_names_a_real_type():
    assert [
        name
        for name in rules.HAZARDS
        if not any(name in each for each in (AUTOPILOT, AUTOPILOT_2_2, STATION))
    ] == []


def test_a_camera_target_on_an_orbit_draws_a_warning():
    assert "500 m" in rules.warnings(command("WAYPOINT", **POINT, camera_target=True, orbit_radius_m=100))[0]
    assert rules.warnings(command("WAYPOINT", **POINT, camera_target=True)) == []


@pytest.mark.parametrize(
    ("sent", "answer", "not_an_answer"),
    [
        (command("LIGHTS_CMD", enable=True), status(lights_on=True), status()),
        (command("ENGINE_KILL", kill=False), status(), status(engine_killed=True)),
        (command("PARACHUTE_CMD", enable=True), status(parachute_pending=True), status()),
        (command("BRAKES_CMD", brakes_percent=49.5), status(brakes_percent=49), status()),
        (command("LAUNCH_NOW"), status(mode="transition"), status(mode="prelaunch")),
        (command("LAND_NOW"), status(mode="landing"), status(mode="flying")),
        (command("ABORT"), report("ABORT"), status(mode="flying")),
        (command("TRACK", waypoint=3), report("TRACK", waypoint=3), report("TRACK", waypoint=4)),
        (command("WAYPOINT", **POINT), report("WAYPOINT", **POINT), report("WAYPOINT", **POINT, slope=True)),
        (
            command("AUTOPILOT_LOOP", loop="bank", value=80),
            report("AUTOPILOT_LOOP", loop="bank", value=30),
            report("AUTOPILOT_LOOP", loop="heading", value=80),
        ),
        (command("SYSTEM_VERSION"), report("SYSTEM_VERSION"), AUTOPILOT.decode(17, b"\2")),
        (
            command("ACTUATOR_TABLE", surface=2),
            report("ACTUATOR_TABLE", surface=2, function=1),
            report("ACTUATOR_TABLE", surface=3, function=1),
        ),
        (
            report("MISSION_LIMITS", altitude_max_m=500),
            report("MISSION_LIMITS", altitude_max_m=500, deadman_on=True),
            report("MISSION_LIMITS", altitude_max_m=400),
        ),
        (
            command("WAYPOINT_LIST", action="delete", waypoints=[1]),
            report("WAYPOINT_LIST", action="list", waypoints=[2]),
            report("WAYPOINT_LIST", action="list", waypoints=[1, 2]),
        ),
        (
            command("WAYPOINT_LIST", action="request", waypoints=[1]),
            report("WAYPOINT", index=1),
            report("WAYPOINT", index=2),
        ),
        (
            command("CONTROLLER_DATA_REQUEST", category=3, first_id=0, count=5),
            report("CONTROLLER_DATA", category=3),
            report("CONTROLLER_DATA", category=4),
        ),
        (command("RAW_VIBRATION_DATA"), report("RAW_VIBRATION_DATA", sensor="accel_x"), status()),
        (command("MAG_CALIBRATION", action="calibrate"), report("MAG_CALIBRATION"), status()),
        (
            command("MANUAL_ASSIST_MODE", mode="all"),
            report("MANUAL_ASSIST_MODE", mode="all"),
            report("MANUAL_ASSIST_MODE"),
        ),
        (
            command("EXTERNAL_SERIAL_SETUP", com1_baud=9600),
            report("EXTERNAL_SERIAL_SETUP", com1_baud=9600, com2_baud=1200),
            report("EXTERNAL_SERIAL_SETUP", com1_baud=1200),
        ),
        (command("SYSTEM_RESET"), report("RESET_REPORT"), status()),
    ],
)
def test_an_answer_must_show_what_was_asked(sent, answer, not_an_answer):
    assert rules.expects_answer(sent)
    assert rules.is_answer(sent, answer)
    assert not rules.is_answer(sent, not_an_answer)


def test_some_commands_are_never_answered():
    assert not rules.expects_answer(command("AIR_DATA_ZERO", altitude_m=10))
    assert not rules.is_answer(AUTOPILOT.decode(48, b"", uplink=True), status(lights_on=True))


def test_schemas_cover_only_what_can_be_sent():
    assert rules.command_schemas().keys() & {"LIGHTS_CMD", "VIBRATION_DATA", "TELEMETRY_HI_RES"} == {
        "LIGHTS_CMD"
    }


def test_telemetry_summary():
    motion = {"velocity_north_mps": 0, "velocity_east_mps": -20, "velocity_down_mps": -2}
    telemetry = report(
        "TELEMETRY_HI_RES", latitude_deg=45.7, gps_status="3d", gps_differential=True, **motion
    )
    expected = {
        "latitude_deg": 45.7,
        "gps_fix": "dgps",
        "ground_speed_mps": 20,
        "course_deg": 270,
        "climb_rate_mps": 2,
    }
    assert expected.items() <= summarise(telemetry).items()
    assert "roll_deg" not in summarise(telemetry)


def test_a_position_without_a_fix_is_none_and_an_absent_one_is_left_out():
    summary = summarise(report("TELEMETRY_LO_RES", latitude_deg=45.7, gps_status="acquiring"))
    assert (summary["gps_fix"], summary["latitude_deg"], summary["height_m"]) == ("none", None, None)
    assert summarise(report("TELEMETRY_LO_RES")) == summarise(AUTOPILOT.decode(71, b"")) == {}


@pytest.mark.parametrize(("mode", "flying"), [(0, False), (1, True), (4, True), (9, False), (20, True)])
def test_flying_follows_the_mode(mode, flying):
    assert summarise(status(mode_number=mode))["flying"] is flying


def test_alerts():
    assert alerts(report("TELEMETRY_HI_RES", wind_high=True, gps_sbas=True)) == {"wind_high"}
    assert alerts(status(gps_timeout=True, cpu_rail_bad=True, deadman_on=True)) == {
        "gps_timeout",
        "cpu_rail_bad",
    }
    assert alerts(status()) == set()
    assert alerts(report("WAYPOINT")) is alerts(AUTOPILOT.decode(69, b"")) is None
