import asyncio
import socket
import subprocess
import sys
import threading

import pytest
from structlog.testing import capture_logs

from groundstation.transports import supervisor
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.supervisor import Backoff, serve
from groundstation.transports.threads import in_thread
from tests.support.far_ends import Pty, TcpClient, WatchedPort, meet, plugged, running, until


def test_delays_double_to_a_second_and_reset_only_after_a_lasting_connection():
    backoff = Backoff()
    assert [backoff.next_delay(lasted_s=0.5) for _ in range(7)] == [0.05, 0.1, 0.2, 0.4, 0.8, 1.0, 1.0]
    assert backoff.next_delay(lasted_s=60) == 0.05


async def test_a_state_is_reported_and_logged_once_however_often_it_is_tried(monkeypatch):
    monkeypatch.setattr(supervisor, "MAX_DELAY_S", 0.001)
    tries, states = [], []

    async def absent(endpoint):
        tries.append(endpoint)
        raise FileNotFoundError(2, "gone")

    endpoint = parse_endpoint("serial:///dev/absent")
    with capture_logs() as logs:
        async with running(serve(endpoint, print, lambda *state: states.append(state), opener=absent)):
            await until(lambda: len(tries) > 5)
    assert states == [(False, "no such device")]
    assert len(logs) == 1


async def test_callbacks_that_raise_do_not_end_the_supervisor(tmp_path):
    offers = []

    def fail(*arguments):
        offers.append(arguments)
        raise KeyError("bug")

    with plugged(Pty(tmp_path)) as far:
        async with running(serve(parse_endpoint(far.url), fail, fail)) as task:
            await until(lambda: len(offers) >= 4)
            assert not task.done()


async def test_hung_look_ups_starve_no_other_port(monkeypatch):
    release, real = threading.Event(), socket.getaddrinfo

    def look_up(host, port, *arguments, flags=0, **keywords):
        if host == "hung.invalid" and not flags:
            release.wait()
            raise socket.gaierror
        return real(host, port, *arguments, flags=flags, **keywords)

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    monkeypatch.setattr(supervisor, "SLOW_OPEN_S", 0.01)
    hung = [WatchedPort("tcp://hung.invalid:1") for _ in range(40)]
    far = TcpClient()
    port = WatchedPort(far.url.replace("127.0.0.1", "localhost"))
    try:
        async with running(asyncio.wait_for(asyncio.gather(*(each.run() for each in hung)), 60)):
            with plugged(far):
                async with running(port.run()):
                    await meet(port, far)
            await until(lambda: hung[0].reason == "opening it has not finished")
            release.set()
            await until(lambda: hung[0].reason == "the host name does not resolve")
    finally:
        release.set()


async def test_what_opens_after_its_caller_gave_up_is_closed():
    release, closed = threading.Event(), []
    async with running(in_thread(lambda: release.wait() and "device", closed.append)):
        await asyncio.sleep(0)
    release.set()
    await until(lambda: closed == ["device"])


@pytest.mark.timeout(60)
def test_a_hung_open_does_not_hold_up_exit_and_python_can_is_not_loaded_unasked():
    script = """
import asyncio, sys, threading, serial
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.port import Port
serial.Serial = lambda *arguments, **keywords: threading.Event().wait()
async def main():
    port = Port(parse_endpoint("serial:///hung"), print)
    await asyncio.wait([asyncio.create_task(port.run())], timeout=0.1)
asyncio.run(main())
print("can" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "False\n", "")
