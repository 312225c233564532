"""What a receiver can make of the broadcast. With a real base's stream, RTKLIB is the receiver."""

import shutil
from collections import defaultdict
from itertools import groupby, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundstation.core.dgps.corrections import CorrectionQueue
from groundstation.core.link.settings import LinkSettings
from groundstation.formats.dgps import rtcm2
from groundstation.formats.dgps.rtcm import ReceiverParser
from tests.support.corrections import LEGACY, MSM, VERSION_2, RealBase, heard_aboard
from tests.support.flight_line import FlightLine
from tests.support.ground import epoch, rtcm3_message

FRAME_S = 0.1
FOUR = {1077: 370, 1087: 240, 1097: 200, 1127: 300}
STATION = (1005, 1006, 1033, 1230)


def carry(seconds, bytes_per_s, queue=None):
    """Give each message that comes out, with its time. `bytes_per_s` may be a function of the time."""
    queue, parser, heard = queue or CorrectionQueue(), ReceiverParser(), []
    for tick in range(10 * len(seconds) + 30):
        now = tick * FRAME_S
        for message in seconds[tick // 10] if tick % 10 == 0 and tick < 10 * len(seconds) else ():
            queue.put(message, now)
        room = bytes_per_s(now) if callable(bytes_per_s) else bytes_per_s
        heard += [(now, frame) for frame in parser.feed(queue.take(int(room * FRAME_S), now))]
    assert parser.stats.bad_packets == 0
    return heard


def joined(heard):
    return b"".join(frame.raw for _, frame in heard)


def epochs_in(heard):
    """The types of each epoch that `epoch` made, by its time; each is checked to be closed, and only once."""
    observations = [frame for _, frame in heard if frame.constellation]
    epochs = {time: list(frames) for time, frames in groupby(observations, lambda each: each.epoch_time)}
    for frames in epochs.values():
        assert [each.raw[9] & 2 for each in frames] == [2] * (len(frames) - 1) + [0]
    return {time / 1000: tuple(each.number for each in frames) for time, frames in epochs.items()}


def without(*numbers):
    queue = CorrectionQueue()
    queue.set_filter(lambda number: number not in numbers)
    return queue


@pytest.fixture
def base(request, shared_data, tmp_path):
    if not shutil.which("convbin"):
        pytest.skip("needs convbin (rtklib)")
    return RealBase(request.param, shared_data, tmp_path)


@pytest.mark.parametrize(
    ("base", "types"),
    [(MSM, [1127]), (MSM, [1087, 1117, 1127]), (MSM, [1077]), (LEGACY, [1012]), (VERSION_2, [19])],
    indirect=["base"],
)
def test_rtklib_can_use_every_epoch_whatever_is_filtered(base, types):
    heard = carry(base.seconds, 2000, without(*types))
    assert not {frame.number for _, frame in heard} & set(types)
    assert base.share_usable(joined(heard)) == 1


@pytest.mark.parametrize("base", [MSM, LEGACY, VERSION_2], indirect=True)
@pytest.mark.parametrize(("room", "least"), [(0.75, 0.65), (0.5, 0.45), (0.25, 0.2)])
def test_rtklib_can_use_epochs_in_proportion_to_the_room(base, room, least):
    assert base.share_usable(joined(carry(base.seconds, room * base.bytes_per_s))) >= least


@pytest.mark.parametrize("base", [MSM, LEGACY, VERSION_2], indirect=True)
def test_a_feed_that_only_just_fits_goes_bit_for_bit(base):
    assert joined(carry(base.seconds, 1.05 * base.bytes_per_s)) == base.data


@pytest.mark.parametrize("base", [MSM], indirect=True)
@pytest.mark.parametrize("flow_control", [True, False])
def test_rtklib_can_use_what_reaches_an_aircraft_over_a_radio_with_half_the_room(base, flow_control):
    line = FlightLine(links=[LinkSettings(bit_rate=19200, flow_control=flow_control)])
    heard = heard_aboard(line, base.seconds)
    assert line.link.correction_rate() < 0.52 * base.bytes_per_s
    assert base.share_usable(heard) >= 0.45


def test_nothing_waits_for_the_end_of_its_epoch_unless_observations_are_filtered():
    first = epoch(0, FOUR)[0]
    for queue, expected in ((CorrectionQueue(), first), (without(1019), first), (without(1127), b"")):
        queue.put(first, 0)
        assert queue.take(1000, 0) == expected


def test_a_filtered_epoch_whose_end_never_came_is_not_sent_open():
    seconds = [epoch(second, FOUR)[: 2 if second == 1 else 4] for second in range(3)]
    assert epochs_in(carry(seconds, 5000, without(1127)))[1] == (1077, 1087)


def test_the_least_useful_constellations_go_steadily_and_come_back_with_the_room():
    heard = carry([epoch(second, FOUR) for second in range(200)], lambda now: 750 if now < 100 else 1300)
    epochs = epochs_in(heard)
    assert {epochs[second] for second in range(4, 100)} == {(1077, 1087)}
    assert {epochs[second] for second in range(135, 200)} == {tuple(FOUR)}
    assert max(now - frame.epoch_time / 1000 for now, frame in heard if 6 < now < 100) < 1


def test_whole_epochs_go_evenly_when_one_constellation_is_too_much():
    epochs = epochs_in(carry([epoch(second, FOUR) for second in range(60)], 190))
    assert {later - earlier for earlier, later in pairwise(epochs) if 10 < earlier < 58} <= {1, 2}


@pytest.mark.parametrize("bytes_per_s", [150, 400, 700, 1100])
@pytest.mark.parametrize("every_s", [1, 10])
def test_station_messages_get_through_a_crowded_link(bytes_per_s, every_s):
    station = [rtcm3_message(number, 30) for number in STATION]
    seconds = [epoch(second, FOUR) + station * (second % every_s == 0) for second in range(60)]
    times = defaultdict(list)
    for now, frame in carry(seconds, bytes_per_s):
        times[frame.number].append(now)
    for number in STATION:
        if every_s == 1:
            assert max(later - earlier for earlier, later in pairwise([0, *times[number], 60])) <= 10
        else:
            assert len(times[number]) == 6


def test_on_a_crowded_link_every_satellite_of_rtcm2_gets_its_turn_and_so_does_the_base():
    def message(number, satellite):
        return rtcm2.encode([0x66 << 16 | number << 10, 5 << 3, satellite << 16, 0, 0, 0, 0])

    second = [*(message(9, satellite) for satellite in (1, 4, 7, 10)), message(3, 0)]
    times = defaultdict(list)
    for now, frame in carry([second] * 60, 70):
        times[frame.words[:3]].append(now)
    assert len(times) == 5
    assert all(later - earlier < 7 for each in times.values() for earlier, later in pairwise([0, *each, 60]))


@settings(max_examples=30)
@given(st.lists(st.integers(100, 1500), min_size=4, max_size=4), st.sets(st.sampled_from(list(FOUR))))
def test_every_epoch_is_closed_however_the_room_changes(rooms, filtered):
    seconds = [epoch(second, FOUR) for second in range(12)] + [[]] * 12
    epochs = epochs_in(carry(seconds, lambda now: rooms[int(now / 3) % 4], without(*filtered)))
    assert bool(epochs) == (len(filtered) < 4)
