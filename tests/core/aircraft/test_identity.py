import pytest

from groundstation.core.commands.log import NeedsConfirmation, Refused
from groundstation.core.firmware_settings import FirmwareSettings
from groundstation.core.link.settings import LinkSettings
from groundstation.piccolo.firmware import Firmware
from groundstation.piccolo.framing import InnerPacket, InnerParser
from groundstation.piccolo.messages import AUTOPILOT, AUTOPILOT_2_2, PILOT, MessageError
from groundstation.sim.aircraft.autopilot import RESET_REPORT
from tests.support.flight_line import FlightLine

POINT = {"type": "WAYPOINT", "latitude_deg": 45.71, "longitude_deg": -121.5, "altitude_m": 300}
ALTIMETER = {"type": "ALTIMETER_SETTING", "pressure_pa": 101_000}
NO_REQUESTS = FirmwareSettings(background_requests=False)


def flying(firmware="2.0", **options):
    line = FlightLine(aircraft={"firmware": firmware}, **options)
    line.run(3)
    return line


def shown(line, address=1):
    return line.station.vehicle_snapshot(str(address), line.now)


def confirmed(line, message, address=1):
    command = line.command(message, address, confirm=True)
    line.run_until(lambda: command.state == "confirmed", limit_s=5)
    return command


def relay(line, message, catalogue=AUTOPILOT_2_2):
    [packet] = InnerParser().feed(catalogue.encode(message))
    line.station.relay_command(1, packet, "console", line.now, line.now)
    return line.station.commands.recent(1)[0]


@pytest.mark.parametrize("links", [None, [LinkSettings(flow_control=False)]])
def test_a_mixed_fleet_is_asked_once_and_each_is_spoken_to_by_its_own_firmware(links):
    line = FlightLine((1, 2), links, firmwares={2: "2.2"}, loss=0.05)
    line.run(30)
    facts = ("firmware", "controller", "controller_version", "waypoint_slots", "mode", "main_voltage_v")
    assert [shown(line, 1)[name] for name in facts] == ["2.0.4", "fixed_wing_gen2", 2, 100, "flying", 12.3]
    assert [shown(line, 2)[name] for name in facts] == ["2.2.4", "fixed_wing_gen2", 10, 1000, "flying", 12.3]
    assert line.station.commands.recent(10) == []
    for address, index, sent_as in ((1, 50, "WAYPOINT"), (2, 258, "WAYPOINTS")):
        assert len(line.executed("SYSTEM_VERSION", address)) == 1
        stored = confirmed(line, POINT | {"index": index, "next_index": index}, address)
        confirmed(line, {"type": "TRACK", "waypoint": index}, address)
        confirmed(line, {"type": "LIGHTS_CMD", "enable": True}, address)
        assert (stored.message["type"], line.aircraft[address].flight.leg.index) == (sent_as, index)


def test_after_a_reset_it_is_asked_again_and_doubted_until_it_answers():
    line = flying()
    line.outage(3, downlink=False)
    line.station.network.aircraft[1].downlink.receive(
        "radio", AUTOPILOT.encode(RESET_REPORT, uplink=False), line.now, multi_homed=False, polled=True
    )
    with pytest.raises(Refused, match="until the firmware of aircraft 1 is known"):
        line.command(ALTIMETER, confirm=True)
    line.run(10)
    assert len(line.executed("SYSTEM_VERSION")) == 2
    confirmed(line, ALTIMETER)
    line.aircraft[1].restart(line.now)
    line.run(20)
    assert len(line.executed("SYSTEM_VERSION")) > 2
    confirmed(line, ALTIMETER)


def test_nothing_is_asked_under_manual_control():
    line = FlightLine()
    channels = ("aileron", "elevator", "throttle", "rudder", "flap", "brakes", "parachute")
    sticks = {f"{name}_us": 1500 for name in channels} | {"manual": True, "ignition": True}
    [packet] = InnerParser().feed(PILOT.encode({"type": "PILOT_COMMAND_PULSE", **sticks}))
    line.run(10, lambda: line.station.relay_sticks(1, packet, line.now, line.now))
    assert (list(line.aircraft[1].commands), shown(line)["mode"]) == ([], "flying")
    line.run(5)
    assert shown(line)["firmware"] == "2.0.4"


def test_nothing_is_asked_of_an_aircraft_that_says_that_another_station_flies_it_by_hand():
    line = FlightLine()
    sticks = {"manual": True, "ignition": True, "aileron_us": 1500, "elevator_us": 1500, "throttle_us": 1500}
    line.aircraft[1].autopilot.obey_pilot(sticks, 0)
    line.run(10, lambda: line.aircraft[1].autopilot.obey_pilot(sticks, line.now))
    assert (list(line.aircraft[1].commands), shown(line)["mode"]) == ([], "flying")


def test_an_aircraft_that_never_answers_is_asked_less_and_less():
    line = FlightLine(aircraft={"bandwidth_mode": 4})
    line.aircraft[1].interpreter._handlers["SYSTEM_VERSION"] = lambda _: []
    line.run(100)
    assert 3 <= len(line.executed("SYSTEM_VERSION")) <= 6


@pytest.mark.parametrize(
    "message",
    [
        ALTIMETER,
        AUTOPILOT.decode(20, bytes(20)),
        {"type": "MANUAL_ASSIST_MODE", "mode": "longitudinal"},
        {"type": "EXTERNAL_IO_SETUP", "line": "tpu_a0", "mode": "lights", "sample_period_s": 0},
        {
            "type": "DOUBLET_CMD",
            "axis": "roll",
            "duration_s": 1,
            "pulse_s": 1,
            "center_deg": 5,
            "deflection_deg": 1,
        },
    ],
    ids=lambda message: message["type"],
)
def test_a_command_whose_meaning_changed_waits_for_the_version(message):
    line = flying(firmware_settings=NO_REQUESTS)
    assert (list(line.aircraft[1].commands), shown(line)["firmware"]) == ([], None)
    with pytest.raises(Refused, match=r"until the firmware of aircraft 1 is known, because .*later"):
        line.command(message, confirm=True)
    confirmed(line, {"type": "SYSTEM_VERSION"})
    line.command(message, confirm=True)


def test_other_commands_go_while_the_version_is_unknown():
    line = flying(firmware_settings=NO_REQUESTS)
    confirmed(line, {"type": "TRACK", "waypoint": 3})
    confirmed(line, {"type": "MISSION_LIMITS"})
    confirmed(line, {"type": "MANUAL_ASSIST_MODE", "mode": "lateral"})
    confirmed(line, {"type": "AUTOPILOT_LOOP", "loop": "airspeed", "value": 25})
    with pytest.raises(Refused, match="needs later firmware, and the firmware of aircraft 1 is not known"):
        line.command({"type": "TRACK", "waypoint": 258})


def test_on_later_firmware_a_loop_waits_for_the_controller():
    line = FlightLine(firmwares={1: "2.2"}, firmware_settings=FirmwareSettings(False, Firmware.parse("2.2")))
    airspeed = {"type": "AUTOPILOT_LOOP", "loop": "airspeed", "value": 25}
    with pytest.raises(Refused, match="helicopter's altitude"):
        line.command(airspeed)
    line.run_until(lambda: shown(line)["controller"], limit_s=7)
    confirmed(line, airspeed)


def test_stated_firmware_needs_no_asking_but_yields_to_the_aircrafts_word():
    line = flying(firmware_settings=FirmwareSettings(False, Firmware.parse("2.0.4")))
    assert shown(line)["firmware"] == "2.0.4"
    confirmed(line, ALTIMETER)
    line = flying(firmware_settings=FirmwareSettings(stated_by_address={1: Firmware.parse("2.2")}))
    assert (shown(line)["firmware"], line.kinds().count("firmware_mismatch")) == ("2.0.4", 1)


def test_later_commands_do_not_go_to_the_icds_firmware():
    line = flying()
    with pytest.raises(Refused, match=r"needs firmware 2\.1 or later, and aircraft 1 has 2\.0\.4"):
        line.command({"type": "USER_ACTION", "action": 1, "enable": True}, confirm=True)
    with pytest.raises(MessageError, match=r"waypoint: got 258.*Firmware 2\.2 takes this"):
        line.command({"type": "TRACK", "waypoint": 258})
    with pytest.raises(Refused, match="would take waypoint 258 for 2"):
        relay(line, {"type": "TRACK", "waypoint": 258})


def test_a_consoles_track_to_258_is_logged_and_confirmed_as_258():
    line = flying("2.2")
    confirmed(line, POINT | {"index": 258, "next_index": 258})
    command = relay(line, {"type": "TRACK", "waypoint": 258})
    line.run(2)
    assert (command.message["waypoint"], command.state, command.answer["waypoint"]) == (258, "confirmed", 258)


def test_an_altimeter_setting_keeps_the_source_that_the_aircraft_flies_by():
    line = flying("2.2")
    confirmed(line, ALTIMETER | {"fly_by_gps_altitude": True})
    assert confirmed(line, ALTIMETER).answer["fly_by_gps_altitude"]
    line.run(3)
    assert confirmed(line, ALTIMETER | {"update_from_gps": False}).answer["fly_by_gps_altitude"]
    with pytest.raises(MessageError, match="update_from_gps"):
        line.command(ALTIMETER | {"update_from_gps": True}, confirm=True)


def test_types_without_a_layout_are_passed_on_once_confirmed():
    line = flying("2.2")
    message = {"type": "ECU_COMMAND", "payload_hex": "0102"}
    with pytest.raises(NeedsConfirmation, match="commands the engine"):
        line.command(message)
    line.command(message, confirm=True)
    line.run(1)
    assert line.executed()[-1].message == message
    with pytest.raises(Refused, match="never sent"):
        line.station.relay_command(1, InnerPacket(62, bytes(9)), "console", line.now, line.now)


def test_a_packet_of_14_waypoints_crosses_the_link():
    line = flying("2.2", loss=0.1)
    point = {name: POINT[name] for name in POINT.keys() - {"type"}}
    confirmed(
        line,
        {"type": "WAYPOINTS", "waypoints": [point | {"index": n, "next_index": n} for n in range(300, 314)]},
    )
    assert 313 in line.aircraft[1].flight.plan
