"""The machine fails the station: its disk, its clock, the reader of its log, or the station's own code."""

import fcntl
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from groundstation.sim.feeds.vehicles import telemetry
from groundstation.sim.pilot.receiver import encode_sticks
from tests.faults.rig import AIRCRAFT
from tests.support.console import to_station
from tests.support.ground import rtcm3_message
from tests.support.process import GROUNDSTATION, Process, connect, daemon, free_port, wait_for
from tests.support.recording import of_type, read

RECORDING = '[recording]\ndirectory = "recordings"\n'
FILL_A_DISK = 'mount -t tmpfs -o size=1m tmpfs disk && { cat /dev/zero > disk/filler; exec "$@"; }'


def test_a_disk_that_is_full_at_first_start_and_again_in_flight(field):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("this user may not make a mount namespace")
    (field.folder / "disk").mkdir()
    api = f'[api]\nlisten = "127.0.0.1:{field.api_port}"\n'
    config = field.config().partition("[api]")[0] + api + RECORDING.replace('"rec', '"disk/rec')
    command = ["unshare", "-rm", "sh", "-c", FILL_A_DISK, "sh", *GROUNDSTATION]
    field.launch()
    with daemon(field.folder, f'state_dir = "disk/state"\n{config}', command=command) as station:
        disk = Path(f"/proc/{station.popen.pid}/root{field.folder}/disk")
        assert "No space left" in station.wait_event("recording_failed")["event"]
        station.wait_event("state_not_saved")
        field.assert_flying()

        (disk / "filler").unlink()
        station.wait_event("recording_resumed")
        wait_for((disk / "state/station.json").exists)
        with pytest.raises(OSError, match="No space left"):
            (disk / "filler").write_bytes(bytes(2**20))
        station.wait_event("recording_failed", 2)
        field.assert_flying()
        assert station.stop() == 0


def test_a_wall_clock_that_steps_moves_no_deadline(field):
    ahead, behind = field.folder / "ahead", field.folder / "behind"
    ahead.touch(), behind.touch()
    station = field.start(fault="stepped_clock", rest=RECORDING, link="lost_after_s = 60")
    _, waiting = field.command(1, ttl_s=300)()
    os.truncate(ahead, 86_400)
    field.launch()
    assert field.outcome(waiting) in ("delivered", "confirmed")
    field.assert_flying()
    # The recorder reads the wall clock as it writes, so let it write before the next step.
    wait_for(lambda: of_type(read(field.folder / "recordings"), "TELEMETRY_HI_RES"))
    os.truncate(behind, 2 * 86_400)
    field.assert_flying()
    assert 0 <= field.get(f"/vehicles/{AIRCRAFT}")["age_s"] < 600
    assert station.stop() == 0
    items = of_type(read(field.folder / "recordings"), "TELEMETRY_HI_RES")
    assert 0 < items[-1].elapsed_s - items[0].elapsed_s < 600 and items[-1].wall_ns < items[0].wall_ns


def test_a_log_pipe_that_nobody_reads(field):
    reader, writer = os.pipe()
    fcntl.fcntl(writer, fcntl.F_SETPIPE_SZ, 4096)
    (field.folder / "station.toml").write_text(field.config())
    field.launch()
    with Process(field.folder, "run", "--config", "station.toml", stdout=writer, stderr=writer) as station:
        os.close(writer)
        for _ in range(1200):  # Two lines each: more than the pipe and the queue hold.
            with connect(field.console_port) as visitor:
                visitor.sendall(to_station("GS_VERSION"))
                visitor.recv(1)
        field.assert_flying()
        with open(reader, "rb") as log:
            assert any(b"log lines dropped" in line for line in log)
        field.assert_flying()  # Now the pipe is broken.
        assert station.stop() == 0


def test_a_blocked_log_does_not_hold_up_the_exit(field):
    reader, writer = os.pipe()
    field.callback(os.close, reader), field.callback(os.close, writer)
    os.write(writer, bytes(fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ)))
    (field.folder / "station.toml").write_text(field.config())
    field.launch()
    with Process(field.folder, "run", "--config", "station.toml", stdout=writer, stderr=writer) as station:
        field.assert_flying()
        assert station.stop() == 0


def start_every_service(field):
    """Return their names, and a function that is true once all that take input have had some."""
    feed, pilot, dgps, sender = free_port(), free_port(), free_port(), field.udp()
    sections = f"""
        [[feed]]
        name = "copter"
        format = "frsky"
        url = "udp-listen://127.0.0.1:{feed}"
        [[can_monitor]]
        name = "servos"
        url = "can://virtual/servos"
        [pilot]
        url = "udp-listen://127.0.0.1:{pilot}"
        format = "crsf"
        [dgps]
        url = "udp-listen://127.0.0.1:{dgps}"
        {RECORDING}
    """
    field.launch()
    field.start(fault="crashes", rest=sections)
    field.assert_flying()

    def all_hear():
        sender.sendto(telemetry("frsky", 0), ("127.0.0.1", feed))
        sender.sendto(encode_sticks("crsf", [1500] * 5), ("127.0.0.1", pilot))
        sender.sendto(rtcm3_message(1074), ("127.0.0.1", dgps))
        status = field.get("/station")["services"]
        heard = status["feeds/copter"]["messages"], status["dgps"]["messages"]
        sticks = status["pilot"]["samples"] + status["pilot"]["late_samples"]
        return all(heard) and sticks and status["can_monitor/servos"]["open"]

    return (field.folder / "services").read_text().split(), all_hear


def test_each_service_crashes_in_turn_and_comes_back(field):
    (field.folder / "crash").mkdir()
    names, all_hear = start_every_service(field)
    assert {"link", "console", "api", "recorder", "feed", "pilot", "dgps", "CAN", "state"} <= set(names)
    field.get("/station")
    for count, name in enumerate(names, 1):
        (field.folder / "crash" / name).touch()
        assert f"The {name} service" in field.station.wait_event("service_crashed", count)["event"]
        field.assert_flying()
    wait_for(all_hear)
    field.console().send(to_station("ADD_ADDRESS", address=4321))
    wait_for(lambda: "4321" in (field.folder / "state/station.json").read_text())
    assert len(field.station.events("service_crashed")) == len(names)
    assert field.station.stop() == 0
    assert of_type(read(field.folder / "recordings"), "EVENT")[-1].vehicle == "4321"


def test_polling_goes_on_while_every_other_service_keeps_crashing(field):
    (field.folder / "broken").mkdir()
    names, _ = start_every_service(field)
    broken = set(names) - {"link", "console"}
    for name in broken:
        (field.folder / "broken" / name).touch()
    field.station.wait_event("service_crashed", 4 * len(broken))
    field.assert_flying()
    assert field.station.stop() == 0
