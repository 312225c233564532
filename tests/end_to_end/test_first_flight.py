"""Runs every command of docs/first-flight.md, in order, as a reader would."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.request import urlopen

import pytest

from tests.support.process import Process, free_port, wait_for

ROOT = Path(__file__).parents[2]
SPEED_UP = 15


def commands_in_the_guide():
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/first-flight.md").read_text(), re.DOTALL)
    return "".join(blocks).replace("\\\n", "").splitlines()


class Reader:
    """Types the guide's commands. Only the ports, the speed and the real aircraft are replaced."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.api = f"127.0.0.1:{free_port()}"
        self.environment = {name: value for name, value in os.environ.items() if "GROUNDSTATION" not in name}
        self.environment["no_proxy"] = "127.0.0.1"
        self.remaining = commands_in_the_guide()
        self.server = None

    def type_through(self, words):
        """Type commands up to the first that has these words, and return that one's output."""
        while True:
            line = self.remaining.pop(0)
            output = self._type(line.replace("127.0.0.1:8080", self.api))
            if words in line:
                return output

    def start(self, *arguments):
        return self.stack.enter_context(Process(self.folder, *arguments, env=self.environment))

    def get(self, path):
        """Empty until the daemon answers."""
        with suppress(OSError), urlopen(f"http://{self.api}/api/v1/{path}", timeout=30) as response:
            return json.load(response)
        return {}

    def wait(self, what, condition, path="vehicles/1234"):
        def holds():
            assert self.server.popen.poll() is None, "the daemon exited"
            time.sleep(0.2)  # Asking more often would only slow the flight down.
            return (answer := self.get(path)) and condition(answer)

        wait_for(holds, timeout_s=120, what=what)

    def _type(self, line):
        match shlex.split(line):
            case [".", ".venv/bin/activate"]:
                pass
            case ["export", assignment]:
                self.environment.update([assignment.split("=")])
            case ["unset", *names]:
                for name in names:
                    del self.environment[name]
            case ["groundstation", "demo" | "replay" as name, *arguments]:
                speed = ["--speed-up", SPEED_UP] if name == "demo" else []
                console = f"{'' if name == 'demo' else 'tcp-listen://'}127.0.0.1:{free_port()}"
                self.server = self.start(name, *arguments, *speed, "--api", self.api, "--console", console)
            case ["groundstation", "run", *arguments]:
                self.server = self.start("run", *arguments)
            case ["groundstation", "preflight", _]:
                # The demo's radio loses packets at random, so its link check fails now and then.
                wait_for(lambda: self._run(line).returncode == 0, timeout_s=60, what=line)
            case _:
                result = self._run(line)
                assert result.returncode == 0, f"{line}\n{result.stdout}{result.stderr}"
                return result.stdout
        return None

    def _run(self, line):
        script = f'groundstation() {{ {shlex.quote(sys.executable)} -m groundstation "$@"; }}; {line}'
        options = {"cwd": self.folder, "env": self.environment, "text": True, "timeout": 120}
        return subprocess.run(["sh", "-c", script], capture_output=True, **options)


def flies_to(*waypoints):
    return lambda vehicle: any(each.get("waypoint_to") in waypoints for each in statuses(vehicle))


def statuses(vehicle):
    """The newest status, if there is one."""
    found = [each for name, each in vehicle["messages"].items() if name.startswith("SYSTEM_STATUS")]
    return sorted(found, key=lambda each: each["age_s"])[:1]


def fly_the_demo(reader):
    reader.type_through("groundstation demo")
    reader.wait("the pre-flight checks", lambda report: report["result"] == "pass", "vehicles/1234/preflight")
    token = re.search(r"export GROUNDSTATION_TOKEN=(\S+)", reader.server.output.read_text())
    reader.environment["GROUNDSTATION_TOKEN"] = token[1]
    assert "3 of 3" in reader.type_through("groundstation status")

    reader.type_through("LAUNCH_NOW")
    reader.wait("the climb", lambda vehicle: vehicle["mode"] == "flying" and vehicle["height_m"] > 240)
    assert json.loads(reader.type_through("fly_to"))["state"] == "done"
    reader.wait("the redirect", lambda vehicle: vehicle["latitude_deg"] > 45.707)
    assert json.loads(reader.type_through("resume"))["state"] == "done"
    reader.wait("the plan", flies_to(0, 1, 2, 3))

    reader.type_through("-X PUT")
    reader.wait("the lost-link waypoint", flies_to(99))
    reader.wait("its alert", lambda events: "lost_link_plan" in [each["kind"] for each in events], "events")
    reader.type_through("LAND_NOW")
    reader.wait("the landing", lambda vehicle: vehicle["flying"] is False)
    assert reader.server.stop() == 0


def look_at_the_recording(reader):
    assert "LAND_NOW" in reader.type_through("groundstation info")
    reader.type_through("groundstation replay")
    assert "<coordinates>" in (reader.folder / "build/first-flight/track.kml").read_text()
    reader.wait("the replay", lambda vehicle: vehicle["replay"])
    assert reader.server.stop() == 0


def go_to_the_bench(reader):
    radio = f"127.0.0.1:{free_port()}"
    reader.start("sim", f"udp-listen://{radio}", "--prelaunch", "--departure", "ellipsoid-heights")
    reader.type_through("cp ")
    config = reader.folder / "station.toml"
    text = re.sub(r'serial://[^"]*', f"udp://{radio}", config.read_text())
    config.write_text(text.replace("127.0.0.1:8080", reader.api).replace(":2000", f":{free_port()}"))
    reader.type_through("groundstation run")
    reader.wait("the aircraft", lambda vehicle: vehicle["firmware"])
    assert "confirmed" in reader.type_through("groundstation diagnose")
    assert (reader.folder / "state/api-token").exists()


@pytest.mark.timeout(600)
@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_commands_of_the_first_flight_guide(tmp_path):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    with ExitStack() as stack:
        reader = Reader(tmp_path, stack)
        fly_the_demo(reader)
        look_at_the_recording(reader)
        go_to_the_bench(reader)
    assert reader.remaining == []
