"""The age that the fleet shows, against the time at which the simulator made each packet."""

from dataclasses import replace

import pytest

from groundstation.core.fleet.gps_time import GPS_EPOCH_UNIX_S, WEEK_S, GpsTime
from groundstation.core.link.settings import LinkSettings
from groundstation.core.station import Station
from groundstation.piccolo.framing import StreamPacket, StreamParser
from groundstation.piccolo.messages import AUTOPILOT
from tests.support.flight_line import FlightLine

STALE_S = 6
LINKS = {"polled": [LinkSettings()], "duplex": [LinkSettings(flow_control=False)]}


def ages(line, address=1):
    """The true age of the position, the age shown, and whether that is claimed to be known."""
    view = line.station.vehicle_snapshot(str(address), line.now)
    if "TELEMETRY_HI_RES" not in view["messages"]:
        return None
    made_at = (
        line.aircraft[address].autopilot.reports.started_at + view["messages"]["TELEMETRY_HI_RES"]["uptime_s"]
    )
    return line.now - made_at, view["ages_s"]["latitude_deg"], view["age_known"]


def watch(line, seconds, address=1):
    samples = []
    for _ in range(int(seconds / 0.05)):
        line.run(0.05)
        if sample := ages(line, address):
            true_s, shown_s, known = sample
            assert shown_s > (true_s - 1 if known else STALE_S)
            samples.append(sample)
    return samples


def assert_fresh(samples):
    true_s, shown_s, known = samples[-1]
    assert known and true_s < 1 and shown_s == pytest.approx(true_s, abs=0.3)


@pytest.mark.parametrize("variant", ["tolerant", "literal"])
def test_a_backlog_from_before_the_station_started_is_stale_until_it_has_drained(variant):
    line = FlightLine(variant=variant)
    line.run(3)
    line.restart_station_after(30)
    samples = watch(line, 12)
    assert any(true_s > 15 for true_s, _, _ in samples)
    assert_fresh(samples)


@pytest.mark.parametrize("link", LINKS)
def test_a_backlog_is_shown_with_its_true_age(link):
    line = FlightLine(links=LINKS[link])
    line.run(3)
    line.outage(8)
    line.run(8)
    samples = watch(line, 8)
    assert all(known and shown_s == pytest.approx(true_s, abs=0.3) for true_s, shown_s, known in samples)
    assert any(2 < true_s < 7 for true_s, _, _ in samples)
    assert_fresh(samples)


@pytest.mark.parametrize("piece_bytes", [255, None], ids=["in full packets", "one at a time"])
def test_a_backlog_on_a_full_duplex_link_is_stale_too(piece_bytes):
    station = Station(LINKS["duplex"])
    station.network.add(1, 0)
    made = [
        AUTOPILOT.encode({"type": "TELEMETRY_HI_RES", "uptime_s": n / 5}, uplink=False) for n in range(200)
    ]
    stream, size, known = b"".join(made), piece_bytes or len(made[0]), []
    for end in range(size, len(stream), size):
        packet = StreamPacket(0xFFFE, 1, end, 0, 3, 0, stream[end - size : end])
        station.links["radio"].receive(packet.encode(), now := end / size * 0.05)
        known.append(station.vehicle_snapshot("1", now)["age_s"] < STALE_S)
    # Packets that come one at a time look live until their uptime has outrun the clock.
    assert not any(known[0 if piece_bytes else 8 :])


def test_a_backlog_that_grows_slowly_is_counted():
    line = FlightLine(links=[LinkSettings(bit_rate=7200)], aircraft={"bandwidth_mode": 4})
    line.run(10)
    line.command({"type": "BANDWIDTH_MODE", "mode": 2})
    true_s, shown_s, known = watch(line, 40)[-1]
    assert known and true_s > 2
    assert shown_s == pytest.approx(true_s, abs=0.7)


def test_a_delay_that_grows_in_a_network_is_not_taken_for_a_restart():
    line = FlightLine(links=LINKS["duplex"])
    line.run(3)
    for step in range(12):
        line.channel.settings = replace(line.channel.settings, delay_s=step / 4)
        true_s, shown_s, known = watch(line, 1)[-1]
    assert known and true_s > 2
    assert shown_s == pytest.approx(true_s, abs=0.3)


@pytest.mark.parametrize("variant", ["tolerant", "literal"])
def test_replies_that_come_after_their_frame_date_telemetry_too(variant):
    line = FlightLine(variant=variant, delay_s=0.15, loss=0.05)
    line.restart_station_after(4)
    samples = watch(line, 25)
    assert not any(frame.terminated for frame in line.frames)
    assert any(true_s > 3 for true_s, _, _ in samples)
    assert any(known and shown_s < 1 for _, shown_s, known in samples)


def test_an_aircraft_that_never_catches_up_is_dated_by_the_gps_time_of_one_that_has():
    line = FlightLine((1, 2), [LinkSettings(bit_rate=19200)], aircraft={"bandwidth_mode": 4})
    line.aircraft[1].downlinks[0].bandwidth["mode"] = 0
    line.aircraft[1].autopilot.reports.unix_offset_s -= 1024 * WEEK_S
    line.restart_station_after(5)
    true_s, shown_s, known = watch(line, 30)[-1]
    assert known and true_s > 3
    assert shown_s == pytest.approx(true_s, abs=1)


@pytest.mark.parametrize("laptop_error_s", [0, -28, 600, -1_700_000_000])
def test_the_laptops_clock_gives_an_estimate_but_never_makes_a_backlog_fresh(laptop_error_s):
    line = FlightLine()
    line.restart_station_after(30)
    unix_time = line.now + line.aircraft[1].autopilot.reports.unix_offset_s
    line.station.gps_time.set_laptop_clock(unix_time + laptop_error_s, line.now)
    samples = watch(line, 8)
    true_s, shown_s, _ = samples[0]
    assert true_s > 25
    assert (shown_s == pytest.approx(true_s, abs=0.1)) == (laptop_error_s == 0)
    assert_fresh(samples)


def test_a_restart_that_the_station_missed_does_not_leave_the_aircraft_stale(monkeypatch):
    line = FlightLine()
    line.run(3)
    line.outage(40)
    line.run(20)
    # Its first seconds never come down, so its uptime is not seen to step back.
    with monkeypatch.context() as patch:
        patch.setattr(line.aircraft[1].link.streams[3].sender, "write", lambda *_: True)
        line.aircraft[1].restart(line.now)
        line.run(10)
        line.aircraft[1].catch_up(line.now)
    line.run(25)
    assert_fresh(watch(line, 1))


@pytest.mark.parametrize("seed", range(3))
def test_slow_telemetry_on_a_long_lossy_list_is_never_shown_too_fresh(seed):
    line = FlightLine(range(1, 21), aircraft={"bandwidth_mode": 6}, variant="mixed", loss=0.05, seed=seed)
    line.restart_station_after(20 * seed)
    true_s, shown_s, known = watch(line, 45, address=7)[-1]
    assert known and shown_s < true_s + 1.5


def test_gps_time_is_compared_across_the_end_of_the_week():
    time = GpsTime()
    time.set_laptop_clock(GPS_EPOCH_UNIX_S + 2000 * WEEK_S + 2, now=100)
    assert time.by_the_laptop(WEEK_S - 3, now=100) == 95
    assert time.by_the_fleet(WEEK_S - 3, now=100) is None


def test_a_lost_packet_in_the_first_reply_does_not_make_a_backlog_pass_for_fresh():
    line = FlightLine(range(1, 11), aircraft={"bandwidth_mode": 4}, variant="tolerant", loss=0.05)
    line.run(4)
    line.restart_station_after(30)
    assert any(true_s > 15 for true_s, _, _ in watch(line, 7, address=6))


def test_telemetry_that_is_lost_ahead_of_payload_is_not_taken_for_room_in_the_grant():
    line = FlightLine(aircraft={"bandwidth_mode": 4})
    line.restart_station_after(4)
    line.aircraft[1].send_payload(6, b"payload")
    network, seen = line.radios["radio"], []
    to_station = network.to_station

    def lose_the_rest_of_the_first_telemetry():
        kept = b""
        for packet in StreamParser().feed(to_station()):
            seen.append(packet.stream)
            kept += packet.encode() * (len(seen) == 1 or 6 in seen)
        return kept

    network.to_station = lose_the_rest_of_the_first_telemetry
    # As in a fleet, where the delay is known from the others and the first grant is large.
    line.link.timing.delay.add(0.02)
    samples = watch(line, 3)
    assert seen.index(6) > 1 and samples[0][0] > 2
    assert samples[-1][2]
