"""The real process, with the test in systemd's place."""

import os
import signal
import socket
import sys
import uuid
from contextlib import contextmanager, suppress

import pytest
from mcap.reader import make_reader

from groundstation.services.host.systemd import HUNG_AFTER_S
from tests.support.bench import simulator, station_config
from tests.support.console import TcpConsole
from tests.support.process import Process, daemon, free_port, run_cli, wait_for
from tests.support.wires import Cable

FEED_PERIOD_S = 0.05
RECORDING = '[recording]\ndirectory = "recordings"'
# The daemon, with a fault that SIGUSR1 sets off.
FAULTY = """
import signal, time
from groundstation.cli.main import main
from groundstation.services.link.service import LinkService
signal.signal(signal.SIGUSR1, lambda *_: setattr({}))
main()
"""
FAULTS = {
    "a frame hangs": 'LinkService, "_turn", lambda _: time.sleep(600)',
    "the frame timer dies": 'LinkService, "_set_timer", lambda *_: None',
}

# The daemon, sent SIGTERM just as a frame leaves. It says when that frame is due to end, and when it stops.
INTERRUPTED = """
import json, signal
from groundstation.cli.main import main
from groundstation.core.station import Station
from groundstation.services.link.service import LinkService
write, shut_down = LinkService._write, Station.shut_down
def interrupt(self, frame):
    print(json.dumps({"kind": "frame", "ends_at": self.link.deadline()}), flush=True)
    signal.raise_signal(signal.SIGTERM)
    return write(self, frame)
def report(self, now):
    print(json.dumps({"kind": "shut_down", "at": now}), flush=True)
    shut_down(self, now)
LinkService._write, Station.shut_down = interrupt, report
main()
"""


class Manager:
    """systemd's end of NOTIFY_SOCKET."""

    def __init__(self, address):
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(address.replace("@", "\0"))
        watchdog_us = round(4 * FEED_PERIOD_S * 1e6)
        self.environment = os.environ | {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": str(watchdog_us)}

    def close(self):
        self._socket.close()

    def hear(self, timeout_s=30):
        self._socket.settimeout(timeout_s)
        with suppress(TimeoutError):
            return self._socket.recv(4096).decode()

    def expect_feeding(self):
        """For longer than a loop that had stopped could pass for a live one."""
        for _ in range(round((HUNG_AFTER_S + 1) / FEED_PERIOD_S)):
            assert self.hear() == "WATCHDOG=1"


@contextmanager
def service(folder, config, address=None, **options):
    manager = Manager(address or f"@{uuid.uuid4()}")
    try:
        with daemon(folder, config, env=manager.environment, **options) as station:
            assert manager.hear() == "READY=1"
            yield manager, station
    finally:
        manager.close()


def test_it_is_ready_and_fed_with_no_radio_and_after_an_unplug(tmp_path, tmp_path_factory):
    address = str(tmp_path_factory.mktemp("n") / "s")  # A socket's path must be short.
    with (
        Cable(tmp_path) as cable,
        service(tmp_path, station_config(cable.station_url, free_port()), address) as (manager, station),
    ):
        manager.expect_feeding()
        cable.plug()
        station.wait_event("link_up")
        cable.unplug()
        manager.expect_feeding()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_stopped_frame_loop_starves_the_watchdog(tmp_path, fault):
    config = station_config(f"udp://127.0.0.1:{free_port()}", free_port())
    command = [sys.executable, "-c", FAULTY.format(FAULTS[fault])]
    with service(tmp_path, config, command=command) as (manager, station):
        assert manager.hear() == "WATCHDOG=1"
        station.popen.send_signal(signal.SIGUSR1)
        wait_for(lambda: manager.hear(HUNG_AFTER_S) is None, what="the feeding to stop")
        assert station.stop(signal.SIGABRT) == -signal.SIGABRT


def test_a_bad_configuration_exits_2_and_is_never_ready(tmp_path):
    (path := tmp_path / "station.toml").write_text('[api]\ntoken_file = "absent"')
    manager = Manager(f"@{uuid.uuid4()}")
    result = run_cli("run", "--config", path, env=manager.environment)
    assert (result.returncode, manager.hear(0.01)) == (2, None)
    assert "api.token_file" in result.stderr
    manager.close()


def test_sigterm_lets_the_frame_end(tmp_path):
    (path := tmp_path / "station.toml").write_text(
        station_config(f"udp://127.0.0.1:{free_port()}", free_port())
    )
    with Process(tmp_path, "run", "--config", path, command=[sys.executable, "-c", INTERRUPTED]) as station:
        assert station.popen.wait(60) == 0
        assert station.wait_event("shut_down")["at"] >= station.events("frame")[-1]["ends_at"]


def test_sigterm_leaves_a_closed_and_indexed_recording(tmp_path):
    radio, port = free_port(), free_port()
    config = station_config(f"udp://127.0.0.1:{radio}", port, rest=RECORDING)
    with (
        simulator(tmp_path, f"udp-listen://127.0.0.1:{radio}"),
        service(tmp_path, config) as (manager, station),
        TcpConsole(port) as console,
    ):
        console.expect("TELEMETRY_HI_RES", 1234)
        station.popen.terminate()
        wait_for(lambda: manager.hear() == "STOPPING=1")
        assert station.popen.wait(30) == 0
    [path] = tmp_path.glob("recordings/*.mcap")
    with path.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        summary = reader.get_summary()
        assert summary.chunk_indexes
        assert summary.statistics.message_count == len(list(reader.iter_messages())) > 0
