"""The check alone, on made-up aircraft. tests/api/test_checks.py has it guard a simulated one."""

from dataclasses import replace

import pytest

from groundstation.geo.boundary import Boundary
from groundstation.geo.sphere import Place, distance_m, moved
from groundstation.geo.terrain import Terrain
from groundstation.plans.checks.changes import change_in, upload_of
from groundstation.plans.checks.check import check
from groundstation.plans.checks.findings import name_waypoints
from groundstation.plans.checks.situation import AircraftState, Change, Surroundings
from tests.support.geo import box


class Site:
    """A field with a circuit (0 to 2), a landing plan (90 to 92) and a lost-link orbit (99).

    Places are metres east and north of the field, and heights are above it.
    """

    def __init__(self, latitude, longitude, field_m):
        self.origin, self.field_m = Place(latitude, longitude), field_m
        aboard = [
            *self.route((-500, 0, 150), (500, 0, 150), (0, 500, 150)),
            self.waypoint(90, 91, 500, 0, 60),
            self.waypoint(91, 92, -900, 0, 60),
            self.waypoint(92, 90, 0, 0, 0, landing_point=True),
            self.waypoint(99, 99, 0, 0, 150, orbit_radius_m=200),
        ]
        limits = {"lost_comms_waypoint": 99, "autoland_waypoint": 90}
        limits |= {"altitude_min_m": field_m + 20, "altitude_max_m": field_m + 3000}
        self.aboard = {each["index"]: each for each in aboard}
        self.aircraft = AircraftState(
            self.aboard,
            True,
            limits,
            self.origin,
            altitude_m=field_m + 150,
            course_deg=90,
            airborne=True,
            active=1,
            field_m=field_m,
        )
        self.around = Surroundings(terrain=lambda *_: field_m)

    def at(self, east, north):
        return moved(moved(self.origin, 90, east), 0, north)

    def waypoint(self, index, following, east, north, up, **options):
        fields = {
            "type": "WAYPOINT",
            "index": index,
            "next_index": following,
            "altitude_m": self.field_m + up,
        }
        return fields | self.at(east, north)._asdict() | options

    def route(self, *points, first=0, **options):
        return [
            self.waypoint(first + number, first + (number + 1) % len(points), *point, **options)
            for number, point in enumerate(points)
        ]

    def hill(self, east, north, up, radius_m=150):
        top = self.at(east, north)
        self.around = replace(
            self.around, terrain=lambda *at: self.field_m + up * (distance_m(top, at) < radius_m)
        )

    def box(self, west, south, east, north, **options):
        return box(*self.at(west, south), *self.at(east, north), **options)

    def bound(self, *areas, **heights):
        self.around = replace(self.around, boundary=Boundary(areas, **heights))

    def check(self, change, **aircraft):
        if isinstance(change, list):
            change = upload_of(change)
        elif isinstance(change, dict):
            change = change_in(change)
        return check(change, replace(self.aircraft, **aircraft), self.around)

    def found(self, change, severity="danger", **aircraft):
        findings = self.check(change, **aircraft)["findings"]
        return {each["kind"]: each["waypoints"] for each in findings if each["severity"] == severity}


@pytest.fixture(
    params=[(45.7, -121.5, 150), (-16.8, 179.999, -400)], ids=["plain", "180th meridian, below the sea"]
)
def site(request):
    return Site(*request.param)


def loop(name, value):
    return {"type": "AUTOPILOT_LOOP", "loop": name, "control": "on", "value": value}


def test_an_ordinary_plan_has_no_finding_and_gives_its_figures(site):
    site.hill(1000, 0, 60)
    plan = site.route((-1000, 0, 100), (2000, 0, 100), first=10)
    plan[1] |= {"orbit_radius_m": 100, "orbit_time_s": 60}
    result = site.check(plan)
    assert (result["findings"], result["needs_confirmation"], result["replaced"]) == ([], False, [])
    assert (result["length_m"], result["duration_s"]) == pytest.approx((6000, 300), abs=1)
    assert result["least_clearance_m"] == 40
    profile = result["profile"]
    assert [each["waypoint"] for each in profile if each["waypoint"]] == [10, 11, 10]
    assert [each["distance_m"] for each in profile] == sorted(each["distance_m"] for each in profile)
    assert max(each["ground_m"] for each in profile) == site.field_m + 60


def test_a_change_to_the_leg_being_flown_is_only_a_warning(site):
    moved_waypoint = site.waypoint(1, 2, 600, 0, 160)
    result = site.check([moved_waypoint])
    assert [(each["severity"], each["kind"]) for each in result["findings"]] == [
        ("warning", "active_leg_changed")
    ]
    assert result["replaced"] == [site.aboard[1]]


def test_what_could_not_be_checked_is_only_a_warning(site):
    result = check(upload_of(site.route((0, 0, 100), (500, 0, 100))), AircraftState(), Surroundings())
    assert {each["kind"] for each in result["findings"]} == {
        "aboard_unknown",
        "position_unknown",
        "no_terrain",
    }
    assert not result["needs_confirmation"] and result["least_clearance_m"] is None


def test_a_hill_between_two_clear_waypoints(site):
    site.hill(1000, 2000, 80)
    [finding] = site.check(site.route((0, 2000, 100), (2000, 2000, 100), (1000, 4000, 100), first=10))[
        "findings"
    ]
    assert (finding["kind"], finding["waypoints"]) == ("low_clearance", [11])
    assert "only 20 m above the terrain" in finding["text"]
    assert distance_m(site.at(1000, 2000), (finding["latitude_deg"], finding["longitude_deg"])) < 150


def test_a_climb_that_cannot_be_made_in_time_unless_the_aircraft_orbits_up_first(site):
    site.hill(1000, 2000, 300)
    plan = site.route((0, 2000, 100), (100, 2000, 500), (2000, 2000, 500), (1000, 5000, 500), first=10)
    assert site.found(plan) == {"low_clearance": [12]}
    plan[1] |= {"orbit_radius_m": 200, "orbit_while_below": True}
    assert site.found(plan) == {}


def test_a_descent_comes_early_unless_it_follows_the_slope(site):
    site.hill(1500, 2000, 200)
    plan = site.route((0, 2000, 500), (6000, 2000, 100), (3000, 8000, 500), first=10)
    assert site.found(plan) == {"low_clearance": [11]}
    plan[1]["slope"] = True
    assert site.found(plan) == {}


def test_an_orbit_is_followed_round(site):
    site.hill(0, 3000, 200)
    site.bound(site.box(-2000, -2000, 900, 5000))
    assert site.found([site.waypoint(10, 10, 0, 2000, 100, orbit_radius_m=300)]) == {}
    found = site.found([site.waypoint(10, 10, 0, 2000, 100, orbit_radius_m=1000)])
    assert found == {"low_clearance": [10], "outside_boundary": [10]}


def test_a_void_is_unknown_and_only_the_field_is_left_to_go_by(site):
    site.around = Surroundings(terrain=lambda *_: None)
    plan = site.route((0, 0, 100), (500, 0, 100), first=10)
    assert site.found(plan, "warning") == {"terrain_unknown": [10, 11]} and site.found(plan) == {}
    assert site.check(plan)["least_clearance_m"] is None
    assert "low_clearance" in site.found(site.route((0, 0, 100), (5000, 0, -10), first=10))


def test_a_height_above_ground_is_one_only_on_later_firmware(site):
    site.hill(0, 2000, 500, radius_m=1000)
    waypoint = site.waypoint(10, 10, 0, 2000, 0) | {"altitude_m": 100, "altitude_above_ground": True}
    assert site.check([waypoint])["least_clearance_m"] == 100
    assert "above_ground_unsupported" in site.found([waypoint], knows_above_ground=False)


def test_the_boundary_its_heights_and_the_mission_limits(site):
    village = site.box(900, 900, 1100, 1100, name="Village", keep_out=True)
    site.bound(site.box(-2000, -2000, 3000, 3000), village, floor_m=site.field_m + 50, ceiling_agl_m=400)
    assert site.found(site.route((0, 1000, 100), (2000, 1000, 100), (1000, 0, 100), first=10)) == {
        "keep_out": [11]
    }
    assert site.found(site.route((0, 0, 100), (3100, 0, 100), first=10)) == {"outside_boundary": [10, 11]}
    assert site.found(site.route((0, 0, 45), (500, 0, 45), first=10)) == {"boundary_height": [10, 11]}
    assert set(site.found([site.waypoint(10, 10, 0, 0, 3001)])) == {"boundary_height", "mission_limits"}
    assert site.found(Change(whole_plan=True)) == {}, "the landing plan may go below the floor"


def test_an_aircraft_in_trouble_is_let_out_of_it(site):
    site.bound(site.box(-2000, -2000, 2000, 2000))
    track = {"type": "TRACK", "waypoint": 99}
    assert site.found(track, place=site.at(25_000, 0), altitude_m=site.field_m + 5) == {}
    site.bound(site.box(-2000, -2000, 2000, 2000), site.box(900, -100, 1100, 100, keep_out=True))
    assert site.found(track, place=site.at(2500, 0)) == {"keep_out": [99]}


def test_a_fault_elsewhere_in_the_plan_stops_only_what_leads_to_it(site):
    aboard = site.aboard | {
        50: site.waypoint(50, 50, 0, 0, 100, deploy_parachute=True),
        51: site.waypoint(51, 51, 0, 0, 5),
    }
    assert site.found([site.waypoint(2, 0, 0, 600, 150)], waypoints=aboard) == {}
    assert site.found([site.waypoint(2, 50, 0, 600, 150)], waypoints=aboard) == {"parachute": [50]}
    assert site.found({"type": "TRACK", "waypoint": 50}, waypoints=aboard) == {"parachute": [50]}
    assert "low_clearance" in site.found({"type": "TRACK", "waypoint": 51}, waypoints=aboard)
    assert site.found([site.waypoint(2, 90, 0, 600, 150)]) == {"landing": [92]}


def test_the_landing_plan_and_the_lost_link_waypoint_can_be_adjusted_but_not_lost(site):
    def delete(*indices):
        return {"type": "WAYPOINT_LIST", "action": "delete", "waypoints": list(indices)}

    assert site.found(delete(91)) == {"landing_plan_lost": [91]}
    assert site.found([site.waypoint(91, 0, -900, 0, 60)]) == {"landing_plan_lost": [91]}
    assert (
        site.found(delete(99))
        == site.found([site.waypoint(99, 0, 0, 0, 150)])
        == {"lost_link_waypoint_lost": [99]}
    )
    adjusted = [site.waypoint(91, 92, -1000, 0, 65), site.waypoint(99, 99, 0, 0, 200, orbit_radius_m=250)]
    assert site.found(adjusted) == {}
    assert site.found(adjusted, "warning") == {"landing_plan_changed": [91], "lost_link_plan_changed": [99]}
    assert site.found(delete(40)) == {} and "route_in_use" in site.found(delete(2), "warning")


def test_a_new_mission_is_ordinary_when_a_lost_link_restarts_the_mission(site):
    limits = site.aircraft.limits | {"lost_comms_waypoint": 0}
    assert site.found(site.route((0, 900, 150), (900, 900, 150)), limits=limits) == {}


def test_a_landing_pattern_built_over_the_lost_link_waypoint(site):
    command = {"type": "CREATE_SIMPLE_LANDING", "first_index": 94, "altitude_m": site.field_m}
    assert set(site.found(command | site.origin._asdict())) == {"landing", "lost_link_waypoint_lost"}


def test_targets(site):
    up = site.field_m
    for ordinary in (
        loop("altitude", up + 100),
        loop("vertical_rate", -3),
        loop("airspeed", 30),
        loop("heading", 0),
    ):
        assert site.found(ordinary) == {}
    assert set(site.found(loop("altitude", -1000))) == {
        "low_clearance",
        "mission_limits",
        "impossible_altitude",
    }
    assert set(site.found(loop("vertical_rate", -235))) == {"extreme_target", "low_clearance"}
    assert set(site.found(loop("vertical_rate", -9))) == {"low_clearance"}
    assert set(site.found(loop("airspeed", 0))) == set(site.found(loop("bank", 90))) == {"extreme_target"}
    assert set(site.found(loop("heading", float("nan")))) == {"extreme_target"}
    site.hill(0, 600, 100)
    assert set(site.found(loop("altitude", up + 100))) == {"low_clearance"}, "further along the route"
    site.hill(0, 1000, 200)
    assert set(site.found(loop("heading", 0))) == {"low_clearance"} and site.found(loop("heading", 180)) == {}


def test_an_altitude_target_still_holds_after_a_track(site):
    site.hill(0, 2000, 100)
    aboard = site.aboard | {50: site.waypoint(50, 50, 0, 3000, 300)}
    track = {"type": "TRACK", "waypoint": 50}
    assert site.found(track, waypoints=aboard) == {}
    assert site.found(track, waypoints=aboard, held_altitude_m=site.field_m + 100) == {"low_clearance": [50]}


def test_with_no_fix_a_waypoint_is_judged_from_home(site):
    far = site.waypoint(10, 10, 0, 0, 100) | {"latitude_deg": -site.origin.latitude_deg}
    assert site.found([far], place=None, home=site.origin) == {"far_waypoint": [10]}


def test_another_controller_has_other_loops(site):
    result = site.check(loop("airspeed", 0), has_usual_loops=False)
    assert [(each["severity"], each["kind"]) for each in result["findings"]] == [
        ("warning", "controller_unknown")
    ]


def test_a_lost_sign_near_greenwich_is_a_warning():
    site = Site(51.3, -0.3, 100)
    [finding] = site.check([site.waypoint(10, 10, 0, 0, 100) | {"longitude_deg": 0.3}])["findings"]
    assert finding["severity"] == "warning" and "longitude: it may be -0.3" in finding["text"]


def test_across_the_real_sao_tome(shared_data):
    site = Site(0.378, 6.712, 14)
    site.around = Surroundings(terrain=Terrain(shared_data / "terrain", 128).height_m)
    inland = site.waypoint(10, 10, 0, 0, 0) | {"latitude_deg": 0.3, "longitude_deg": 6.6, "altitude_m": 1000}
    result = site.check([inland])
    assert result["needs_confirmation"] and -250 < result["least_clearance_m"] < -78
    assert not site.check([inland | {"altitude_m": 1400}])["needs_confirmation"]
    assert site.found(
        [inland | {"latitude_deg": 0.2, "longitude_deg": 6.55, "altitude_m": 2500}], "warning"
    ) == {"terrain_unknown": [10]}


def test_many_waypoints_are_named_briefly():
    assert name_waypoints([99, 3, *range(90, 96), 4]) == "waypoints 3, 4, 90 to 95, 99"
    assert name_waypoints(range(0, 1000, 2)).endswith("12, 14 and more")


def test_a_track_within_the_route_asks_only_if_it_brings_on_a_drop_or_a_landing(site):
    def track(index):
        return {"type": "TRACK", "waypoint": index}

    aboard = site.aboard | {
        2: site.waypoint(2, 3, 0, 500, 150),
        3: site.waypoint(3, 90, 500, 500, 150, deploy_drop=True),
    }
    assert site.found(track(2), waypoints=aboard) == {}
    assert site.found(track(2), "warning", waypoints=aboard) == {"drop": [3], "landing": [92]}
    assert site.found(track(3), waypoints=aboard) == {"drop": [3]}
    assert site.found(track(91), waypoints=aboard) == {"landing": [92]}
    for elsewhere in ({"active": 99}, {"tracking": False}):
        assert site.found(track(2), waypoints=aboard, **elsewhere) == {"drop": [3], "landing": [92]}


def test_a_mission_that_ends_in_a_landing_is_still_held_to_the_floor(site):
    site.bound(floor_m=site.field_m + 100)
    aboard = site.aboard | {2: site.waypoint(2, 90, 0, 500, 150)}
    assert site.found(Change(whole_plan=True), waypoints=aboard) == {}
    assert site.found([site.waypoint(1, 2, 500, 0, 50)], waypoints=aboard) == {"boundary_height": [1]}
