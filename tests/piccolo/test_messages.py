import json
import math
import random
import struct
from pathlib import Path

import jsonschema_rs
import pytest

from groundstation.piccolo import reference, rules
from groundstation.piccolo.framing import StreamPacket
from groundstation.piccolo.messages import (
    AUTOPILOT,
    AUTOPILOT_2_2,
    PILOT,
    STATION,
    MessageError,
    autopilot_catalogue,
)

TELEMETRY = bytes.fromhex(
    "8402 8000 0000ea60 09ce6040 e5edce40 01c138 00 1d69 07d0fe0c0064 e000 0599 05265c00 03e8 fc18 4080 5200"
)
HERE = {"latitude_deg": 45.7, "longitude_deg": -121.5}
HERE_HEX = "09ce6040 e5edce40"
EVERY_TYPE = [
    pytest.param(catalogue, each, id=each.name)
    for catalogue in (AUTOPILOT, STATION, PILOT)
    for each in catalogue
] + [
    pytest.param(AUTOPILOT_2_2, each, id=f"2.2-{each.name}")
    for each in AUTOPILOT_2_2
    if each not in list(AUTOPILOT)
]


def payload_of(catalogue, message, uplink=True):
    return catalogue.encode(message, uplink=uplink)[4:-2]


def decode(name, payload, catalogue=AUTOPILOT, uplink=False):
    return catalogue.decode(catalogue.type_id(name), payload, uplink=uplink)


@pytest.mark.parametrize(
    ("catalogue", "message", "packet"),
    [
        (STATION, {"type": "GS_VERSION"}, "5aa5 0000 fffe 0000 0000 03 00 06 fb a0050400c130 2cfb"),
        (
            STATION,
            {"type": "ADD_ADDRESS", "address": 1234},
            "5aa5 0000 fffe 0008 0000 03 00 08 fd a005000204d2fdf7 16e5",
        ),
        (AUTOPILOT, {"type": "SYSTEM_VERSION"}, "5aa5 04d2 fffe 0000 0000 03 00 06 2d a0051100513e 8118"),
        (
            AUTOPILOT,
            {"type": "SET_FUEL_LEVEL", "charge_wh": 2.5},
            "5aa5 04d2 fffe 0020 0000 03 00 0e 05 a0054b0801000000402000003a53 1aad",
        ),
    ],
)
def test_the_vendors_packets_are_reproduced(catalogue, message, packet):
    expected = bytes.fromhex(packet)
    header = struct.unpack_from(">2xHHHHBB", expected)
    assert StreamPacket(*header, catalogue.encode(message)).encode() == expected


def test_the_telemetry_that_the_vendor_accepted_is_reproduced():
    message = {
        "type": "TELEMETRY_HI_RES",
        **{"altitude_low": True, "uptime_s": 60, **HERE, "height_m": 150, "gps_status": "3d"},
        **{"dop": 1.4, "satellites_visible": 11, "satellites_tracked": 9},
        **{"velocity_north_mps": 20, "velocity_east_mps": -5, "velocity_down_mps": 1},
        **{"gps_week": 1433, "gps_time_of_week_s": 86400, "actuators": [0.1, -0.1]},
        **{"fuel_kg": 2.5, "fuel_flow_g_per_h": 1024},
    }
    assert AUTOPILOT.encode(message, uplink=False) == b"\xa0\x05\x45\x2c" + TELEMETRY + b"\xf8\x23"
    decoded = AUTOPILOT.decode(69, TELEMETRY)
    assert message.items() <= decoded.items()
    assert "roll_deg" not in decoded


# Each payload was worked out from the ICD's tables, apart from the declarations.
@pytest.mark.parametrize(
    ("name", "fields", "payload"),
    [
        ("LIGHTS_CMD", {"enable": True}, "01"),
        ("ENGINE_KILL", {"kill": True}, "0100"),
        ("TRACK", {"waypoint": 5}, "0500"),
        ("SYSTEM_RESET", {}, "89abcdef"),
        ("LAUNCH_NOW", {}, ""),
        ("BRAKES_CMD", {"brakes_percent": 100}, "03e8"),
        ("RADIO_TRANSMIT_DISABLE", {"disable": True}, "0001"),
        ("AUTOPILOT_LOOP", {"loop": "heading", "value": 180}, "0401 0000 40490fdb"),
        ("AUTOPILOT_LOOP", {"loop": "altitude", "control": "auto"}, "0102 0000 00000000"),
        ("AUTOPILOT_LOOP", {"loop": "airspeed", "value": 20}, "0001 0000 41a00000"),
        ("AUTOPILOT_LOOP", {"loop": "flaps", "control": "auto"}, "0302 0000 00000000"),
        ("AUTOPILOT_LOOP", {"loop": "heading", "control": "off"}, "0400 0000 00000000"),
        ("BANDWIDTH_MODE", {}, ""),
        ("BANDWIDTH_MODE", {"link": 1}, "01"),
        ("BANDWIDTH_MODE", {"mode": 3, "low_resolution": True}, "ff830000"),
        ("ACTUATOR_TABLE", {"surface": 3}, "03"),
        ("ACTUATOR_TABLE", {"surface": 3, "function": 1}, "0301"),
        (
            "ACTUATOR_TABLE",
            {"surface": 3, "function": 1, "points": [{"angle_deg": 0, "pulse_us": 1500}] * 10},
            "0301" + "000005dc" * 10,
        ),
        ("MAG_CALIBRATION", {"action": "calibrate"}, "89abcdef"),
        ("AIR_DATA_ZERO", {"altitude_m": None}, "fff0bdc0"),
        ("SURFACE_TEST", {"surface": 2, "pulse_us": 1500}, "7fff 05dc 02 00 0000"),
        ("SURFACE_TEST", {"surface": 2, "angle_deg": 0, "frequency_hz": 1.5}, "0000 0000 02 0f 0000"),
        ("SURFACE_TEST", {"surface": None}, "7fff 0000 ff 00 0000"),
        ("TRANSPONDER_CONTROL", {"code": 1200, "mode": "c", "ident": True}, "04b021"),
        (
            "DOUBLET_CMD",
            {
                "axis": "throttle",
                "both_ways": True,
                "duration_s": 5,
                "pulse_s": 0.5,
                "deflection_percent": 10,
            },
            "82 05 01f4 7fff 03e8",
        ),
        ("DOUBLET_CMD", {"axis": "cancel"}, "0f" + "00" * 7),
        ("EXTERNAL_SERIAL_SETUP", {"com3_baud": 9600, "com2_protocol": "nmea"}, "ffffff04 08ff ffff ffff"),
        (
            "EXTERNAL_SERIAL_SETUP",
            {"com1_baud": 57_600, "com2_baud": 115_200, "com5_baud": 116_400},
            "3060ffff ffff ffff 61ff",
        ),
        ("EXTERNAL_IO_SETUP", {}, "ff"),
        (
            "EXTERNAL_IO_SETUP",
            {"line": "analog1", "mode": "scaled", "sample_period_s": 1, "parameter_1": -1},
            "11020a00 ffffffff 00000000",
        ),
        ("RAW_VIBRATION_DATA", {"sensor": "accel_z"}, "07"),
        ("WAYPOINT_LIST", {"action": "delete", "waypoints": [0, 99]}, "80" + "00" * 11 + "10 01"),
        (
            "WAYPOINT",
            {
                **HERE,
                "altitude_m": -10.25,
                "index": 1,
                "next_index": 2,
                "orbit_right": True,
                "orbit_radius_m": 150,
            },
            HERE_HEX + "20 0f fff5 00 00 01 02 00 06",
        ),
        (
            "CREATE_SIMPLE_LANDING",
            {**HERE, "altitude_m": 1, "heading_deg": -90, "direction": "clockwise", "first_index": 94},
            HERE_HEX + "00000064 dcd8 ff 5e",
        ),
        ("CONTROLLER_DATA", {"category": 7, "first_id": 0, "values": [1, 1.0]}, "02020700 00000001 3f800000"),
        ("CONTROLLER_DATA", {"category": 7, "first_id": 2, "values": [1]}, "02020702 3f800000"),
        ("DESCRIPTION", {"text": "A"}, "41" + "00" * 63),
    ],
)
def test_commands_have_the_icds_bytes_and_match_their_schema(name, fields, payload):
    message = {"type": name, **fields}
    assert payload_of(AUTOPILOT, message) == bytes.fromhex(payload)
    assert message.items() <= decode(name, bytes.fromhex(payload), uplink=True).items()
    assert jsonschema_rs.is_valid(rules.command_schemas()[name], message)


@pytest.mark.parametrize(
    ("message", "error"),
    [
        ({}, "type: missing"),
        ({"type": ["x"]}, "type: .*unknown"),
        ({"type": "lights_cmd"}, "did you mean LIGHTS_CMD"),
        ({"type": "LIGHTS_CMD"}, "enable: missing"),
        ({"type": "LIGHTS_CMD", "enable": "false"}, "enable: got"),
        ({"type": "LAUNCH_NOW", "enable": False}, "enable: unknown field"),
        ({"type": "ALTIMETER_SETTING", "presure_pa": 101325}, "did you mean pressure_pa"),
        ({"type": "ALTIMETER_SETTING", "pressure_pa": 1013}, "pressure_pa: got"),
        ({"type": "ALTIMETER_SETTING", "update_from_gps": True}, "pressure_pa: missing"),
        ({"type": "MISSION_LIMITS", "extra_hex": "00" * 20}, "comms_timeout_s: missing"),
        ({"type": "ACTUATOR_TABLE", "surface": 0, "extra_hex": "00"}, "function: missing"),
        ({"type": "SYSTEM_VERSION", "major": 2}, "major: unknown field"),
        ({"type": "WAYPOINT_LIST", "waypoints": [1]}, "action: missing.*delete"),
        ({"type": "WAYPOINT_LIST", "action": "delete", "waypoints": [100]}, "waypoints: got 100"),
        ({"type": "AUTOPILOT_LOOP", "value": 1}, "loop: missing.*airspeed.*heading"),
        ({"type": "AUTOPILOT_LOOP", "loop": "speed", "value": 1}, "loop: got.*airspeed.*heading"),
        ({"type": "AUTOPILOT_LOOP", "loop": "altitude"}, "value: missing"),
        ({"type": "AUTOPILOT_LOOP", "loop": "airspeed", "control": "auto"}, "value: missing"),
        ({"type": "AUTOPILOT_LOOP", "loop": "heading", "control": "auto"}, "control: .*send TRACK"),
        ({"type": "AUTOPILOT_LOOP", "loop": "bank", "control": "auto", "value": 0}, "control: .*send TRACK"),
        ({"type": "AUTOPILOT_LOOP", "loop": "vertical_rate", "control": "auto"}, "control: .*altitude loop"),
        ({"type": "AUTOPILOT_LOOP", "loop": "heading", "value": 361}, "value: got"),
        ({"type": "AUTOPILOT_LOOP", "loop": "bank", "value": math.nan}, "value: got"),
        ({"type": "DOUBLET_CMD", "axis": "throttle", "deflection_deg": 1}, "deflection_deg: does not go"),
        ({"type": "SURFACE_TEST", "surface": 2, "frequency_hz": 1, "amplitude_deg": 5}, "angle_deg: missing"),
        ({"type": "EXTERNAL_SERIAL_SETUP", "com1_baud": 115_200}, "com1_baud: .*only COM2"),
        ({"type": "EXTERNAL_SERIAL_SETUP", "com2_protocol": "iridium_io"}, "com2_protocol: "),
        ({"type": "SET_FUEL_LEVEL", "fuel_kg": 1, "charge_wh": 1}, "charge_wh: does not go"),
        ({"type": "TRANSPONDER_CONTROL", "code": 1290, "mode": "a"}, "code: got"),
        ({"type": "CONTROLLER_DATA", "category": 0, "first_id": 0, "values": [0.5]}, r"values\[0\]"),
        ({"type": "LIGHTS_CMD", "enable": True, "extra_hex": "00" * 255}, "extra_hex: got"),
        ({"type": "TELEMETRY_HI_RES"}, "never sent"),
        ({"type": "UNKNOWN_62", "payload_hex": ""}, "unknown message type"),
    ],
)
def test_a_bad_command_is_refused_by_name(message, error):
    with pytest.raises(MessageError, match=error):
        AUTOPILOT.encode(message)


@pytest.mark.parametrize("uplink", [True, False])
def test_type_62_is_shown_but_never_built(uplink):
    message = AUTOPILOT.decode(62, b"\1", uplink=uplink)
    assert message == {"type": "VIBRATION_DATA", "payload_hex": "01"}
    for attempt in (message, {"type": "VIBRATION_DATA"}):
        with pytest.raises(MessageError):
            AUTOPILOT.encode(attempt, uplink=uplink)


def test_mission_limits_read_back_and_sent_again_carry_no_status_bits():
    payload = bytes.fromhex("00002710 000003e8 ff ffff 05 00001388 fff6 0bb8")
    limits = decode("MISSION_LIMITS", payload)
    assert (limits["comms_timeout_s"], limits["lost_comms_waypoint"], limits["deadman_on"]) == (
        10,
        None,
        True,
    )
    assert payload_of(AUTOPILOT, limits) == payload.replace(b"\xff\xff\x05", b"\x0f\x63\x05")
    assert payload_of(AUTOPILOT, limits, uplink=False) == payload


def test_the_catalogues_name_every_type_in_use():
    assert [each.type_id for each in AUTOPILOT] == [*range(54), *range(55, 80)]
    assert [each.type_id for each in STATION] == [*range(6), *range(7, 23)]
    assert [each.type_id for each in PILOT] == [0, 1]


@pytest.mark.parametrize(
    ("name", "size"),
    [
        *{"SYSTEM_VERSION": 24, "RESET_REPORT": 12, "SENSOR_ORIENTATION": 24, "RADIO_SETTINGS": 8}.items(),
        *{"EXTERNAL_IO_SAMPLE": 64, "EXTERNAL_ADC_SAMPLE": 16, "RAW_VIBRATION_DATA": 132}.items(),
        *{"MAG_CALIBRATION": 24, "SENSOR_ERROR": 4, "USER_SPACE": 64, "SYSTEM_STATUS_LO_RES": 32}.items(),
        *{"GS_TELEMETRY": 54, "GS_VERSION": 24, "DGPS_POSITION": 13, "GROUP_ADDRESS": 4}.items(),
        *{"PILOT_COMMAND_ANGLE": 17, "PILOT_COMMAND_PULSE": 17}.items(),
    ],
)
def test_an_empty_report_has_the_icds_size(name, size):
    catalogue = next(each for each in (AUTOPILOT, STATION, PILOT) if name in each)
    assert len(payload_of(catalogue, {"type": name}, uplink=False)) == size


@pytest.mark.parametrize(("catalogue", "packet_type"), EVERY_TYPE)
def test_any_payload_decodes_to_json_and_what_encodes_again_means_the_same(catalogue, packet_type):
    rng = random.Random(packet_type.type_id)
    for size in range(256):
        # Small bytes are within more ranges, so more of these encode again.
        payload = rng.randbytes(size) if size % 5 == 4 else bytes(rng.choices((0, 0, 0, 1, 2), k=size))
        for uplink in (True, False):
            message = catalogue.decode(packet_type.type_id, payload, uplink=uplink)
            assert json.loads(json.dumps(message, allow_nan=False)) == message
        try:
            again = payload_of(catalogue, message, uplink=False)
        except MessageError:
            continue
        assert catalogue.decode(packet_type.type_id, again) == message


def test_unknown_short_and_long_packets_keep_their_bytes():
    assert AUTOPILOT.decode(95, b"\1") == {"type": "UNKNOWN_95", "payload_hex": "01"}
    assert AUTOPILOT.decode(69, TELEMETRY[:-1]) == {
        "type": "TELEMETRY_HI_RES",
        "payload_hex": TELEMETRY[:-1].hex(),
    }
    assert decode("MISSION_LIMITS", b"") == {"type": "MISSION_LIMITS", "payload_hex": ""}
    assert payload_of(AUTOPILOT, decode("TRACK", b"\5\1\0\5")) == b"\5\1\0\5"


@pytest.mark.parametrize(("type_id", "size"), [(69, 116), (70, 72)])
def test_telemetry_with_every_section_has_the_icds_size(type_id, size):
    payload = b"\xfc\x10" + bytes(size - 2)
    assert AUTOPILOT.decode(type_id, payload).keys().isdisjoint({"payload_hex", "extra_hex"})
    assert "payload_hex" in AUTOPILOT.decode(type_id, payload[:-1])


def test_the_two_disputed_readings_are_settings():
    assert autopilot_catalogue(fuel_flow_first=True).decode(69, TELEMETRY)["fuel_kg"] == 1024
    rolling = payload_of(AUTOPILOT, {"type": "TELEMETRY_LO_RES", "roll_rate_dps": 20}, uplink=False)
    assert autopilot_catalogue(lo_res_rate_dps=0.5).decode(70, rolling)["roll_rate_dps"] == 5


@pytest.mark.parametrize("fuel", ["c080 5200", "4080 d200", "c080 d200"])
def test_negative_fuel_readings_are_charge_and_power(fuel):
    message = AUTOPILOT.decode(69, TELEMETRY[:-4] + bytes.fromhex(fuel))
    assert (message["charge_wh"], message["power_w"], "fuel_kg" in message) == (2.5, 1024, False)


def test_later_firmwares_barometric_altitude_is_preferred():
    fields = {"type": "TELEMETRY_HI_RES", "height_m": 100.1, "baro_offset_m": 0.2}
    payload = bytearray(payload_of(AUTOPILOT, fields, uplink=False))
    assert AUTOPILOT.decode(69, bytes(payload))["baro_altitude_m"] == 100.3
    payload[1] |= 0x80
    assert AUTOPILOT.decode(69, bytes(payload + b"\0\x01\xc1\x38" + bytes(6)))["baro_altitude_m"] == 150


def test_status_bits_are_where_the_vendor_reads_them():
    payload = bytearray(32)
    payload[16:25] = bytes.fromhex("6000 4000 06 a4 0c32 10")
    status = AUTOPILOT.decode(71, bytes(payload))
    on = {
        "altitude_loop": "auto",
        "airspeed_loop": "on",
        "assist_mode": "lateral",
        "mode": "flying",
        "brakes_percent": 50,
    }
    assert on.items() <= status.items()
    assert {name for name, value in status.items() if value is True} == {
        *("airspeed_above_max", "autopilot_on", "lights_on", "engine_killed", "comms_timeout")
    }


@pytest.mark.parametrize(("name", "size"), [("SYSTEM_STATUS_HI_RES", 92), ("SYSTEM_STATUS_LO_RES", 72)])
def test_long_status_and_one_too_short_for_its_loops(name, size):
    message = {"type": name, "mode": "landing", "loop_targets": [20, 100, 0.5, 0, 1, 0]}
    payload = payload_of(AUTOPILOT, message, uplink=False)
    status = decode(name, payload)
    assert len(payload) == size
    assert (status["mode_number"], status["target_bank_deg"]) == (5, pytest.approx(28.648, abs=1e-3))
    assert decode(name, payload[:-1]).keys() & {"mode", "loop_targets"} == {"mode"}


def test_group_address_matches_the_vendor():
    message = {
        "type": "GROUP_ADDRESS",
        **{"addresses": [10, 11, 12], "ack_ratios_percent": [90, 91, 92], "pilot_address": 11},
        **{"dynamic_enumeration": True, "radio_type": "mhx_920"},
    }
    payload = bytes.fromhex("03 01 0120 000a 000b 000c 5a 5b 5c")
    assert payload_of(STATION, message, uplink=False) == payload
    assert message.items() <= STATION.decode(8, payload).items()
    assert STATION.decode(8, bytes.fromhex("01 ff 0001 000a"))["pilot_address"] is None
    with pytest.raises(MessageError, match="pilot_address"):
        STATION.encode(message | {"pilot_address": 13}, uplink=False)


def test_station_telemetry_may_stop_at_47_bytes():
    assert STATION.decode(7, b"\1" * 48)["vswr"] is None
    assert "payload_hex" in STATION.decode(7, bytes(46))


def test_error_text_with_and_without_its_prefix():
    assert AUTOPILOT.decode(0, b"No GPS\0") == {"type": "ERROR_TEXT", "text": "No GPS"}
    assert AUTOPILOT.decode(0, b"\0\7No GPS\0") == {
        "type": "ERROR_TEXT",
        "kind": 0,
        "code": 7,
        "text": "No GPS",
    }


def test_series_decode_to_engineering_units():
    sample = struct.pack(">3hhH3h4H", 16384, 0, 0, 250, 50000, 0, 0, -16384, 512, 0, 0, 0)
    (first, _) = decode("DOUBLET_SENSOR_DATA", struct.pack(">3H", 10, 100, 12) + sample * 2)["samples"]
    expected = {"roll_rate_dps": 150, "static_pressure_pa": 100_000, "accel_z_mps2": -50, "analog0_v": 2.5}
    assert expected.items() <= first.items()
    assert STATION.decode(12, bytes(7) + b"\2\x5a\x64")["signals_dbm"] == [-90, -100]


def test_the_reference_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "messages.md"
    assert page.read_text(encoding="utf-8") == reference.render(), "regenerate it with the command at its top"
