"""The real daemon reads a real dump1090, which decodes real frames."""

import json
import shutil

import pytest

from tests.support.process import Process, connect, free_port, wait_for
from tests.support.site import site


def test_an_airliner_is_decoded_and_shown_and_the_receiver_is_missed(tmp_path, shared_data):
    if not shutil.which("dump1090-mutability"):
        pytest.skip("needs dump1090-mutability")
    frames, sbs = free_port(), free_port()
    ports = {"ri": frames, "sbs": sbs, "ro": free_port(), "bi": free_port(), "bo": free_port()}
    options = [part for name, port in ports.items() for part in (f"--net-{name}-port", port)]
    options += ["--net-bind-address", "127.0.0.1", "--net-heartbeat", 1, "--quiet"]
    [theirs] = json.loads((shared_data / "traffic/aircraft.json").read_text())["aircraft"]
    with (
        Process(tmp_path, "--net-only", *options, command=["dump1090-mutability"]) as receiver,
        connect(frames) as antenna,
        site(tmp_path, f'[traffic]\nurl = "tcp://127.0.0.1:{sbs}"') as station,
    ):
        # Its heartbeat shows that the sky is empty.
        wait_for(lambda: station.get("traffic/receiver")["state"] == "live")
        assert station.get("traffic") == []
        antenna.sendall((shared_data / "traffic/frames.avr").read_bytes())
        last = pytest.approx([theirs["lat"], theirs["lon"], theirs["altitude"] * 0.3048], abs=1e-4)
        fields = ("latitude_deg", "longitude_deg", "pressure_altitude_m")
        wait_for(lambda: [each[name] for each in station.get("traffic") for name in fields] == last)
        [ours] = station.get("traffic")
        assert (ours["icao"], ours["callsign"], ours["course_deg"]) == ("4D2023", "AMC421", theirs["track"])
        assert station.get("station")["services"]["traffic"]["bad_lines"] == 0
        receiver.stop()
        wait_for(lambda: station.get("traffic/receiver")["state"] == "down")
        station.wait_event("traffic_receiver_lost")
