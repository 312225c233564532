from groundstation.core.consoles.console import Console
from groundstation.core.link.settings import LinkSettings
from tests.support.console import to_aircraft
from tests.support.flight_line import FlightLine, numbered

BLOCK = [{"type": "WAYPOINT_LIST", "action": "block_transfer", "waypoints": list(range(100))}] + [
    {"type": "WAYPOINT", "index": index, "next_index": (index + 1) % 100, "altitude_m": 300}
    | {"latitude_deg": 45.7 + index / 10_000, "longitude_deg": -121.5}
    for index in range(100)
]


def give(line, commands):
    """Return what that console, and no other, is told."""
    told = []
    console = Console(
        line.station, line.station_stream, "console", lambda packet: told.append(packet["text"])
    )
    console.receive(b"".join(to_aircraft(1, each) for each in commands), line.now)
    while console.work(line.now):
        pass
    return told


def slow_line():
    line = FlightLine(links=[LinkSettings(bit_rate=4800)], aircraft={"bandwidth_mode": 6})
    line.run(20)
    return line


def test_a_console_is_told_when_its_command_expires():
    line = FlightLine()
    line.run(2)
    line.outage(30)
    line.run(10)
    told = give(line, [numbered(0)])
    line.run(6)
    assert told == ["DESCRIPTION to 1 is expired: its time to live ended before it could be sent"]


def test_a_block_that_is_moving_outlives_a_command_but_the_track_behind_it_does_not():
    line = slow_line()
    began = line.now
    told = give(line, [*BLOCK, {"type": "TRACK", "waypoint": 0}])
    line.run(60)
    arrived = line.executed("WAYPOINT")
    assert len(arrived) == 100
    assert arrived[-1].time > began + 8
    assert [text.split(":")[0] for text in told] == ["TRACK to 1 is expired"]


def test_a_block_that_stalls_expires():
    line = slow_line()
    told = give(line, BLOCK)
    line.run(3)
    line.outage(7)
    line.run(1)
    before = len(line.executed("WAYPOINT"))
    line.run(40)
    assert 0 < before == len(line.executed("WAYPOINT"))
    assert len(told) >= 100 - before


def test_waypoints_outside_a_block_get_no_more_time():
    line = slow_line()
    began = line.now
    assert give(line, BLOCK[1:]) == []
    line.run(40)
    assert line.executed("WAYPOINT")[-1].time < began + 5.1
