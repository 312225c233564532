import math

import pytest

from groundstation.core.commands.log import Refused
from groundstation.core.transfers.parameters import compare_parameters, download_parameters, upload_parameters
from groundstation.piccolo import parameters
from groundstation.piccolo.messages import MessageError
from tests.support.transfers import finish, flight_line, start

FORBIDDEN = [
    {"lateral_gains.roll_error_to_roll_rate": 0},
    {"lateral_gains.roll_error_to_roll_rate": 1e-60},
    {"lateral_gains.roll_rate_integral_to_aileron": 0},
    {"longitudinal_gains.energy_rate_integral_to_throttle": 0},
    {"longitudinal_gains.z_acceleration_integral_to_elevator": 0},
    {"longitudinal_gains.tas_error_to_tas_rate": 0},
    {"longitudinal_gains.tas_rate_error_to_z_acceleration": 0},
    {"longitudinal_gains.altitude_rate_error_to_z_acceleration": 0},
    {"longitudinal_gains.rpm_error_to_rpm_rate": 0, "limits.engine_max_rpm": 7000},
    {"limits.load_factor_min_g": 1},
    {"limits.load_factor_max_g": 1},
    {"limits.aileron_max_deg": 0},
    {"limits.throttle_rate_per_s": 0},
    {"limits.elevator_min_deg": 25},
    {"limits.elevator_max_deg": -25},
    {"limits.throttle_min": 1},
    {"limits.throttle_min": 0.8, "limits.throttle_max": 0.5},
    {"limits.ias_min_mps": 50},
    {"limits.flap_max_deg": -1},
    {"limits.engine_min_rpm": 5000, "limits.engine_max_rpm": 4000},
    {"vehicle.gross_mass_kg": 14},
    {"vehicle.empty_mass_kg": 21},
    {"vehicle.elevator_power_per_rad": 1.1},
    {"vehicle.elevator_effectiveness_per_rad": 0},
    {"vehicle.aileron_effectiveness_per_rad": -0.45},
    {"vehicle.cl_climb": 1.2},
    {"vehicle.cl_cruise": 1.2},
    {"landing.deceleration_mps2": 0},
    {"launch.climbout_time_s": 6.9},
]


def upload(line, values):
    return finish(line, start(line, "parameters_upload", upload_parameters, values))


def download(line):
    return finish(line, start(line, "parameters_download", download_parameters))


def words(line):
    return line.aircraft[1].interpreter.controller_data.categories


def test_what_the_icd_forbids_never_leaves_in_a_transfer_or_in_a_command():
    line = flight_line()
    for values in FORBIDDEN:
        transfer = upload(line, values)
        assert transfer.state == "failed" and "must be" in transfer.reason, values
        assert any(name in transfer.reason for name in values)
        if len(messages := parameters.to_messages(values)) == 1:
            with pytest.raises(MessageError, match="must be"):
                line.command(messages[0], confirm=True)
    assert not line.executed("CONTROLLER_DATA")


def test_a_pair_is_judged_by_what_is_aboard_now_and_not_by_what_was_last_heard():
    line = flight_line()
    download(line)
    words(line)[3][25] = 0.5
    assert "limits.throttle_max is 0.5" in upload(line, {"limits.throttle_min": 0.6}).reason
    assert upload(line, {"limits.throttle_min": 0.6, "limits.throttle_max": 0.7}).state == "done"


def test_two_commands_that_are_forbidden_only_together():
    line = flight_line(unasked=True)
    line.run_until(lambda: "limits.throttle_max" in line.station.caches["1"].values)
    line.command(*parameters.to_messages({"limits.throttle_min": 0.6}), confirm=True)
    with pytest.raises(MessageError, match="throttle_min"):
        line.command(*parameters.to_messages({"limits.throttle_max": 0.5}), confirm=True)


def test_a_command_whose_pair_is_unknown_goes_with_a_warning():
    command = flight_line().command(*parameters.to_messages({"limits.throttle_min": 0.6}), confirm=True)
    assert "not checked against limits.throttle_max" in command.warnings[0]


@pytest.mark.parametrize(
    ("category", "first_id", "word", "reason"),
    [
        (3, 25, 1.5, "throttle_max"),
        (3, 2, math.pi, "bank_max_deg"),
        (0, 6, 1, "reserved"),
        (7, 0, 9, "launch.type"),
    ],
)
def test_a_command_by_number_meets_the_same_ranges(category, first_id, word, reason):
    message = {"type": "CONTROLLER_DATA", "category": category, "first_id": first_id, "values": [word]}
    with pytest.raises(MessageError, match=reason):
        flight_line().command(message, confirm=True)


def test_a_backup_goes_back_to_its_aircraft_even_if_it_held_a_forbidden_value():
    line = flight_line()
    words(line)[6][19] = 0
    assert upload(line, download(line).result["parameters"]).state == "done"


def test_the_rpm_limiter_is_switched_off_before_its_gain_goes_to_zero():
    line = flight_line()
    words(line)[3][15] = 7000
    values = {"longitudinal_gains.rpm_error_to_rpm_rate": 0, "limits.engine_max_rpm": 0}
    assert upload(line, values).state == "done"
    assert [each.message["category"] for each in line.executed("CONTROLLER_DATA")] == [3, 1]


def test_another_version_is_backed_up_and_restored_by_number():
    line = flight_line(controller_version=5)
    before = [list(each) for each in words(line)]
    backup = parameters.parse_backup(parameters.dump_backup(download(line).result["parameters"]).encode())
    assert len(backup) == sum(map(len, before)) and line.station.caches["1"].parameters_complete
    assert all(name.startswith("fixed_wing_gen2_v5.") for name in backup)
    words(line)[3][2] = 0.125
    [difference] = finish(line, start(line, "parameters_compare", compare_parameters, backup)).result[
        "differences"
    ]
    assert (difference["name"], difference["aircraft"]) == ("fixed_wing_gen2_v5.3.2", 0.125)
    assert upload(line, backup).state == "done"
    assert words(line) == [pytest.approx(each) for each in before]


@pytest.mark.parametrize(
    ("version", "name"),
    [(5, "limits.bank_max_deg"), (2, "fixed_wing_gen2_v5.3.2"), (4, "fixed_wing_gen2_v5.3.2")],
)
def test_parameters_go_only_to_the_version_that_they_are_for(version, name):
    line = flight_line(controller_version=version)
    assert f"the aircraft has version {version} " in upload(line, {name: 0.5}).reason
    with pytest.raises(Refused, match="list differs"):
        line.command(*parameters.to_messages({name: 0.5}), confirm=True)
    assert not line.executed("CONTROLLER_DATA")


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"fixed_wing_gen2_v2.0.2": 0}, "go by name"),
        ({"fixed_wing_gen2_v5.0.256": 0}, "0 to 255"),
        ({"fixed_wing_gen2_v5.0.0": 0.5}, "fixed_wing_gen2_v5.0.0"),
        ({"fixed_wing_gen2_v5.0.2": 1, "limits.bank_max_deg": 30}, "some are for"),
    ],
)
def test_numbers_that_cannot_be_right(values, reason):
    with pytest.raises(MessageError, match=reason):
        parameters.to_messages(values)
