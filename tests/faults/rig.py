"""What the fault tests share: a station with an aircraft in the air, and ways to tell how it is doing."""

import http.client
import itertools
import json
import os
import select
import signal
import socket
import sys
import threading
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from tests.support.bench import executed, simulator, station_config
from tests.support.console import TcpConsole, to_aircraft
from tests.support.flight_line import numbered
from tests.support.process import connect, daemon, free_port, wait_for

TOKEN = "a-token-for-the-fault-tests"
AIRCRAFT = 1234


def sabotaged(fault):
    return [sys.executable, Path(__file__).with_name("saboteur.py"), fault]


class Field(ExitStack):
    """Everything that it starts is stopped at the end of the test."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.radio_port, self.console_port, self.api_port = free_port(), free_port(), free_port()
        self._numbers = itertools.count(1000)

    def launch(self, *arguments, url=None):
        url = url or f"udp-listen://127.0.0.1:{self.radio_port}"
        return self.enter_context(simulator(self.folder, url, *arguments))

    def config(self, url=None, rest="", **sections):
        api = f'[api]\nlisten = "127.0.0.1:{self.api_port}"\ntoken = "{TOKEN}"\n'
        url = url or f"udp://127.0.0.1:{self.radio_port}"
        return station_config(url, self.console_port, rest=api + rest, **sections)

    def start(self, url=None, fault=None, **sections):
        options = {"command": sabotaged(fault)} if fault else {}
        self.station = self.enter_context(daemon(self.folder, self.config(url, **sections), **options))
        return self.station

    def console(self):
        return self.enter_context(TcpConsole(self.console_port))

    def udp(self, port=0):
        sock = self.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        sock.bind(("127.0.0.1", port))
        sock.settimeout(30)
        return sock

    def assert_flying(self, console=None):
        """A new command goes up, and its echo and later telemetry come down.

        On a busy machine one command may honestly expire, so it is repeated until it is echoed.
        """
        with ExitStack() as stack:
            console = console or stack.enter_context(TcpConsole(self.console_port))
            command, deadline = numbered(next(self._numbers)), time.monotonic() + 60
            while not any(message == command for _, message in console.messages):
                assert time.monotonic() < deadline, "no command gets through"
                console.send(to_aircraft(AIRCRAFT, command))
                count = len(console.packets) + 3
                console.read_until(lambda count=count: len(console.packets) >= count)
            console.expect("DESCRIPTION", text=command["text"])
            console.expect("TELEMETRY_HI_RES", AIRCRAFT)

    def executed(self):
        """The numbered commands that reached the aircraft, other than those of `assert_flying`."""
        numbers = [int(command["text"].split()[1]) for command in executed(self.folder, "DESCRIPTION")]
        return [number for number in numbers if number < 1000]

    def request(self, method, path, body=None):
        """Send it now, and return the function that reads the status and the answer."""
        client = self.enter_context(closing(http.client.HTTPConnection("127.0.0.1", self.api_port)))
        client.sock = connect(self.api_port)
        client.request(
            method, f"/api/v1{path}", body and json.dumps(body), {"Authorization": f"Bearer {TOKEN}"}
        )

        def answer():
            with closing(client), client.getresponse() as response:
                return response.status, json.load(response)

        return answer

    def get(self, path):
        return self.request("GET", path)()[1]

    def command(self, number, **options):
        return self.request("POST", f"/vehicles/{AIRCRAFT}/commands", numbered(number) | options)

    def outcome(self, command):
        def decided():
            state = self.get(f"/commands/{command['id']}")["state"]
            return state not in ("queued", "sent") and state

        return wait_for(decided)

    @contextmanager
    def asleep(self, seconds):
        """The station stands still for the body of the block, and for so long after it."""
        self.station.popen.send_signal(signal.SIGSTOP)
        try:
            os.waitpid(self.station.popen.pid, os.WUNTRACED)
            yield
            time.sleep(seconds)
        finally:
            self.station.popen.send_signal(signal.SIGCONT)

    def assert_not_spinning(self):
        """A spinning loop takes all the processor that it can get. One at rest takes a few per cent."""
        self.get("/station")  # The API's imports are over.

        def used_s():
            fields = Path(f"/proc/{self.station.popen.pid}/stat").read_text().rpartition(")")[2].split()
            return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

        before, began = used_s(), time.monotonic()
        time.sleep(1.5)
        assert (used_s() - before) / (time.monotonic() - began) < 0.2

    def memory_mib(self):
        pages = int(Path(f"/proc/{self.station.popen.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


class Air:
    """Carries datagrams between the station and the simulator, in each direction that is not cut."""

    def __init__(self, field):
        self.uplink = self.downlink = True
        self._ground, self._sky = field.udp(), field.udp()
        self.url = f"udp://127.0.0.1:{self._ground.getsockname()[1]}"
        self._aircraft, self._station = ("127.0.0.1", field.radio_port), None
        self._stop, thread = threading.Event(), threading.Thread(target=self._carry)
        thread.start()
        field.callback(thread.join)
        field.callback(self._stop.set)

    def _carry(self):
        while not self._stop.is_set():
            for sock in select.select([self._ground, self._sky], [], [], 0.05)[0]:
                with suppress(OSError):
                    data, sender = sock.recvfrom(65536)
                    if sock is self._ground:
                        self._station = sender
                        if self.uplink:
                            self._sky.sendto(data, self._aircraft)
                    elif self.downlink:
                        self._ground.sendto(data, self._station)
