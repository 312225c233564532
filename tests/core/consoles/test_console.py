import pytest

from groundstation.core.consoles.console import Console
from groundstation.core.consoles.requests import NotAConsole
from groundstation.piccolo.framing import InnerPacket, InnerParser
from groundstation.piccolo.messages import AUTOPILOT, STATION
from tests.support.console import to, to_aircraft, to_station
from tests.support.flight_line import FlightLine, numbered, numbers_executed


@pytest.fixture
def line():
    line = FlightLine((1, 2))
    line.run(1)
    return line


def console_on(line, **options):
    return Console(line.station, line.station_stream, "console", line.station.tell_consoles, **options)


def say(line, console, data):
    """Return what the station answers."""
    line.downlink.pop((0, 3), None)
    console.receive(data, line.now)
    while console.work(line.now):
        pass
    return told(line)


def told(line):
    return [STATION.decode(*packet) for packet in InnerParser().feed(bytes(line.downlink[0, 3]))]


def test_the_polling_list_is_edited_and_echoed(line):
    console, network = console_on(line), line.station.network
    for name, address in (("ADD_ADDRESS", 7), ("ADD_ADDRESS", 7), ("PILOT_ADDRESS", 8)):
        assert say(line, console, to_station(name, address=address)) == [{"type": name, "address": address}]
    group, position = say(line, console, to_station("REQUEST_CONFIG"))
    assert (group["addresses"], group["pilot_address"]) == ([1, 2, 7, 8], 8)
    assert (group["ack_ratios_percent"], position["type"]) == ([100, 100, 0, 0], "DGPS_POSITION")
    [refusal] = say(line, console, to_station("DEL_ADDRESS", address=8))
    assert "pilot address" in refusal["text"]
    removed = say(line, console, to_station("DEL_ADDRESS", address=0, keep_address=2))
    assert ([each["address"] for each in removed], list(network.aircraft)) == ([1, 7], [2, 8])


def test_the_list_holds_eighty(line):
    answers = say(
        line, console_on(line), b"".join(to_station("ADD_ADDRESS", address=n) for n in range(1, 82))
    )
    assert "full" in answers[-1]["text"]
    assert len(line.station.network.aircraft) == 80


def test_the_stations_periodic_packets(line):
    position = {"latitude_deg": 45.5, "longitude_deg": -121.5, "height_m": 100, "enable": False}
    [echo] = say(line, console_on(line), to_station("DGPS_POSITION", **position))
    assert echo == pytest.approx({"type": "DGPS_POSITION", **position})
    line.downlink.clear()
    line.run(60)
    names = [message["type"] for message in told(line)]
    assert [names.count(name) for name in ("GS_TELEMETRY", "GROUP_ADDRESS", "DGPS_POSITION")] == [30, 12, 12]


def test_keep_alives_and_notes_are_understood_and_stay_off_the_radio(line):
    console = console_on(line)
    assert say(line, console, to(0xFFFF, b"", 0xFE) + to(0xFFFF, b"", 0xFF) + to(0xFFFE, b"note", 0xFD)) == []
    line.run(1)
    assert {each.stream for _, _, packets in line.sent for each in packets} <= {0, 3}
    assert console.refused == 0


def test_halves_of_packets_from_two_consoles_never_interleave(line):
    one, other = console_on(line), console_on(line)
    first, second = (AUTOPILOT.encode(numbered(number)) for number in (0, 1))
    for console, piece in ((one, first[:9]), (other, second[:9]), (one, first[9:]), (other, second[9:])):
        say(line, console, to(1, piece))
        line.run(0.3)
    assert numbers_executed(line) == [0, 1]


@pytest.mark.parametrize("cut", ["inner", "outer"])
def test_a_command_finished_late_is_as_old_as_its_first_byte(line, cut):
    console, inner = console_on(line), AUTOPILOT.encode(numbered(0))
    halves = (
        (to(1, inner[:9]), to(1, inner[9:])) if cut == "inner" else (to(1, inner)[:20], to(1, inner)[20:])
    )
    for half in halves:
        say(line, console, half)
        line.run(10)
    assert numbers_executed(line) == []


def test_a_command_behind_a_broken_one_is_released_when_the_console_pauses(line):
    console = console_on(line)
    say(line, console, to(1, b"\xa0\x05\x01\xff") + to_aircraft(1, numbered(0)))
    line.run(1, lambda: console.work(line.now))
    assert numbers_executed(line) == [0]


def feed_as_a_socket_would(line, console, pieces):
    def turn():
        while console.work(line.now) or (console.can_read and pieces):
            if console.can_read and pieces:
                console.receive(b"".join(pieces[:50]), line.now)
                del pieces[:50]

    return turn


def test_a_fast_console_is_held_back_and_loses_nothing(line):
    data = [bytes([number]) * 255 for number in range(250)]
    pieces = [to_aircraft(1, numbered(n)) for n in range(100)] + [to(1, piece, 6) for piece in data]
    turn = feed_as_a_socket_would(line, console_on(line), pieces)
    turn()
    assert len(pieces) >= 50
    line.run(50, turn)
    assert (line.payload_aboard(6), numbers_executed(line)) == (b"".join(data), list(range(100)))


@pytest.mark.parametrize("outage_s", [0, 12])
def test_a_command_held_in_the_socket_past_its_time_does_not_run(line, outage_s):
    console = console_on(line)
    line.outage(outage_s)
    line.run(2)
    pieces = [to(1, bytes(255), 6)] * 300 + [to_aircraft(1, numbered(0))]
    line.run(60, feed_as_a_socket_would(line, console, pieces))
    assert not pieces
    say(line, console, to_aircraft(1, numbered(1)))
    line.run(1)
    assert numbers_executed(line) == [1]
    assert "command_expired" in line.kinds()


def test_commands_pass_payload_that_waits(line):
    line.station.network.add(9, line.now)
    pieces = [to(address, bytes(255), 6) for address in (1, 9)] * 40 + [to_aircraft(1, numbered(0))]
    line.run(1, feed_as_a_socket_would(line, console_on(line), pieces))
    assert numbers_executed(line) == [0]


def test_an_abort_passes_commands_that_wait_and_takes_a_launch_with_it(line):
    waiting = [to_aircraft(1, message) for message in (*map(numbered, range(80)), {"type": "LAUNCH_NOW"})]
    console = console_on(line)
    [refusal] = say(line, console, b"".join(waiting) + to_aircraft(1, {"type": "ABORT"}))
    line.run(5, lambda: console.work(line.now))
    assert [entry.message["type"] for entry in line.executed()] == ["ABORT", *["DESCRIPTION"] * 80]
    assert "LAUNCH_NOW" in refusal["text"]


@pytest.mark.parametrize("fragment", [to(1, b"\xa0\x05\x01\xffcut"), to(1, bytes(200))[:30]])
def test_an_old_fragment_does_not_age_later_commands(line, fragment):
    console = console_on(line)
    say(line, console, fragment)
    line.run(60)
    say(line, console, to_aircraft(1, numbered(0)))
    line.run(1)
    assert numbers_executed(line) == [0]


def test_what_a_read_only_console_causes_goes_to_it_alone(line):
    private = []
    console = Console(line.station, line.station_stream, "console", private.append, read_only=True)
    assert say(line, console, to_station("GS_VERSION") + to(1, b"x", 6)) == []
    assert [message["type"] for message in private] == ["GS_VERSION", "GS_ERROR_TEXT"]


def test_a_broadcast_goes_out_once(line):
    say(line, console_on(line), to_aircraft(0xFFFF, numbered(0)))
    line.run(3)
    assert numbers_executed(line, 1) == numbers_executed(line, 2) == [0]


def test_a_read_only_console_may_only_ask(line):
    console = console_on(line, read_only=True)
    assert say(line, console, to_station("GS_VERSION"))[0]["type"] == "GS_VERSION"
    for data in (to_station("DEL_ADDRESS", address=1), to_aircraft(1, numbered(0)), to(1, b"x", 6)):
        assert "read-only" in say(line, console, data)[0]["text"]
    line.run(1)
    assert not line.executed()


def test_a_command_to_an_unlisted_aircraft_is_refused_aloud(line):
    assert "not on the polling list" in say(line, console_on(line), to_aircraft(9, numbered(0)))[0]["text"]


def test_an_http_request_is_recognised_byte_by_byte(line):
    console = console_on(line)
    with pytest.raises(NotAConsole):
        for byte in b"POST / HTTP/1.1\r\n\r\n" + to_aircraft(1, numbered(0)):
            console.receive(bytes([byte]), line.now)
    line.run(1, lambda: console.work(line.now))
    assert not line.executed()


def test_a_position_off_the_globe_is_refused(line):
    packet = InnerPacket(STATION.type_id("DGPS_POSITION"), b"\xae" * 14)
    [answer] = say(line, console_on(line), to(0, packet.encode()))
    assert answer["type"] == "GS_ERROR_TEXT" and "_deg" in answer["text"]
    assert line.station.base.position is None


def test_a_busy_console_is_current_again_once_its_backlog_is_read(line):
    console = console_on(line)
    console.age.backdate(line.now - 60, line.now)
    for number in range(10):
        say(line, console, to(1, b"data", 6) + to_aircraft(1, numbered(number)))
        line.run(0.1)
    line.run(1)
    assert numbers_executed(line) == list(range(3, 10))
