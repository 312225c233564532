import random

import jsonschema_rs
import pytest

from groundstation.piccolo import rules, waypoints
from groundstation.piccolo.firmware import ICD, LATEST, UNKNOWN, Firmware
from groundstation.piccolo.messages import AUTOPILOT, AUTOPILOT_2_2, MessageError
from groundstation.piccolo.summary import alerts, summarise

POINT = {"type": "WAYPOINT", "latitude_deg": 45.7, "longitude_deg": -121.5, "altitude_m": 300}
POINT |= {"index": 1, "next_index": 2}


def catalogue(controller, version, family="2.2"):
    return AUTOPILOT.for_firmware(Firmware(None, family, controller, version))


def payload_of(message, speaker=AUTOPILOT_2_2, uplink=True):
    return speaker.encode(message, uplink=uplink)[4:-2]


def heard(message, speaker=AUTOPILOT_2_2, uplink=False):
    packet = speaker.encode(message, uplink=uplink)
    return speaker.decode(packet[2], packet[4:-2], uplink=uplink)


@pytest.mark.parametrize("firmware", [UNKNOWN, ICD, LATEST])
@pytest.mark.parametrize("announced", [0x00, 0x40, 0x80, 0xC0])
@pytest.mark.parametrize(
    ("type_id", "size", "tail", "heading", "residuals"),
    [(69, 53, "00 01fbd0", 6, 12), (70, 37, "0a28 00", 4, 6)],
)
def test_the_tail_comes_before_heading_and_residuals(
    firmware, announced, type_id, size, tail, heading, residuals
):
    blocks = b"\x63" * (heading * bool(announced & 0x80) + residuals * bool(announced & 0x40))
    payload = bytes([0xC0, announced]).ljust(size, b"\0") + bytes.fromhex(tail) + blocks
    message = AUTOPILOT.for_firmware(firmware).decode(type_id, payload)
    assert message["baro_altitude_m"] == 300
    assert message.keys().isdisjoint({"baro_offset_m", "extra_hex"})


@pytest.mark.parametrize(
    ("controller", "version", "number", "mode", "flying"),
    [
        ("fixed_wing_gen2", 2, 9, "rollout", False),
        ("fixed_wing_gen2", 7, 9, "short_final", True),
        ("fixed_wing_gen3", 8, 11, "rollout", False),
        ("fixed_wing_gen2", 9, 9, "unknown_9", True),
        ("pid_helicopter", 4, 4, "climbout", True),
        ("neural_net_helicopter", 12, 20, "spindown", False),
        ("multirotor", 0, 11, "final_approach", True),
        ("boat", 1, 2, "sailing", True),
        (None, None, 9, "unknown_9", True),
        (None, None, 0, "prelaunch", False),
    ],
)
@pytest.mark.parametrize("name", ["SYSTEM_STATUS", "SYSTEM_STATUS_HI_RES"])
def test_modes_go_by_controller_and_version(name, controller, version, number, mode, flying):
    summary = summarise(heard({"type": name, "mode_number": number}, catalogue(controller, version)))
    assert (summary["mode"], summary["flying"]) == (mode, flying)


def test_an_extended_status_is_not_given_the_icds_modes_before_the_version_is_known():
    payload = payload_of({"type": "SYSTEM_STATUS_HI_RES", "mode_number": 9}, uplink=False)
    stranger = AUTOPILOT.for_firmware(UNKNOWN)
    assert [stranger.decode(71, payload + bytes(more))["mode"] for more in (0, 9)] == ["rollout", "unknown_9"]


def test_a_long_status_names_its_own_controller_for_the_short_ones_after_it():
    long = {
        "type": "SYSTEM_STATUS",
        "mode_number": 9,
        "controller": "fixed_wing_gen3",
        "controller_version": 4,
    }
    assert heard(long)["mode"] == "short_final"
    assert (
        heard({"type": "SYSTEM_STATUS", "mode_number": 6}, AUTOPILOT_2_2.after(heard(long)))["mode"]
        == "downwind"
    )


def test_a_fixed_wings_airspeed_loop_is_a_helicopters_altitude_loop():
    helicopter = catalogue("pid_helicopter", 8)
    command = {"type": "AUTOPILOT_LOOP", "loop": "airspeed", "value": 25}
    assert helicopter.decode(24, payload_of(command), uplink=True)["loop"] == "altitude"
    with pytest.raises(MessageError, match="loop: got 'airspeed'; give one of altitude, ground_speed"):
        helicopter.encode(command)
    assert jsonschema_rs.is_valid(
        rules.command_schemas()["AUTOPILOT_LOOP"], command | {"loop": "ground_speed"}
    )
    status = {"type": "SYSTEM_STATUS", "controller": "pid_helicopter", "controller_version": 8}
    status = heard(status | {"loop_targets": [120, 5], "airspeed_above_max": True})
    assert {name: status[name] for name in status if name.startswith("target_")} == {
        "target_altitude_m": 120,
        "target_ground_speed_mps": 5,
    }
    assert alerts(status) == {"altitude_above_max"}


def test_a_masked_alarm_is_no_alert():
    telemetry = {"type": "TELEMETRY_HI_RES", "airspeed_low": True, "rpm_low": True, "rpm_alarm_masked": True}
    assert alerts(heard(telemetry)) == {"airspeed_low"}


@pytest.mark.parametrize("size", [20, 21, 24, 28, 32, 33, 40])
def test_changing_one_mission_limit_leaves_every_other_bit(size):
    rng = random.Random(size)
    for _ in range(50):
        payload = bytearray(rng.randbytes(size))
        payload[16:20] = bytes.fromhex("0000 03e8")
        changed = payload_of(AUTOPILOT_2_2.decode(20, bytes(payload)) | {"altitude_max_m": 1001})
        payload[19] += 1
        assert changed == payload


def test_mission_limits_that_are_too_short_for_a_change_refuse_it():
    limits = AUTOPILOT_2_2.decode(20, bytes(28))
    assert payload_of(limits | {"autoland_waypoint": 258})[11::15] == b"\2\1"
    with pytest.raises(MessageError, match=r"low_fuel_level: .*too short"):
        payload_of(limits | {"low_fuel_level": 1})


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"orbit_radius_m": 10}, "as a hover"),
        ({"orbit_radius_m": 2560}, "multiple of 50"),
        ({"orbit_radius_m": 100, "hover": True}, "does not go with"),
        ({"orbit_radius_m": 100, "orbit_time_s": 10, "orbit_while_above": True}, "only one of"),
        ({"camera_target": True}, "no such flag"),
        ({"index": 1000}, "index: got 1000"),
        ({"radius": 1}, "unknown field"),
    ],
)
def test_a_waypoint_that_2_2_would_misread_is_refused(fields, error):
    with pytest.raises(MessageError, match=error):
        AUTOPILOT_2_2.encode(POINT | fields)


def test_a_waypoint_moves_between_firmwares_unless_it_would_lose_something():
    old = waypoints.as_stored(
        POINT | {"orbit_radius_m": 600, "wide_orbit": True, "wind_interval_m": 500}, ICD
    )
    new = waypoints.as_stored(old, LATEST)
    assert (new["orbit_radius_m"], new["wind_finding"], new["altitude_m"]) == (3000, True, 300)
    assert waypoints.as_stored(waypoints.as_stored(POINT, LATEST), ICD) == waypoints.as_stored(POINT, ICD)
    with pytest.raises(MessageError, match=r"wind_finding: only firmware 2\.2"):
        waypoints.as_stored(new, ICD)


def test_a_list_goes_as_a_mask_even_when_it_is_a_range():
    request = {"type": "WAYPOINT_LIST", "action": "request", "waypoints": [8, 9, 20]}
    assert payload_of(request) == bytes.fromhex("02 008018 c008")
    assert payload_of(request | {"waypoints": [0, 1, 2]}) == bytes.fromhex("02 000008 e0")


def test_an_announcement_or_an_acknowledgement_is_not_taken_for_the_list():
    def listing(action, *indices, uplink=False):
        return heard({"type": "WAYPOINT_LIST", "action": action, "waypoints": indices}, uplink=uplink)

    delete, stored = listing("delete", 5, uplink=True), heard(POINT, uplink=True)
    replies = [listing(action, 1) for action in ("list", "block_transfer", "acknowledge")]
    assert [rules.is_answer(delete, reply) for reply in replies] == [True, False, False]
    assert [rules.is_answer(stored, reply) for reply in replies] == [False, False, True]
    assert [rules.is_answer(stored, heard(POINT | {"slope": slope})) for slope in (False, True)] == [
        True,
        False,
    ]


def test_a_hazard_among_waypoints_needs_confirmation():
    plan = [POINT, POINT | {"index": 2, "deploy_parachute": True}]
    [both] = waypoints.to_messages(plan, LATEST)
    assert "parachute" in rules.hazard(heard(both, uplink=True))
    assert rules.hazard(heard(POINT, uplink=True)) is None


@pytest.mark.parametrize(
    ("message", "payload"),
    [
        ({"type": "PAYLOAD_MASS", "mass_kg": 2.5}, "40200000"),
        ({"type": "THROTTLE_MIN", "throttle_percent": 100}, "03e8"),
        ({"type": "BOUNDARY", "points": []}, "00000000"),
        (
            {"type": "BOUNDARY", "latitude_deg": 45.7, "longitude_deg": -121.5}
            | {"points": [{"north_m": north, "east_m": 20} for north in (-10, 0, 10)]},
            "00000003 09ce6040 e5edce40 ffff0002 00000002 00010002",
        ),
        (
            {
                "type": "EXTERNAL_IO_SETUP",
                "line": "servo3",
                "mode": "lights",
                "sample_period_s": 0,
                "save": True,
            },
            "03090000 00000000 00000000 01",
        ),
        ({"type": "RAW_VIBRATION_DATA"}, ""),
    ],
)
def test_commands_without_a_vendors_vector(message, payload):
    assert payload_of(message) == bytes.fromhex(payload)
    assert message.items() <= heard(message, uplink=True).items()


def test_a_doublets_centre_has_finer_steps():
    doublet = {"type": "DOUBLET_CMD", "axis": "roll", "duration_s": 1, "pulse_s": 1, "deflection_deg": 1}
    centres = [payload_of(doublet | {"center_deg": 5.7296}, each)[4:6] for each in (AUTOPILOT, AUTOPILOT_2_2)]
    assert [int.from_bytes(each) for each in centres] == [100, 1000]


def test_types_without_a_layout_are_named():
    names = [AUTOPILOT_2_2.decode(type_id, b"\1")["type"] for type_id in (44, 62, 80, 250, 100)]
    assert names == ["GPS_HEALTH", "FREQ_SWEEP_CMD", "THIRD_PARTY_80", "DEVELOPMENT_250", "UNKNOWN_100"]
