import errno
import grp
import os
import socket
from unittest.mock import Mock

import pytest

from groundstation.transports import probe
from groundstation.transports.can import device as can_device
from groundstation.transports.endpoint import parse_endpoint
from tests.support import far_ends
from tests.support.far_ends import Pty, Slcan, connected, plugged

THIS_PROCESS = f"(process {os.getpid()})"


def problem(url):
    return probe.try_endpoint(parse_endpoint(url))


@pytest.mark.parametrize(
    "kind",
    [Pty, Slcan, far_ends.TcpServer, far_ends.TcpClient, far_ends.UdpServer, far_ends.UdpClient],
)
def test_a_good_endpoint_has_no_problem_and_is_left_free(kind, tmp_path):
    with plugged(kind(tmp_path)) as far:
        assert [problem(far.url), problem(far.url)] == [None, None]


@pytest.mark.parametrize("prefix", ["serial://", "can://slcan/", "joystick://"])
def test_a_missing_device_lists_those_present(prefix, tmp_path, monkeypatch):
    (tmp_path / "ttyUSB1").touch()
    for name in ("SERIAL_DEVICES", "JOYSTICKS"):
        monkeypatch.setattr(probe, name, (f"{tmp_path}/tty*",))
    assert problem(f"{prefix}{tmp_path}/ttyUSB0") == (
        f"{tmp_path}/ttyUSB0 does not exist; plug it in or correct the path (present now: {tmp_path}/ttyUSB1)"
    )


@pytest.mark.parametrize(
    ("group_id", "mode", "advice"),
    [(20, 0o660, "usermod -aG dialout"), (0, 0o660, "udev rule"), (20, 0o600, "udev"), (9, 0o660, "add 9")],
)
def test_a_refused_device_names_the_group_to_join(group_id, mode, advice, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(probe, "open_device", Mock(side_effect=PermissionError(errno.EACCES, "denied")))
        patch.setattr(os, "stat", Mock(return_value=Mock(st_gid=group_id, st_mode=mode)))
        patch.setattr(grp, "getgrgid", {20: Mock(gr_name="dialout")}.__getitem__)
        found = problem("serial:///dev/radio")
    assert advice in found


@pytest.mark.parametrize("kind", [Pty, Slcan])
async def test_a_busy_device_names_its_holder_who_is_not_disturbed(kind, tmp_path):
    far = kind(tmp_path)
    async with connected(far) as port:
        assert f"{THIS_PROCESS}; stop that program" in problem(far.url)
        await far_ends.meet(port, far)
        assert port.states == [(True, "open")]


def test_a_plain_file_is_not_a_device(tmp_path):
    (tmp_path / "file").touch()
    assert "is not a serial port" in problem(f"serial://{tmp_path}/file")
    assert "is not a device" in problem(f"joystick://{tmp_path}/file")


@pytest.mark.parametrize(("kind", "protocol"), [(far_ends.TcpServer, "tcp"), (far_ends.UdpServer, "udp")])
def test_a_taken_port_names_its_holder(kind, protocol):
    with plugged(kind()) as far:
        found = problem(far.url.replace(protocol, f"{protocol}-listen"))
    assert found.startswith(f"{protocol.upper()} port {far.address[1]} is taken by ")
    assert THIS_PROCESS in found


def test_a_refused_connection_says_that_nothing_listens():
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{unlistening.getsockname()[1]}"
        assert f"nothing listens on {place}" in problem(f"ntrip://me:secret@{place}/BASE")


@pytest.mark.parametrize(
    ("call", "error", "advice"),
    [
        ("look_up", socket.gaierror(), "does not resolve"),
        ("open_listener", OSError(errno.EADDRNOTAVAIL, ""), "`ip address`"),
        ("open_listener", OSError(errno.EACCES, ""), "above 1023"),
    ],
)
def test_a_listener_that_cannot_bind_says_why(call, error, advice, monkeypatch):
    monkeypatch.setattr(probe, call, Mock(side_effect=error))
    assert advice in problem(far_ends.TcpClient().url)


@pytest.mark.parametrize(("flags", "state"), [(0, "is down"), (can_device.IFF_UP, "is bus-off")])
def test_a_stopped_can_interface_gets_the_command_that_starts_it(flags, state, monkeypatch):
    monkeypatch.setattr(can_device, "interface_flags", lambda name: flags)
    found = problem("can://socketcan/can0?bitrate=500000")
    assert f"can0 {state}" in found
    assert "sudo ip link set can0 up type can bitrate 500000 restart-ms 100" in found


def test_an_unknown_can_interface_or_driver_is_named():
    assert "there is no CAN interface absent0" in problem("can://socketcan/absent0")
    assert "slcan, socketcan" in problem("can://sokcetcan/can0")
