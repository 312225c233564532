"""Seeded properties of the whole link, in virtual time. Every test runs over both variants of aircraft."""

import random
from contextlib import suppress

import pytest

from groundstation.core.commands.log import QueueFull
from groundstation.core.link.outbox import DeliveryState
from groundstation.core.link.settings import LinkSettings
from tests.support.flight_line import FlightLine, numbered, numbers_executed, word

PAYLOADS = (6, 7)
BREAKS = ("downlink_data_lost", "uplink_data_lost", "stream_resynchronised")


@pytest.fixture(params=["polled tolerant", "polled literal", "duplex tolerant", "duplex literal"])
def setup(request):
    link, variant = request.param.split()
    return {"links": [LinkSettings(flow_control=link == "polled")], "variant": variant}


class Traffic:
    """Random payload both ways, as numbered 4-byte words, and numbered commands."""

    def __init__(self, line, seed, words=8):
        self.line, self.random, self.words = line, random.Random(seed), words
        keys = [(address, stream) for address in line.aircraft for stream in PAYLOADS]
        self.up, self.down, self.aboard = ({key: bytearray() for key in keys} for _ in range(3))
        self.commands = {address: [] for address in line.aircraft}
        for address, aircraft in line.aircraft.items():
            aircraft.payload.listeners.append(
                lambda got, a=address: self.aboard[a, got.stream].extend(got.data)
            )

    def __call__(self):
        line = self.line
        address, stream = key = self.random.choice(list(self.up))
        with suppress(QueueFull):
            line.station.send_data(address, stream, data := self._words(self.up[key]), line.now)
            self.up[key] += data
        if line.aircraft[address].send_payload(stream, data := self._words(self.down[key])):
            self.down[key] += data
        if self.random.random() < 0.1:
            with suppress(QueueFull):
                commands = self.commands[address]
                commands.append(line.command(numbered(len(commands)), address))

    def _words(self, so_far):
        first = len(so_far) // 4
        return b"".join(word(first + n) for n in range(self.random.randint(1, self.words)))

    def assert_exact(self):
        assert self.aboard == self.up
        assert {key: self.line.downlink[key] for key in self.down} == self.down
        assert all(self.up.values())

    def assert_commands_truthful(self):
        for address, commands in self.commands.items():
            done = numbers_executed(self.line, address)
            assert done == sorted(set(done)), "a command ran twice, or out of order"
            times = dict(
                zip(done, (each.time for each in self.line.executed("DESCRIPTION", address)), strict=True)
            )
            for number, command in enumerate(commands):
                if command.state in (DeliveryState.DELIVERED, DeliveryState.CONFIRMED):
                    assert number in times
                elif command.state in (DeliveryState.EXPIRED, DeliveryState.CANCELLED):
                    assert number not in times
                else:
                    assert command.state is DeliveryState.UNKNOWN
                assert times.get(number, 0) <= command.created_at + command.ttl_s


def assert_timing(line):
    assert line.channel.collisions == 0
    for frame in line.frames:
        if frame.kind == "poll":
            assert 0.020 - 1e-9 <= frame.duration_s <= 0.230 + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_loss_duplication_and_corruption_cost_no_byte(setup, seed):
    addresses = (1, 2, 3) if setup["links"][0].flow_control else (1,)
    line = FlightLine(addresses, **setup, seed=seed, loss=0.1, duplication=0.05, corruption=0.05)
    traffic = Traffic(line, seed)
    line.run(40, traffic)
    line.run(30)
    traffic.assert_exact()
    traffic.assert_commands_truthful()
    assert not set(line.kinds()) & set(BREAKS)
    assert_timing(line)


def test_sequence_numbers_wrap_under_loss(setup):
    line = FlightLine(**setup, loss=0.05)
    traffic = Traffic(line, 1, words=60)
    line.run(200, traffic)
    line.run(30)
    traffic.assert_exact()
    assert min(len(data) for data in (*traffic.up.values(), *traffic.down.values())) > 0x10000


@pytest.mark.parametrize("seed", range(3))
def test_short_outages_cost_no_byte(setup, seed):
    line = FlightLine(**setup, seed=seed, loss=0.05)
    traffic, chance = Traffic(line, seed), random.Random(seed)
    for _ in range(6):
        line.run(8, traffic)
        line.outage(seconds := chance.uniform(0.3, 6))
        line.run(seconds, traffic)
    line.run(30)
    traffic.assert_exact()
    traffic.assert_commands_truthful()
    assert_timing(line)


@pytest.mark.parametrize("seed", range(3))
def test_after_long_outages_and_restarts_every_gap_is_reported_and_delivery_resumes(setup, seed):
    line = FlightLine(**setup, seed=seed, loss=0.05, duplication=0.02)
    traffic, chance = Traffic(line, seed), random.Random(seed)
    line.run(5, traffic)
    for fault in chance.sample(["outage", "no uplink", "no downlink", "aircraft", "station"], 5):
        line.run(chance.uniform(1, 10), traffic)
        marks = {key: (len(traffic.up[key]), len(traffic.down[key])) for key in traffic.up}
        reports = len(line.events), line.aircraft[1].breaks.total
        if fault == "aircraft":
            line.aircraft[1].restart(line.now)
        elif fault == "station":
            line.station.shut_down(line.now)
            line.restart_station_after(0.5)
        else:
            line.outage(40, uplink=fault != "no downlink", downlink=fault != "no uplink")
            line.run(40, traffic)
        line.run(15, traffic)
        line.run(15)
        told = set(line.kinds()[reports[0] :]) & set(BREAKS) or line.aircraft[1].breaks.total > reports[1]
        for key, (up, down) in marks.items():
            for sent, got, mark in (
                (traffic.up[key], traffic.aboard[key], up),
                (traffic.down[key], line.downlink[key], down),
            ):
                assert got.endswith(sent[-40:]), f"the stream did not resume after: {fault}"
                assert told or got.endswith(sent[max(0, mark - 400) :]), f"a silent gap after: {fault}"
    traffic.assert_commands_truthful()
    for data in traffic.aboard.values():
        words = [bytes(data[at : at + 4]) for at in range(len(data)) if data[at] & 0x80]
        whole = [each for each in words if len(each) == 4 and max(each[1:]) < 0x80]
        assert whole == sorted(set(whole)), "uplink bytes arrived twice, or out of order"


def test_no_aircraft_starves_under_a_saturated_uplink_and_downlink():
    # Eight aircraft at the default 5 Hz would make more telemetry than their share of the link carries.
    line = FlightLine(range(1, 9), loss=0.05, aircraft={"bandwidth_mode": 4})
    traffic = Traffic(line, 0, words=250)
    line.run(90, traffic)
    polls = [frame.address for frame in line.frames]
    assert all(set(polls[at : at + 40]) == set(range(1, 9)) for at in range(len(polls) - 40))
    assert all(line.station.fleet.vehicles[str(each)].updated_at > line.now - 10 for each in range(1, 9))
    assert_timing(line)


def test_a_restarted_station_learns_the_aircrafts_number_before_sending(setup):
    line = FlightLine(**setup)
    line.station.send_data(1, 6, b"before " * 300, line.now)
    line.command(numbered(0))
    line.run(5)
    line.restart_station_after(1)
    line.station.send_data(1, 6, b"after", line.now)
    command = line.command(numbered(1))
    line.run(4)
    assert line.payload_aboard(6) == b"before " * 300 + b"after"
    assert numbers_executed(line) == [0, 1]
    assert command.state is DeliveryState.CONFIRMED


def test_payload_for_an_aircraft_that_stays_away_is_given_up_and_reported(setup):
    line = FlightLine(**setup)
    line.station.send_data(1, 6, b"first", line.now)
    line.run(5)
    line.outage(40)
    line.station.send_data(1, 6, bytes(4000), line.now)
    line.run(39)
    assert line.station.network.aircraft[1].uplink.lost_bytes == 4000
    assert "uplink_data_lost" in line.kinds()
    line.run(5)
    line.station.send_data(1, 6, b"last", line.now)
    line.run(3)
    assert line.payload_aboard(6) == b"firstlast"
