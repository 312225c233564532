import os
import termios
import threading
from unittest.mock import Mock

import pytest

from groundstation.transports import serial
from groundstation.transports.endpoint import parse_endpoint
from tests.support.far_ends import Pty, WatchedPort, connected, meet, plugged, running, until, uplink

SBUS = "?baud=100000&parity=even&stop_bits=2"


def test_a_real_port_gets_its_line_settings_a_lock_and_low_latency(monkeypatch):
    pyserial, ioctl = Mock(), Mock()
    monkeypatch.setattr(serial.serial, "Serial", pyserial)
    monkeypatch.setattr(serial.fcntl, "ioctl", ioctl)
    monkeypatch.setattr(serial, "_drop_damaged_bytes", Mock())
    device = serial.open_device(parse_endpoint(f"serial:///dev/receiver{SBUS}"))
    pyserial.assert_called_once_with(
        "/dev/receiver", baudrate=100000, parity="E", stopbits=2, timeout=0, exclusive=True
    )
    ioctl.assert_called_once_with(device.fileno(), termios.TIOCEXCL)
    device.set_low_latency_mode.assert_called_once_with(True)


async def test_sbus_settings_open_a_pty_again_and_again(tmp_path):
    with plugged(Pty(tmp_path)) as far:
        for _ in range(2):
            port = WatchedPort(far.url + SBUS)
            async with running(port.run()):
                await meet(port, far)
                assert termios.tcgetattr(far.device)[2] & termios.CSTOPB
                checks = termios.INPCK | termios.IGNPAR
                assert termios.tcgetattr(far.device)[0] & (checks | termios.PARMRK) == checks


async def test_a_second_user_waits_until_the_first_lets_go(tmp_path):
    with plugged(Pty(tmp_path)) as far:
        first, second = WatchedPort(far.url), WatchedPort(far.url)
        async with running(first.run()) as holding:
            await meet(first, far)
            async with running(second.run()):
                await until(lambda: second.reason == "in use by another program")
                holding.cancel()
                await meet(second, far)


async def test_a_plain_file_is_named_as_such(tmp_path):
    (tmp_path / "file").touch()
    port = WatchedPort(f"serial://{tmp_path}/file")
    async with running(port.run()):
        await until(lambda: port.reason == "not a serial port")


async def test_opening_and_closing_happen_off_the_loop(tmp_path, monkeypatch):
    threads = {}

    def watch(name):
        real = getattr(serial.serial.Serial, name)

        def watched(device, *arguments, **keywords):
            # The garbage collector closes the devices of earlier tests again, on whichever thread it runs.
            if name == "open" or device.is_open:
                threads.setdefault(name, threading.current_thread())
            return real(device, *arguments, **keywords)

        monkeypatch.setattr(serial.serial.Serial, name, watched)

    for name in ("open", "flush", "close"):
        watch(name)
    async with connected(Pty(tmp_path)):
        pass
    await until(lambda: "close" in threads)
    assert threading.current_thread() not in threads.values()


@pytest.mark.parametrize(("stuck", "calls"), [(0, ["close"]), (9, ["reset_output_buffer", "close"])])
def test_bytes_stuck_in_a_uart_are_discarded_before_closing(stuck, calls, monkeypatch):
    monkeypatch.setattr(serial.fcntl, "ioctl", Mock())
    device = Mock(out_waiting=stuck)
    serial.close_device(device)
    assert [name for name, *_ in device.method_calls if name != "fileno"] == calls


async def test_the_drivers_queue_counts_as_backlog(tmp_path, monkeypatch):
    async with connected(Pty(tmp_path)) as port:
        with monkeypatch.context() as patch:
            patch.setattr(serial.serial.Serial, "out_waiting", 5750)
            assert port.backlog == 5750
            assert not port.write(uplink(1))


async def test_unplugging_with_output_queued_is_an_ordinary_state(tmp_path, caplog):
    far = Pty(tmp_path)
    async with connected(far) as port:
        while port.write(os.urandom(200)):
            pass
        far.unplug()
        await until(lambda: (False, "unplugged") in port.states)
    assert not caplog.records
