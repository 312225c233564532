"""The real command, run as a user would run it."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

# How long a wait may last before a test gives up. An emulated processor needs far longer.
PATIENCE_S = float(os.environ.get("TEST_PATIENCE_S", 30))
GROUNDSTATION = [sys.executable, "-m", "groundstation"]
_handed_out = set()


def free_port():
    """Free for both TCP and UDP. Each test process has its own range, below the ephemeral ports."""
    first = 10_000 + os.getpid() % 40 * 500
    for _ in range(2):
        for port in range(first, first + 500):
            if port in _handed_out:
                continue
            _handed_out.add(port)
            with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp, suppress(OSError):
                tcp.bind(("127.0.0.1", port))
                udp.bind(("127.0.0.1", port))
                return port
        _handed_out.clear()
    raise RuntimeError("no free port")


def wait_for(condition, timeout_s=PATIENCE_S, what=None):
    """Return the first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what or condition}"
        time.sleep(0.02)
    return value


def run_cli(*arguments, **options):
    command = [*GROUNDSTATION, *map(str, arguments)]
    return subprocess.run(command, **{"capture_output": True, "text": True, "timeout": 120} | options)


class Process:
    """Output goes to a file, where `log` and `events` read it."""

    def __init__(self, folder, *arguments, command=GROUNDSTATION, **options):
        self.output = folder / f"{arguments[0]}-{time.monotonic_ns()}.log"
        with self.output.open("wb") as file:
            defaults = {"cwd": folder, "stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
            self.popen = subprocess.Popen([*command, *map(str, arguments)], **defaults | options)

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self.stop()
        if failure:
            print(self.output.read_text(errors="replace")[-6000:])

    def log(self):
        lines = self.output.read_text(errors="replace").split("\n")[:-1]
        return [json.loads(line) for line in lines if line.startswith("{")]

    def events(self, kind):
        return [line for line in self.log() if line.get("kind") == kind]

    def wait_event(self, kind, count=1):
        return wait_for(lambda: self.events(kind)[count - 1 :], what=f"event {kind}")[0]

    def stop(self, number=signal.SIGTERM):
        if self.popen.poll() is None:
            self.popen.send_signal(number)
        try:
            return self.popen.wait(PATIENCE_S)
        finally:
            self.popen.kill()


@contextmanager
def daemon(folder, config, **options):
    """`groundstation run` on the given TOML. Ports open just after it has started: connect with retries."""
    path = folder / "station.toml"
    path.write_text(config)
    with Process(folder, "run", "--config", path, **options) as process:

        def started():
            assert process.popen.poll() is None, "the daemon exited"
            return any(line["event"] == "started" for line in process.log())

        wait_for(started)
        yield process


def connect(port):
    def attempt():
        with suppress(ConnectionRefusedError):
            return socket.create_connection(("127.0.0.1", port), timeout=30)

    return wait_for(attempt, what=f"port {port}")
