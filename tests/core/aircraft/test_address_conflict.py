import math

import pytest

from groundstation.core.aircraft.address_conflict import AddressConflict
from groundstation.core.commands.log import Refused
from groundstation.core.link.settings import LinkSettings
from groundstation.core.transfers.plan import download_plan
from groundstation.geo.sphere import Place, distance_m, moved, place_of
from groundstation.piccolo.framing import InnerParser, Stream
from groundstation.piccolo.messages import AUTOPILOT
from groundstation.sim.aircraft.aircraft import Aircraft
from groundstation.sim.link.channel import Channel, ChannelSettings
from groundstation.sim.link.network import SimulatedNetwork
from tests.support.flight_line import FlightLine
from tests.support.transfers import start

KILL = {"type": "ENGINE_KILL", "kill": True}
FIJI = Place(-16.8, 179.99)
LINKS = [LinkSettings(name="north"), LinkSettings(name="south", priority=1)]


def twins(firmware="2.0", **options):
    """Address 1 is one aircraft on the north link, and another on the south link."""
    line = FlightLine(links=LINKS, aircraft=options)
    other = Aircraft(1, slot=1, seed=5, firmware=firmware, **options)
    line.radios["south"] = SimulatedNetwork(Channel(ChannelSettings(), 1), other.links)
    return line, line.aircraft[1], other


def killed(aircraft):
    return aircraft.flight.engine_killed


def shows(line, aircraft):
    shown = place_of(line.station.fleet.vehicles["1"].state)
    return distance_m(shown, Place(*aircraft.flight.airframe.position[:2])) < 30


@pytest.mark.parametrize("prelaunch", [False, True])
def test_every_command_is_refused_whoever_gives_it(prelaunch):
    line, north, south = twins(prelaunch=prelaunch)
    line.run(3)
    [alarm] = [event for event in line.events if event.severity == "alarm"]
    assert (alarm.kind, alarm.vehicle) == ("address_conflict", "1") and "north and south" in alarm.text
    station, before = line.station, north.commands.total + south.commands.total
    for message in (KILL, {"type": "ABORT"}, {"type": "LIGHTS_CMD", "enable": True}):
        [packet] = InnerParser().feed(AUTOPILOT.encode(message))
        with pytest.raises(Refused, match="pin a link"):
            line.command(message, confirm=True)
        with pytest.raises(Refused, match="pin a link"):
            station.relay_command(1, packet, "console", line.now, line.now)
        with pytest.raises(Refused, match="pin a link"):
            station.broadcast_command(packet, "console", line.now, line.now)
    with pytest.raises(Refused, match="pin a link"):
        station.send_data(1, Stream.PAYLOAD, b"release", line.now)
    with pytest.raises(Refused, match="pin a link"):
        start(line, "plan_download", download_plan)
    line.run(5)
    assert north.commands.total + south.commands.total == before


@pytest.mark.parametrize("firmware", ["2.0", "2.2"])
def test_the_pinned_aircraft_is_both_shown_and_commanded(firmware):
    line, north, south = twins(firmware)
    line.run(3)
    for link, aircraft in (("north", north), ("south", south)):
        line.station.network.pin(1, link, line.now)
        line.run_until(lambda: line.station.caches["1"].plan_complete)
        assert shows(line, aircraft)
        assert line.station.caches["1"].waypoints[0]["altitude_m"] == aircraft.flight.plan[0].point.height_m
    assert line.station.network.find(1).firmware.family == firmware
    line.command(KILL, confirm=True)
    line.run(2)
    assert killed(south) and not killed(north)
    assert line.kinds().count("address_conflict") == 1
    line.station.network.pin(1, None, line.now)
    with pytest.raises(Refused):
        line.command(KILL, confirm=True)


def test_losing_the_one_shown_never_turns_to_the_other():
    line, _, _ = twins()
    line.run(3)
    line.outage(60, "north")
    line.run(10)
    view = line.station.vehicle_snapshot("1", line.now)
    assert view["link"] == "north" and view["lost"] and view["ages_s"]["latitude_deg"] > 9
    with pytest.raises(Refused):
        line.command(KILL, confirm=True)


def test_a_command_that_waits_is_cancelled():
    line, north, south = twins()
    line.run(0.6)
    for session in line.station.network.find(1).selector.sessions.values():
        session.senders[Stream.AUTOPILOT].take = lambda *_, **__: b""
    command = line.command(KILL, confirm=True, ttl_s=60)
    line.run(3)
    assert (command.state, command.reason) == ("cancelled", "two aircraft share this address")
    assert not killed(north) and not killed(south)


def test_taking_it_off_one_link_ends_the_conflict():
    line, _, south = twins()
    line.run(3)
    line.station.network.remove(1, line.now, "north")
    line.run(3)
    assert "address_conflict_cleared" in line.kinds() and shows(line, south)
    line.command(KILL, confirm=True)
    line.run(1)
    assert killed(south)


@pytest.mark.parametrize("polled", [True, False])
def test_one_aircraft_on_a_fast_link_and_a_slow_late_one_is_no_conflict(polled):
    slow = LinkSettings(name="south", priority=1, bit_rate=2400, flow_control=polled)
    line = FlightLine(links=[LINKS[0], slow])
    air = ChannelSettings(2400, slow.turnaround_s, not polled, delay_s=0.7)
    line.radios["south"] = SimulatedNetwork(Channel(air, 1), line.aircraft[1].links[1:])
    line.run(15)
    line.outage(8, "north")
    line.run(12)
    line.aircraft[1].restart(line.now)
    line.run(8)
    assert line.station.network.find(1).selector.sessions["south"].health.heard_at > 30
    assert "address_conflict" not in line.kinds()


def report(time, started_at=-1000.0, gps=True, place=FIJI, leap_s=0):
    uptime_s = time - started_at
    if not gps:
        return {"uptime_s": uptime_s, "gps_status": "none"}
    return {
        "uptime_s": uptime_s,
        "gps_status": "3d",
        **dict(
            zip(
                ("gps_week", "gps_time_of_week_s"), divmod(604_750 + int(time) + leap_s, 604_800), strict=True
            )
        ),
        **moved(place, 90, 40 * time)._asdict(),
        **{"velocity_north_mps": 0, "velocity_east_mps": 40},
    }


def ever_conflicts(one, other, late_s=0.0, backlog=False):
    conflict = AddressConflict()
    for step in range(800):
        now = step / 4
        conflict.hear("a", one(now), now - 0.3, now)
        conflict.hear("b", other(now - late_s), -math.inf if backlog else now - 0.3, now)
        if conflict.evidence:
            return True
    return False


@pytest.mark.parametrize("gps", [True, False])
@pytest.mark.parametrize(("late_s", "backlog"), [(0, False), (20, False), (9, True), (150, True)])
@pytest.mark.parametrize(
    "changes",
    [
        lambda time: {},
        lambda time: {"started_at": 30} if time >= 30 else {},
        lambda time: {"leap_s": -18 * (time >= 30)},
    ],
    ids=["steady", "restart", "leap seconds"],
)
def test_no_delay_or_backlog_makes_one_aircraft_two(gps, late_s, backlog, changes):
    def aircraft(time):
        return report(time, gps=gps, **changes(time))

    assert not ever_conflicts(aircraft, aircraft, late_s, backlog)


def test_uptime_that_has_wrapped_on_one_link_only():
    assert not ever_conflicts(
        lambda time: report(time, -170_000), lambda time: report(time, 167_772.16 - 170_000)
    )


@pytest.mark.parametrize(
    ("other", "late_s"),
    [
        ({"started_at": -990}, 0),
        ({"started_at": -900}, 100),
        ({"place": Place(-16.802, 179.99)}, 20),
        ({"started_at": -900, "gps": False}, 0),
    ],
)
def test_two_aircraft_are_told_apart(other, late_s):
    assert ever_conflicts(report, lambda time: report(time, **other), late_s)
