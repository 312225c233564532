import random
from math import dist

import pytest

from groundstation.core.dgps.base_station import Position
from groundstation.core.events import EventLog
from groundstation.core.traffic.receiver import Receiver
from groundstation.core.traffic.targets import MAX_TARGETS
from groundstation.geo.approach import Separation, TrackPoint, first_too_close, legs_of
from groundstation.geo.path import Path
from groundstation.geo.sphere import Place, moved
from tests.support.alerts import FIELD, PLACES
from tests.support.traffic import BusySky, Intruder, our_aircraft, position_line, velocity_line


@pytest.mark.parametrize("place", [each[0] for each in PLACES])
def test_the_alarm_comes_a_minute_ahead_says_where_and_clears(place):
    # They close at 75 m/s, so they are 610 m apart after 80 s.
    sky = BusySky([our_aircraft(place)], [Intruder(6610, 340, start=place)]).run(19)
    assert not sky.alarms()
    [alarm] = sky.run(2).alarms()
    assert (alarm.severity, alarm.vehicle, sky.standing()) == ("alarm", "1", {"traffic_conflict": "alarm"})
    assert alarm.text.startswith("Traffic ABC123 will in ")
    assert alarm.text.endswith("km to the east, 40 m above, flying west at 50 m/s")
    assert "is too close" in sky.run(65).view()["station_alerts"][0]["text"]
    assert (sky.run(25).kinds(), sky.standing()) == (["traffic_conflict", "traffic_conflict_cleared"], {})


@pytest.mark.parametrize(
    ("north_m", "height_m", "alarms"), [(590, 300, 1), (630, 300, 0), (0, 372, 1), (0, 380, 0), (0, 220, 0)]
)
def test_both_distances_must_be_broken(north_m, height_m, alarms):
    assert len(BusySky([our_aircraft()], [Intruder(3000, height_m, north_m)]).run(60).alarms()) == alarms


@pytest.mark.parametrize(
    ("height_m", "mark", "alarms"), [(500, "", 1), (300, "", 0), (280, "H", 1), (480, "H", 0)]
)
def test_like_altitude_is_compared_with_like(height_m, mark, alarms):
    """In this low, 300 m above the sea is 500 m by pressure, and 280 m above the ellipsoid."""
    intruder = Intruder(3000, height_m)
    intruder.mark = mark
    assert len(BusySky([our_aircraft(pressure_pa=95_461)], [intruder]).run(5).alarms()) == alarms


def test_without_a_static_pressure_the_weather_is_allowed_for():
    sky = BusySky([our_aircraft(pressure_pa=None)], [Intruder(3000, 500), Intruder(3000, 700, icao="000002")])
    [alarm] = sky.run(5).alarms()
    assert "200 m above (give or take 250 m)" in alarm.text and "more" not in alarm.text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mark": None, "height_m": 9000}, "height not known"),
        ({"tells_velocity": False}, "flying west at 50 m/s"),
        ({"height_m": 600, "climb_mps": -8}, "and descending"),
        ({"on_ground": -1, "tells_velocity": False}, None),
        ({"icao": "A1B2C3"}, None),
    ],
)
def test_what_a_target_leaves_out_or_is(change, words):
    intruder = Intruder(3000)
    vars(intruder).update(change)
    alarms = BusySky([our_aircraft()], [intruder], own_transponders=("a1b2c3",)).run(6).alarms()
    assert [words in each.text for each in alarms] == ([True] if words else [])


@pytest.mark.parametrize(
    ("datum", "words"),
    [("home", "50 m above (give or take 350 m)"), ("unknown", "200 m above (give or take 360 m)")],
)
def test_a_doubtful_height_widens_the_separation_but_not_up_to_the_airliners(datum, words):
    sky = BusySky([], [Intruder(500, 500), Intruder(500, 9000, icao="000002")])
    sky.station.base.fixed_position = Position(*FIELD, 150)
    state = {**FIELD._asdict(), "height_m": 300, "height_datum": datum, "flying": True}
    sky.station.fleet.update("other", "sea", {"type": "GPS"}, state, 0)
    [alarm] = sky.run(2).alarms()
    assert words in alarm.text and "more" not in alarm.text


def test_an_aircraft_on_the_ground_has_no_alarm():
    assert not BusySky([our_aircraft(speed_mps=0, mode="prelaunch")], [Intruder(500)]).run(5).alarms()


def test_a_second_intruder_is_announced_while_the_alarm_stands():
    sky = BusySky([our_aircraft()], [Intruder(3000), Intruder(6000, icao="000002")]).run(20)
    assert [each.text.split()[1] for each in sky.alarms()] == ["ABC123", "000002"]


def test_a_target_that_falls_silent_ages_out_and_is_not_called_clear():
    sky = BusySky([our_aircraft()], [Intruder(4500)]).run(3)
    sky.intruders[0].heard = False
    assert (sky.run(29).traffic.status(sky.now)["targets"], list(sky.standing())) == (1, ["traffic_conflict"])
    assert (len(sky.run(8).traffic.targets), sky.standing()) == (0, {})
    assert "no longer heard" in sky.events[-1].text


def test_a_flood_is_bounded_and_leaves_the_near_target_alone():
    sky = BusySky([our_aircraft()], [Intruder(3000)]).run(3)
    sky.intruders[0].heard = False
    sky.hear(b"".join(position_line(f"{each:06X}", (10, 10), 30_000) for each in range(MAX_TARGETS + 100)))
    assert len(sky.run(1).traffic.targets) == len(sky.traffic.targets.plotted) == MAX_TARGETS
    assert "ABC123" in [each.icao for each in sky.traffic.targets.placed(sky.now)]
    assert "traffic_flooded" in sky.kinds()


def test_a_silent_receiver_is_told_from_an_empty_sky():
    events = EventLog()
    receiver, states = Receiver(events), []
    receiver.note_port(True, "open", 0)
    for now in range(300):
        if now in (60, 120, 250):
            receiver.note_data(True, now)
        if now > 280:
            receiver.note_data(False, now)
        receiver.tick(now)
        states.append(receiver.state)
    assert [states[each] for each in (59, 119, 189, 191, 251, 299)] == [
        *("waiting", "live", "live", "silent", "live", "unreadable")
    ]
    assert [each.kind.rpartition("_")[2] for each in events.recent] == ["lost", "regained", "lost"]


def test_the_short_cuts_never_hide_a_conflict():
    chance, separation, conflicts = random.Random(1), Separation(610, 76), 0
    for _ in range(400):
        track, course_deg = [TrackPoint(0, FIELD, 0)], chance.uniform(0, 360)
        for time in range(5, 65, 5):
            course_deg += chance.uniform(-70, 70)
            height_m = track[-1].height_m + chance.uniform(-25, 25)
            track.append(TrackPoint(time, moved(track[-1].place, course_deg, 150), height_m))
        ends = [Place(45.7 + chance.uniform(-0.02, 0.02), -121.5 + chance.uniform(-0.03, 0.03)) for _ in "ab"]
        line = [
            TrackPoint(time, end, chance.uniform(-150, 150)) for time, end in zip((-9, 81), ends, strict=True)
        ]
        times = [first_too_close(leg, next(legs_of(line)), separation) for leg in legs_of(track)]
        expected = next((time for time in times if time is not None), None)
        ours, theirs = Path(track), Path(line)
        assert ours.first_too_close(theirs, separation) == expected
        assert expected is None or dist(ours.centre, theirs.centre) <= ours.radius_m + theirs.radius_m + 610
        conflicts += expected is not None
    assert conflicts > 40


def hover(sky, seconds, **state):
    for _ in range(seconds):
        state = {**FIELD._asdict(), "ground_speed_mps": 0, **state}
        sky.station.fleet.update("copter", "crsf", {"type": "GPS"}, state, sky.now)
        sky.run(1)
    return sky


def test_a_target_that_takes_off_is_no_longer_on_the_ground_though_it_does_not_say_so():
    intruder = Intruder(3000)
    intruder.on_ground, intruder.tells_velocity = -1, False
    sky = BusySky([our_aircraft()], [intruder]).run(5)
    intruder.on_ground = ""
    assert not sky.alarms() and len(sky.run(2).alarms()) == 1


def test_an_old_rate_of_climb_is_forgotten():
    intruder = Intruder(9500)
    intruder.climb_mps = 10
    sky = BusySky([our_aircraft()], [intruder]).run(1)
    intruder.climb_mps, intruder.tells_velocity = 0, False
    assert len(sky.run(65).alarms()) == 1
    assert sky.traffic.targets.placed(sky.now)[0].snapshot(sky.now)["climb_rate_mps"] is None


def test_a_speed_without_a_course_does_not_make_a_target_stand_still():
    intruder = Intruder(4500)
    sky = BusySky([our_aircraft()], [intruder])
    intruder.lines = lambda: position_line("ABC123", intruder.place, 984) + velocity_line("ABC123", 97, "")
    assert ["flying west at 50 m/s" in each.text for each in sky.run(6).alarms()] == [True]


def test_an_old_height_of_our_own_does_not_rule_a_target_out():
    sky = hover(BusySky([], [Intruder(3000, 900)]), 1, height_m=300, height_datum="msl", flying=True)
    assert not hover(sky, 7).alarms()
    assert ["height not known" in each.text for each in hover(sky, 3).alarms()] == [True]


@pytest.mark.parametrize(
    ("state", "alarms"),
    [
        ({"height_m": 300}, 1),
        ({"height_m": 300, "height_datum": "unknown"}, 1),
        ({"height_m": 152}, 0),
        ({"height_m": 300, "flying": False}, 0),
    ],
)
def test_a_hovering_vehicle_that_does_not_say_whether_it_flies_is_warned(state, alarms):
    sky = BusySky([], [Intruder(500)])
    sky.station.base.fixed_position = Position(*FIELD, 150)
    assert len(hover(sky, 3, **{"height_datum": "msl"} | state).alarms()) == alarms
