import random
from itertools import pairwise

import pytest

from groundstation.core.aircraft.telemetry_clock import TelemetryClock
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.link.settings import LinkSettings
from groundstation.piccolo.framing import InnerParser
from tests.support.flight_line import FlightLine, numbered, numbers_executed


def two_links(backup_polled=False, **options):
    links = [LinkSettings(name="main"), LinkSettings(name="backup", priority=1, flow_control=backup_polled)]
    line = FlightLine(links=links, **options)
    line.run(3)
    line.events.clear()
    return line


def active(line):
    return line.station.vehicle_snapshot("1", line.now)["link"]


def test_failover_within_two_seconds_and_back_only_once_settled():
    line = two_links()
    assert active(line) == "main"
    line.outage(10, "main")
    assert line.run_until(lambda: active(line) == "backup") < 2
    assert line.run_until(lambda: active(line) == "main") > 8 + 5
    assert line.kinds().count("link_switched") == 2
    assert "aircraft_lost" not in line.kinds()


def test_a_link_that_comes_and_goes_causes_one_switch():
    line = two_links()
    for _ in range(10):
        line.outage(2, "main")
        line.run(4)
    assert line.kinds().count("link_switched") == 1


@pytest.mark.parametrize("seed", range(6))
def test_through_random_cuts_no_command_runs_twice_or_vanishes_and_time_never_steps_back(seed):
    line, chance = two_links(bool(seed % 2), seed=seed, loss=0.05), random.Random(seed)
    commands, uptimes = [], []
    line.station.fleet.updated.subscribe(lambda _, message, now: uptimes.append(message.get("uptime_s")))

    def command():
        if chance.random() < 0.3:
            commands.append(line.command(numbered(len(commands))))

    for _ in range(8):
        line.outage(chance.uniform(0.5, 10), chance.choice(["main", "backup"]), uplink=chance.random() < 0.7)
        line.run(12, command)
    line.run(10)
    done = numbers_executed(line)
    assert done == sorted(set(done))
    for number, each in enumerate(commands):
        assert each.state is DeliveryState.UNKNOWN or (number in done) == (
            each.state in ("delivered", "confirmed")
        )
        assert not each.undecided
    assert len(done) > 0.8 * len(commands)
    assert all(a < b for a, b in pairwise(each for each in uptimes if each is not None))
    parser = InnerParser()
    parser.feed(bytes(line.downlink[1, 3]))
    assert parser.stats.discarded_bytes == 0


def test_queued_commands_move_and_sent_ones_do_not():
    line = two_links()
    line.outage(30, "main")
    sent = line.command(numbered(0))
    line.run(0.5)
    line.link.set_open(False, line.now)
    queued = line.command(numbered(1))
    line.run(2)
    assert (sent.state, sent.link) == (DeliveryState.UNKNOWN, "main")
    assert (queued.state, queued.link) == (DeliveryState.CONFIRMED, "backup")
    assert numbers_executed(line) == [1]


@pytest.mark.parametrize("left_behind", ["request", "payload", "command"])
def test_what_is_left_on_the_old_link_does_not_keep_an_abort_waiting(left_behind):
    links = [LinkSettings(name="main"), LinkSettings(name="backup", priority=1)]
    line = FlightLine(range(1, 41), links, aircraft={"bandwidth_mode": 6})
    line.station.send_data(1, 6, b"first", line.now)
    line.run(5)
    session = line.link.sessions[1]
    line.run_until(lambda: not session.in_flight and line.frames[-1].address == 20)
    # The aircraft takes nothing for the rest of this turn, and its next is a round away.
    accept = {stream: end.receiver.accept for stream, end in line.aircraft[1].link.streams.items()}
    for stream in accept:
        line.aircraft[1].link.streams[stream].receiver.accept = lambda *_: b""
    if left_behind == "request":
        line.station.network.aircraft[1].uplink.request_in_background({"type": "SYSTEM_VERSION"}, line.now)
    elif left_behind == "payload":
        line.station.send_data(1, 6, b"second", line.now)
    else:
        line.command(numbered(0))
    line.run_until(lambda: session.in_flight)
    line.station.network.pin(1, "backup", line.now)
    line.station.send_data(1, 6, b"third", line.now)
    line.run(0.1)
    for stream, each in accept.items():
        line.aircraft[1].link.streams[stream].receiver.accept = each
    line.command({"type": "ABORT"}, confirm=True)
    assert line.run_until(lambda: line.executed("ABORT")) < 0.4
    line.run_until(lambda: b"third" in line.payload_aboard(6), 8)
    assert line.payload_aboard(6) == b"first" + b"second" * (left_behind == "payload") + b"third"
    assert [each.message["type"] for each in line.executed()][-1] == "ABORT"


def test_an_abort_on_the_new_link_does_not_overtake_what_is_still_on_the_air_of_the_failed_one():
    line = two_links()
    for number in range(30):
        line.command(numbered(number))
    track = line.command({"type": "TRACK", "waypoint": 2})
    line.run_until(lambda: track.state is DeliveryState.SENT)
    line.link.set_open(False, line.now)
    line.station.tick(line.now)
    line.command({"type": "ABORT"}, confirm=True)
    line.run(0.5)
    assert [each.message["type"] for each in line.executed()][-2:] == ["TRACK", "ABORT"]


def test_a_pinned_link_is_kept_even_when_it_fails():
    line = two_links()
    line.station.network.pin(1, "backup", line.now)
    line.outage(10, "backup")
    line.run(8)
    assert active(line) == "backup"
    line.station.network.pin(1, None, line.now)
    assert active(line) == "main"


def test_a_restart_is_told_from_a_late_link():
    clock = TelemetryClock()
    clock.advance("main", 100.0, now=0)
    assert not clock.is_newer("backup", 90.0, now=10)
    assert clock.is_newer("backup", 4.0, now=10)
    assert clock.advance("backup", 4.0, now=10)
