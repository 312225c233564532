import pytest

from groundstation.config.load import ConfigError, load_config
from groundstation.core.alerts.settings import Limits
from groundstation.geo.sphere import moved
from tests.support.alerts import FIELD, PLACES, Scripted, Sky


def with_fuel(kg, flow=200, **options):
    aircraft = Scripted(**options)
    aircraft.telemetry = {"fuel_kg": kg, "fuel_flow_g_per_h": flow}
    return aircraft


def launched(sky, aircraft, climb_m=100):
    """It stands on the ground first, which makes that place its home."""
    aircraft.mode, speed_mps, aircraft.speed_mps = "prelaunch", aircraft.speed_mps, 0
    sky.run(1)
    aircraft.mode, aircraft.speed_mps = "flying", speed_mps
    aircraft.height_m += climb_m
    sky.run(1)
    sky.events.clear()


@pytest.mark.parametrize(
    "telemetry", [{"fuel_kg": 0.01, "fuel_flow_g_per_h": 0}, {"charge_wh": 2, "power_w": 0}]
)
def test_an_empty_tank_is_a_warning_on_the_ground_and_an_alarm_in_flight(telemetry):
    sky = Sky(aircraft := Scripted(mode="prelaunch", speed_mps=0))
    aircraft.telemetry = telemetry
    sky.run(4)
    assert sky.standing() == {"fuel_low": "warning"}
    aircraft.mode = "flying"
    sky.run(4)
    assert sky.standing() == {"fuel_low": "alarm"}


def test_a_level_that_was_never_set_is_no_alarm():
    sky = Sky(with_fuel(0, flow=0), with_fuel(0, height_m=500))
    sky.run(20)
    assert (sky.standing("1"), sky.standing("2")) == ({}, {"fuel_low": "warning"})
    assert sky.view("2")["endurance_s"] is None


def test_a_voltage_that_hovers_at_its_limit_raises_one_alarm():
    sky = Sky(aircraft := Scripted(), min_main_voltage_v=11)
    for volts in (11.1, 10.9) * 4:
        aircraft.volts = volts
        sky.run(8)
    assert sky.kinds() == ["battery_low"]
    aircraft.volts = 11.4
    sky.run(8)
    assert sky.kinds() == ["battery_low", "battery_low_cleared"] and not sky.standing()


def test_one_bad_reading_raises_nothing_however_long_it_is_the_latest():
    sky = Sky(aircraft := Scripted(), min_main_voltage_v=11)
    sky.run(2)
    aircraft.volts = 3
    sky.run(0.5)
    aircraft.heard = False
    sky.run(20)
    assert not sky.events


def test_silence_neither_clears_an_alert_nor_leaves_figures():
    sky = Sky(aircraft := with_fuel(0.05))
    sky.run(15)
    assert sky.view()["endurance_s"] == pytest.approx(900)
    aircraft.heard = False
    sky.run(30)
    assert sky.standing() == {"fuel_low": "alarm"} and sky.view()["endurance_s"] is None


def test_each_vehicle_can_have_its_own_limits():
    own = {"2": Limits(min_main_voltage_v=0), "3": Limits(reserve_s=1)}
    sky = Sky(*(Scripted(height_m=each) for each in (100, 200, 300)), min_main_voltage_v=14, vehicles=own)
    sky.run(4)
    assert [event.vehicle for event in sky.events] in (["1", "3"], ["3", "1"])


@pytest.mark.parametrize(
    ("wind_mps", "home_s", "alarm"), [(0, 400, False), (15, 1000, True), (-15, 250, False)]
)
def test_fuel_is_held_against_the_way_home_in_the_wind(wind_mps, home_s, alarm):
    sky = Sky(aircraft := with_fuel(0.5, flow=1800))
    launched(sky, aircraft)
    aircraft.place, aircraft.turn_dps = moved(FIELD, 90, 10_000), 36
    aircraft.telemetry |= {"wind_from_south_mps": 0, "wind_from_west_mps": wind_mps}
    sky.run(20)
    view = sky.view()
    assert (view["endurance_s"], view["time_home_s"]) == (1000, pytest.approx(home_s, rel=0.02))
    assert ("endurance_low" in sky.standing()) == alarm
    aircraft.fix = "propagating"
    sky.run(8)
    assert ("endurance_low" in sky.standing()) == alarm and sky.view()["time_home_s"] is None


def test_the_throttle_of_a_take_off_does_not_count():
    sky = Sky(aircraft := Scripted(mode="climbout"))
    aircraft.telemetry = {"charge_wh": 50, "power_w": 900}
    sky.run(30)
    aircraft.mode, aircraft.telemetry["power_w"] = "flying", 100
    sky.run(15)
    assert sky.view()["endurance_s"] == 1800 and not sky.standing()


@pytest.mark.parametrize(("place", "height_m"), PLACES)
def test_distance_from_home(place, height_m):
    sky = Sky(aircraft := Scripted(place, height_m), max_home_distance_km=1)
    launched(sky, aircraft)
    sky.run(36)
    assert not sky.events
    sky.run(9)
    aircraft.course_deg = 270
    sky.run(9)
    assert sky.kinds() == ["too_far"]
    sky.run(8)
    assert sky.kinds() == ["too_far", "too_far_cleared"]


@pytest.mark.parametrize(("place", "height_m"), PLACES)
def test_height_above_terrain_is_held_only_in_cruise(place, height_m):
    sky = Sky(aircraft := Scripted(place, height_m))
    ground = [height_m - 5]
    sky.station.heights.terrain = lambda *_: ground[0]
    launched(sky, aircraft, climb_m=0)
    sky.run(50)
    aircraft.mode = "final_approach"
    sky.run(15)
    aircraft.mode, ground[0] = "flying", None
    sky.run(5)
    assert not sky.standing()
    ground[0] = height_m - 15
    sky.run(3)
    assert sky.standing() == {"height_low": "alarm"} and "15 m above the terrain" in sky.events[-1].text
    ground[0] = height_m - 22
    sky.run(10)
    assert sky.standing()
    ground[0] = height_m - 30
    sky.run(7)
    assert not sky.standing()


def test_the_section_is_read_and_its_mistakes_named(tmp_path):
    path = tmp_path / "station.toml"
    path.write_text("[alerts]\nmin_fuel_kg = 1\nreserve_s = 60\n[alerts.vehicles.1234]\nmin_fuel_kg = 0")
    limits = load_config(path).alerts.limits_for("1234")
    assert (limits.min_fuel_kg, limits.reserve_s) == (0, 60)
    for text, said in (
        ("[alerts]\nmin_fuel_kg = -1", "alerts.min_fuel_kg: out of range"),
        ("[alerts]\nlook_ahead_s = nan", "alerts.look_ahead_s: out of range"),
        ("[alerts.vehicles.1]\nmin_fuel = 1", "min_fuel_kg"),
    ):
        path.write_text(text)
        with pytest.raises(ConfigError, match=said):
            load_config(path)
