"""The real process, over a pty, UDP and TCP."""

import fcntl
import random
import signal
import socket
import termios
import time
from contextlib import ExitStack, suppress

import pytest

from groundstation.piccolo.framing import StreamParser
from tests.support.bench import executed, flying, simulator, station_config
from tests.support.console import TcpConsole, to, to_aircraft, to_station
from tests.support.flight_line import numbered
from tests.support.process import connect, daemon, free_port, run_cli, wait_for
from tests.support.wires import Cable

NO_REQUESTS = "[piccolo]\nbackground_requests = false"


def read_until_hung_up(connection):
    with connection, suppress(ConnectionResetError):
        while connection.recv(65536):
            pass


@pytest.mark.parametrize("medium", ["pty", "udp", "tcp", "udp full duplex"])
def test_a_console_flies_over_a_lossy_link(tmp_path, medium):
    radio, port, duplex = free_port(), free_port(), "duplex" in medium
    with ExitStack() as stack:
        urls = f"{medium[:3]}://127.0.0.1:{radio}", f"{medium[:3]}-listen://127.0.0.1:{radio}"
        if medium == "pty":
            cable = stack.enter_context(Cable(tmp_path).plug())
            urls = cable.station_url, cable.aircraft_url
        aircraft = [1234] if duplex else [1234, 1235]
        faults = ["--loss", 0.05, "--duplication", 0.05, *["--full-duplex"] * duplex]
        listed = ",".join(map(str, aircraft))
        stack.enter_context(simulator(tmp_path, urls[1], "--aircraft", listed, "--echo-payload", *faults))
        config = station_config(urls[0], port, aircraft, f"flow_control = {str(not duplex).lower()}")
        station = stack.enter_context(daemon(tmp_path, config))
        console, watcher = (stack.enter_context(TcpConsole(port)) for _ in range(2))
        for address in aircraft:
            assert console.expect("TELEMETRY_HI_RES", address)["latitude_deg"] == pytest.approx(45.7, abs=0.1)

        console.send(to_aircraft(1234, numbered(1)))
        assert watcher.expect("DESCRIPTION", 1234)["text"] == "command 1"
        data = random.Random(0).randbytes(6000)
        console.send(b"".join(to(1234, data[at : at + 255], 6) for at in range(0, len(data), 255)))
        console.read_until(lambda: len(console.data[1234, 6]) >= len(data))
        assert console.data[1234, 6] == data
        assert {(each.destination, each.flags) for each in console.packets} == {(0xFFFE, 0)}
        assert all(each.data and each.stream for each in console.packets)
        assert len(executed(tmp_path)) == 1
        assert station.stop() == 0


def test_the_vendors_own_session_gets_the_right_answers(tmp_path, shared_data):
    session = StreamParser().feed((shared_data / "piccolo/sdk_uplink.tel").read_bytes())
    with (
        flying(tmp_path, "--prelaunch", "--echo-payload", aircraft=(), rest=NO_REQUESTS) as (station, port),
        TcpConsole(port) as console,
    ):
        console.send(b"".join(packet.encode() for packet in session[:11]))
        assert console.expect("GS_VERSION", 0)["minor"] >= 1
        console.expect("ADD_ADDRESS", 0, address=1234)
        console.expect("SYSTEM_VERSION", 1234, major=2)
        console.expect("THROTTLE_TRIM", 1234)
        console.read_until(lambda: console.data[1234, 6] == b"hello")
        console.send(b"".join(packet.encode() for packet in session[11:]))
        console.expect("DEL_ADDRESS", 0, address=1234)
        console.expect("PILOT_ADDRESS", 0, address=1234)
        console.expect("DYNAMIC_ENUMERATION", 0, enable=True)
        console.expect("DGPS_POSITION", 0)
        console.expect("TRANSPONDER_CONTROL", 1234)
        console.read_until(lambda: console.data[1234, 6].endswith(bytes(600)))
        console.expect("GROUP_ADDRESS", 0, addresses=[1234], pilot_address=1234, dynamic_enumeration=True)
        assert len((tmp_path / "executed.jsonl").read_text().splitlines()) == 11
        assert not station.events("console_refused")


def test_who_may_connect(tmp_path):
    strict, capped = free_port(), free_port()
    config = f"""
        [[console]]
        url = "tcp-listen://127.0.0.1:{strict}"
        allow = ["127.0.0.2"]
        [[console]]
        url = "tcp-listen://127.0.0.1:{capped}"
        max_connections = 1
        read_only = true
    """
    with daemon(tmp_path, config), TcpConsole(capped) as console:
        with connect(strict) as stranger:
            assert stranger.recv(1) == b""
        with socket.create_connection(("127.0.0.1", strict), 30, ("127.0.0.2", 0)) as allowed:
            assert allowed.recv(1) == b"\x5a"
        console.send(to_station("DYNAMIC_ENUMERATION", enable=True))
        assert "read-only" in console.expect("GS_ERROR_TEXT")["text"]
        with connect(capped) as one_too_many:
            assert one_too_many.recv(1) == b""


def test_a_web_page_cannot_post_a_command(tmp_path):
    with flying(tmp_path) as (station, port), TcpConsole(port) as console:
        page = connect(port)
        page.sendall(b"POST / HTTP/1.1\r\nHost: localhost\r\n\r\n" + to_aircraft(1234, numbered(0)))
        read_until_hung_up(page)
        console.send(to_aircraft(1234, numbered(1)))
        console.expect("DESCRIPTION")
        assert wait_for(lambda: executed(tmp_path)) == [numbered(1)]
        station.wait_event("console_dropped")


def test_what_a_console_sent_before_leaving_is_delivered(tmp_path):
    data = random.Random(0).randbytes(60_000)
    sim = ("--echo-payload", "--bit-rate", 1_000_000)
    with flying(tmp_path, *sim, link="bit_rate = 1_000_000") as (_, port), TcpConsole(port) as watcher:
        watcher.expect("TELEMETRY_HI_RES")
        with TcpConsole(port) as console:
            console.send(b"".join(to(1234, data[at : at + 255], 6) for at in range(0, len(data), 255)))
            wait_for(lambda: fcntl.ioctl(console.socket, termios.TIOCOUTQ, bytes(4)) == bytes(4))
        watcher.read_until(lambda: len(watcher.data[1234, 6]) >= len(data))
        assert watcher.data[1234, 6] == data


def test_a_port_that_stalls_does_not_send_old_commands_afterwards(tmp_path):
    port = free_port()
    with (
        Cable(tmp_path).plug() as cable,
        simulator(tmp_path, cable.aircraft_url),
        daemon(tmp_path, station_config(cable.station_url, port)) as station,
        TcpConsole(port) as console,
    ):
        console.expect("TELEMETRY_HI_RES")
        with cable.stalled():
            console.send(to_aircraft(1234, numbered(0)))
            wait_for(lambda: station.events("command_unknown") or station.events("command_expired"))
        heard = len(console.packets)
        console.read_until(lambda: sum(packet.source == 1234 for packet in console.packets[heard:]) > 20)
        console.send(to_aircraft(1234, numbered(1)))
        assert wait_for(lambda: executed(tmp_path)) == [numbered(1)]


def test_cutting_the_serial_link_of_an_aircraft_also_on_udp(tmp_path):
    backup, port, count = free_port(), free_port(), 60
    second = f'[[link]]\nname = "backup"\nurl = "udp://127.0.0.1:{backup}"\npriority = 1\naircraft = [1234]'
    with (
        Cable(tmp_path).plug() as cable,
        simulator(tmp_path, cable.aircraft_url, f"udp-listen://127.0.0.1:{backup}"),
        daemon(tmp_path, station_config(cable.station_url, port, rest=second)) as station,
        TcpConsole(port) as console,
    ):
        console.expect("TELEMETRY_HI_RES")
        for number in range(count):
            console.send(to_aircraft(1234, numbered(number)))
            time.sleep(0.07)
            if number == count // 2:
                cable.unplug()

        def outcomes():
            lines = [line for line in station.log() if line["event"] == "command"]
            states = list({line["id"]: line["state"] for line in lines}.values())
            return len(states) == count and not {"queued", "sent"} & set(states) and states

        states = wait_for(outcomes)
        wait_for(lambda: numbered(count - 1) in executed(tmp_path))
        done = [int(command["text"].split()[1]) for command in executed(tmp_path)]
        assert done == sorted(set(done))
        for number, state in enumerate(states):
            assert state == "unknown" or (number in done) == (state in ("delivered", "confirmed"))
        assert "by link backup" in station.events("link_switched")[-1]["event"]


def test_a_killed_daemon_comes_back_with_its_list_and_without_its_commands(tmp_path):
    radio, port = free_port(), free_port()
    config = station_config(f"udp://127.0.0.1:{radio}", port, aircraft=(5,))
    with daemon(tmp_path, config) as station, TcpConsole(port) as console:
        console.send(to_station("PILOT_ADDRESS", address=1234) + to_station("DEL_ADDRESS", address=5))
        console.send(to_aircraft(1234, numbered(0)) + to_station("DYNAMIC_ENUMERATION", enable=True))
        state = tmp_path / "state/station.json"
        wait_for(lambda: state.exists() and '"dynamic_enumeration": true' in state.read_text())
        refused = run_cli("run", "--config", tmp_path / "station.toml")
        assert (refused.returncode, "another daemon" in refused.stderr) == (2, True)
        station.stop(signal.SIGKILL)
    with (
        simulator(tmp_path, f"udp-listen://127.0.0.1:{radio}"),
        daemon(tmp_path, config),
        TcpConsole(port) as console,
    ):
        console.send(to_station("REQUEST_CONFIG") + to_aircraft(1234, numbered(1)))
        console.expect("GROUP_ADDRESS", addresses=[1234], pilot_address=1234, dynamic_enumeration=True)
        assert wait_for(lambda: executed(tmp_path)) == [numbered(1)]


def test_a_damaged_state_file_is_set_aside(tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state/station.json").write_text('{"version": 1, "curr')
    with flying(tmp_path) as (station, port), TcpConsole(port) as console:
        console.expect("TELEMETRY_HI_RES", 1234)
        station.wait_event("state_damaged")
    assert [path.read_text() for path in tmp_path.glob("state/*.damaged-*")] == ['{"version": 1, "curr']


@pytest.mark.parametrize("command", ["run", "check"])
def test_a_bad_config_exits_2_without_a_traceback(tmp_path, command):
    (path := tmp_path / "bad.toml").write_text("[[link]]\nurll = 1")
    result = run_cli(command, "--config", path)
    assert result.returncode == 2
    assert result.stderr == f"Error: {path}: link[0].urll: unknown key; did you mean url?\n"


def test_check_explains_a_missing_device_and_a_taken_port(tmp_path):
    path = tmp_path / "station.toml"
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        path.write_text(station_config(f"serial://{tmp_path}/ttyUSB9", port))
        result = run_cli("check", "--config", path)
    assert (result.returncode, result.stdout.count("FAIL")) == (1, 2)
    with Cable(tmp_path).plug() as cable:
        path.write_text(station_config(cable.station_url, free_port()))
        assert run_cli("check", "--config", path).returncode == 0
