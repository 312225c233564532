import random

import pytest

from groundstation.geo.approach import Separation, TrackGrid, TrackPoint, track_times
from groundstation.geo.sphere import Place, distance_m, moved

APART = Separation(100, 20)


def straight(place, course_deg, speed_mps=25, height_m=300, climb_mps=0, start=3.0):
    return [
        TrackPoint(time, moved(place, course_deg, speed_mps * (time - 3)), height_m + climb_mps * (time - 3))
        for time in track_times(start, start + 30)
    ]


def grid_of(*tracks):
    grid = TrackGrid(APART.horizontal_m)
    for name, track in enumerate(tracks):
        grid.put(str(name), track)
    return grid


@pytest.mark.parametrize("middle", [Place(45, 7), Place(-17, 180), Place(89.999, 0)])
def test_head_on_is_timed_anywhere_on_earth(middle):
    def inbound(side_deg, start):
        times = track_times(start, start + 30)
        return [TrackPoint(time, moved(middle, side_deg, 550 - 25 * (time - 3)), -300) for time in times]

    [conflict] = grid_of(inbound(90, 3.0), inbound(270, 3.7)).conflicts("0", APART)
    assert conflict == ((pytest.approx(23, abs=0.01)), "1", pytest.approx(50, abs=0.01))


def test_a_removed_track_leaves_nothing():
    grid = grid_of(straight(Place(0, 0), 0), straight(Place(0, 0), 0))
    grid.remove("1")
    assert not list(grid.conflicts("0", APART))
    grid.remove("0")
    assert not grid._cells


def test_it_agrees_with_stepping_through_every_pair():
    rng, centre = random.Random(1), Place(60, 179.99)
    flights = [
        (
            moved(centre, rng.uniform(0, 360), rng.uniform(0, 900)),
            rng.uniform(0, 360),
            rng.uniform(0, 60),
            rng.uniform(0, 60),
            rng.uniform(-2, 2),
        )
        for _ in range(25)
    ]
    grid = grid_of(*(straight(*each) for each in flights))
    steps = [
        [(moved(place, course, speed * step / 5), height + climb * step / 5) for step in range(151)]
        for place, course, speed, height, climb in flights
    ]

    def come_within(one, other, factor):
        return any(
            abs(a[1] - b[1]) < 20 * factor and distance_m(a[0], b[0]) < 100 * factor
            for a, b in zip(steps[one], steps[other], strict=True)
        )

    total = 0
    for one in range(25):
        found = {int(each.other) for each in grid.conflicts(str(one), APART)}
        others = set(range(25)) - {one}
        assert {each for each in others if come_within(one, each, 0.99)} <= found
        assert all(come_within(one, each, 1.1) for each in found)
        total += len(found)
    assert total > 10


def test_distant_tracks_are_never_compared():
    grid = grid_of(*(straight(moved(Place(45, 7), 90, 2000 * number), 0) for number in range(80)))
    assert not [each for number in range(80) for each in grid.conflicts(str(number), APART)]
    assert grid.comparisons == 0
