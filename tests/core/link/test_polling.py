"""Polling for what is needed: commands first, grants and waits that fit, and late replies."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import pairwise

import pytest

from groundstation.core.firmware_settings import FirmwareSettings
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.link.settings import LinkSettings
from groundstation.piccolo.framing import LINK_CHECK, Stream
from tests.support import flight_line
from tests.support.flight_line import numbered

SLOW = {"bandwidth_mode": 6}
# The station's own requests would add frames that these tests do not look at.
FlightLine = partial(flight_line.FlightLine, firmware_settings=FirmwareSettings(background_requests=False))


def frames_of_the_next(line, seconds, each_tick=None):
    start = line.now
    line.run(seconds, each_tick)
    return [frame for frame in line.frames if frame.started_at >= start]


def saturate(line):
    return lambda: [each.send_payload(Stream.PAYLOAD, bytes(1000)) for each in line.aircraft.values()]


def never_echo_the_link_check(line):
    for aircraft in line.aircraft.values():

        def reply(grant, now, reply=aircraft.link._reply):
            return [each._replace(flags=each.flags & ~LINK_CHECK) for each in reply(grant, now)]

        aircraft.link._reply = reply


def texts(line, kind):
    return [event.text for event in line.events if event.kind == kind]


def test_with_eighty_listed_a_third_off_and_loss_every_command_arrives_at_once():
    listed = range(1, 81)
    on = [each for each in listed if each % 3]
    line = FlightLine(on, absent=listed[2::3], aircraft=SLOW, loss=0.05)
    line.run(20)
    waits = []
    for number, address in enumerate(on[::3]):
        line.command(numbered(number), address)
        waits.append(line.run_until(lambda address=address: line.executed("DESCRIPTION", address), 1.5))
        line.run(0.5)
    assert sorted(waits)[len(waits) // 2] < 0.3
    assert "aircraft_lost" not in line.kinds()
    assert line.channel.collisions == 0


def test_a_command_is_polled_next_but_a_background_request_waits_for_its_turn():
    line = FlightLine(range(1, 11), aircraft=SLOW)
    line.run(3)
    line.run_until(lambda: line.frames[-1].address == 1)
    line.station.network.aircraft[7].uplink.request_in_background({"type": "SYSTEM_VERSION"}, line.now)
    line.command(numbered(0), 9)
    polled = [frame.address for frame in frames_of_the_next(line, 0.5)]
    assert polled[0] == 9
    assert polled.index(7) > polled.index(6)


def test_endless_commands_take_only_every_other_frame():
    line = FlightLine(range(1, 11), aircraft=SLOW)
    line.run(3)
    frames = frames_of_the_next(line, 5, lambda: [line.command(numbered(0), each) for each in (1, 2)])
    polled = [frame.address for frame in frames]
    assert all(set(polled[at : at + 30]) == set(range(1, 11)) for at in range(len(polled) - 30))


def test_commands_for_aircraft_that_are_off_do_not_hold_up_others():
    line = FlightLine((1, 2, 3), absent=range(4, 30), aircraft=SLOW)
    line.run(15)
    for address in range(4, 30):
        line.command(numbered(0), address)
    line.command({"type": "ABORT"}, 4, confirm=True)
    line.run(0.1)
    line.command(numbered(1), 3)
    assert line.run_until(lambda: line.executed("DESCRIPTION", 3)) < 0.2


def test_a_command_that_waits_for_one_lost_aircraft_does_not_stop_the_polls_of_another():
    line = FlightLine(absent=(2, 3), aircraft=SLOW)
    line.run(6)
    line.command(numbered(0), 2, ttl_s=60)
    line.run(3)
    assert sum(frame.address == 3 for frame in frames_of_the_next(line, 6.5)) >= 3


def test_on_a_saturated_link_a_command_to_every_aircraft_arrives_in_its_life():
    line = FlightLine(range(1, 31), aircraft=SLOW)
    line.run(4)
    line.run(2, saturate(line))
    commands = [line.command(numbered(0), address) for address in line.aircraft]
    line.run(5, saturate(line))
    assert {command.state for command in commands} == {DeliveryState.CONFIRMED}


def test_first_commands_reach_a_large_fleet_whose_flags_are_still_being_learnt():
    line = flight_line.FlightLine(range(1, 61), aircraft=SLOW, variant="literal", loss=0.05)
    line.run(25)
    addresses = [address for address, session in line.link.sessions.items() if not session.flags.resync][:12]
    commands = []
    for address in addresses:
        commands.append(line.command(numbered(0), address))
        line.run(1)
    line.run(4)
    assert [command.state for command in commands] == [DeliveryState.CONFIRMED] * 12


@pytest.mark.parametrize("cause", ["failure", "pin"])
def test_a_command_that_moves_to_another_link_is_polled_next_there(cause):
    links = [LinkSettings(name="main"), LinkSettings(name="backup", priority=1)]
    line = FlightLine(range(1, 21), links, aircraft=SLOW)
    line.run(2)
    line.run_until(lambda: [frame.address for frame in line.frames if frame.link == "backup"][-1] == 2)
    command = line.command(numbered(0), 1)
    if cause == "pin":
        line.station.network.pin(1, "backup", line.now)
    else:
        line.link.set_open(False, line.now)
    assert line.run_until(lambda: command.state is DeliveryState.CONFIRMED) < 0.25


def test_a_long_answer_does_not_wait_for_round_after_round():
    line = FlightLine(range(1, 41), aircraft=SLOW)
    line.run(8)
    line.command(numbered(0), 5)
    for _ in range(100):
        line.aircraft[5].downlinks[0].send({"type": "DESCRIPTION", "text": "x" * 50})
    before = len(line.downlink[5, Stream.AUTOPILOT])
    assert line.run_until(lambda: len(line.downlink[5, Stream.AUTOPILOT]) > before + 5000) < 2


def test_an_answer_that_is_made_late_does_not_wait_for_the_round():
    line = FlightLine(range(1, 61), aircraft=SLOW)
    line.run(12)
    downlink, held = line.aircraft[5].downlinks[0], []
    send, downlink.send = downlink.send, held.append
    command = line.command(numbered(0), 5)
    line.run(0.8)
    assert command.state is DeliveryState.DELIVERED
    for answer in held:
        send(answer)
    assert line.run_until(lambda: command.state is DeliveryState.CONFIRMED) < 0.7


def test_a_silent_aircraft_gets_the_least_grant_and_is_waited_for_no_longer_than_that_takes():
    line = FlightLine(absent=range(2, 11), aircraft=SLOW)
    line.run(10)
    silent = [frame for frame in frames_of_the_next(line, 13) if frame.address != 1]
    assert {frame.address for frame in silent} == set(range(2, 11))
    grants = Counter(frame.granted_bytes for frame in silent)
    assert grants.keys() == {16, 271} and grants[16] > 5 * grants[271]
    assert all(0 < frame.duration_s - 0.020 - (18 + frame.granted_bytes) / 5760 < 0.005 for frame in silent)


def test_on_a_crowded_link_silent_aircraft_get_a_small_share_and_are_still_found():
    line = FlightLine(range(1, 31), absent=range(31, 61), aircraft={"bandwidth_mode": 5})
    line.run(20)
    silent = [frame for frame in frames_of_the_next(line, 18) if frame.address > 30]
    assert sum(frame.duration_s for frame in silent) < 0.1 * 18
    assert {frame.address for frame in silent} == set(range(31, 61))


def test_the_grant_follows_the_need():
    line = FlightLine((1, 2), aircraft=SLOW)
    line.run(3)
    assert max(frame.granted_bytes for frame in frames_of_the_next(line, 3)) < 300
    busy = frames_of_the_next(line, 3, lambda: line.aircraft[1].send_payload(Stream.PAYLOAD, bytes(1000)))[4:]
    assert min(frame.granted_bytes for frame in busy if frame.address == 1) > 1150
    assert max(frame.granted_bytes for frame in busy if frame.address == 2) < 300
    assert all(first.address != second.address for first, second in pairwise(busy))


def test_a_missed_poll_is_repeated_at_once_and_a_short_fade_raises_no_alarm():
    line = FlightLine(range(1, 41), [LinkSettings(lost_after_s=1)], aircraft=SLOW)
    line.run(10)
    line.outage(0.5)
    frames = frames_of_the_next(line, 5)
    assert max(Counter(frame.address for frame in frames if not frame.answered).values()) == 3
    assert "aircraft_lost" not in line.kinds()


@pytest.mark.parametrize(
    "channel",
    [
        {"reply_delay_s": 0.06},
        {"jitter_s": 0.02},
        {"delay_s": 0.01, "reply_delay_s": 0.02, "jitter_s": 0.015},
    ],
    ids=str,
)
@pytest.mark.parametrize("echoes", [True, False])
def test_a_delay_that_is_long_or_varies_causes_no_collision(channel, echoes):
    line = FlightLine((1, 2, 3), absent=(4, 5), aircraft={"bandwidth_mode": 4}, loss=0.05, **channel)
    if not echoes:
        never_echo_the_link_check(line)
    line.run(10)
    line.outage(6)
    line.run(20)
    assert line.channel.collisions == 0
    assert line.link.snapshot(line.now)["answering"] == [1, 2, 3]
    assert min(frame.duration_s for frame in line.frames[-100:] if frame.address == 4) < 0.2


@pytest.mark.parametrize("echoes", [True, False])
def test_a_delay_that_grows_is_followed_and_the_link_check_is_reported(echoes):
    line = FlightLine()
    if not echoes:
        never_echo_the_link_check(line)
    line.run(3)
    assert line.link.snapshot(line.now)["reply_delay_s"] == pytest.approx(0.02)
    line.channel.settings = replace(line.channel.settings, delay_s=0.06)
    line.run(30)
    link = line.link.snapshot(line.now)
    assert link["reply_delay_s"] == pytest.approx(0.14)
    assert [(each["address"], each["echoes"]) for each in link["link_checks"]] == [(1, echoes)]
    assert all(frame.terminated for frame in line.frames[-20:])


def test_a_busy_link_gets_back_the_time_that_its_bytes_spend_in_a_network():
    line = FlightLine((1, 2), delay_s=0.05)
    line.run(10, saturate(line))
    before = line.link.stats.bytes_in
    line.run(10, saturate(line))
    assert line.link.stats.bytes_in - before > 10 * 5000
    assert line.channel.collisions == 0


def test_a_delay_that_varies_widely_does_not_starve_the_downlink():
    line = FlightLine(links=[LinkSettings(bit_rate=1_000_000)], jitter_s=0.08)
    line.run(1)
    line.aircraft[1].send_payload(Stream.PAYLOAD, bytes(20_000))
    assert max(frame.granted_bytes for frame in frames_of_the_next(line, 1)) > 5000


def test_a_busy_link_stops_overlapping_frames_if_they_collide():
    line = FlightLine((1, 2), reply_delay_s=0.1)
    line.run(20, saturate(line))
    collisions = line.channel.collisions
    line.run(10, saturate(line))
    assert line.channel.collisions == collisions <= 12
    [warning] = texts(line, "link_slow")
    assert "120 ms" in warning


@pytest.mark.parametrize("addresses", [(1,), (1, 2, 3)])
@pytest.mark.parametrize("round_trip_s", [0.3, 0.7])
def test_a_late_reply_is_an_answer_and_the_delay_is_named(addresses, round_trip_s):
    line = FlightLine(addresses, delay_s=round_trip_s / 2)
    line.run(15)
    command = line.command(numbered(0))
    line.run(3)
    assert command.state is DeliveryState.CONFIRMED
    assert {each.ack_ratio_percent for each in line.station.network.aircraft.values()} == {100}
    [warning] = texts(line, "link_slow")
    assert f"{round_trip_s * 1000 + 20:.0f} ms" in warning
    assert "flow_control = false" in warning
    assert line.link.stats.unanswered_frames <= 4
    assert line.channel.collisions == 0


@pytest.mark.parametrize(("count", "mode", "advice"), [(4, 0, "2 fits, or 1 with"), (12, 2, "3 fits")])
def test_the_overload_alarm_names_a_mode_that_then_fits(count, mode, advice):
    line = FlightLine(range(1, count + 1), aircraft={"bandwidth_mode": mode})
    line.run_until(lambda: "link_overloaded" in line.kinds(), 35)
    assert not line.link.has_spare_capacity
    [alarm] = texts(line, "link_overloaded")
    assert f"BANDWIDTH_MODE {advice}" in alarm
    for address in line.aircraft:
        line.command(
            {"type": "BANDWIDTH_MODE", "mode": int(re.search(r"MODE (\d)", alarm)[1])}, address, ttl_s=10
        )
    line.run_until(lambda: "link_overloaded_cleared" in line.kinds(), 150)
    assert line.kinds().count("link_overloaded") == 1


@pytest.mark.parametrize("loss", [0, 0.05])
def test_an_overloaded_link_polls_every_aircraft_before_its_lost_link_timer_runs_out(loss):
    line = FlightLine(range(1, 81), variant="mixed", aircraft={"bandwidth_mode": 4}, loss=loss)
    for number in range(75):
        line.command(numbered(number), number + 1)
        line.run(2)
    assert line.link.overloaded
    timeout_s = line.aircraft[1].autopilot.settings["MISSION_LIMITS"]["comms_timeout_s"]
    for address in line.aircraft:
        heard = [each.started_at for each in line.frames if each.address == address and each.answered]
        assert max(later - earlier for earlier, later in pairwise([*heard, line.now])) < timeout_s, address


def test_neither_a_backlog_that_drains_nor_bulk_payload_is_an_overload():
    line = FlightLine(range(1, 13), aircraft={"bandwidth_mode": 3})
    line.run(2)
    line.restart_station_after(25)
    line.run(45)
    assert sum(frame.downlink_bytes > 1100 for frame in line.frames) * 0.23 > 25
    payload = FlightLine()
    payload.run(35, saturate(payload))
    assert "link_overloaded" not in line.kinds() + payload.kinds()


def test_a_link_has_spare_capacity_only_while_it_is_lightly_loaded():
    line = FlightLine()
    line.run(5)
    assert line.link.has_spare_capacity
    line.run(5, saturate(line))
    assert not line.link.has_spare_capacity
    assert line.run_until(lambda: line.link.has_spare_capacity) < 15
