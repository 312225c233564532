"""The other end of each kind of endpoint, made without the product's transports.

Each has a `url` for the product, `plug` and `unplug`, `send`, and `read`, which never waits.
"""

import asyncio
import contextlib
import os
import socket
import subprocess
import time
import tty
import uuid

import can

from groundstation.piccolo.framing import StreamPacket
from groundstation.transports.endpoint import parse_endpoint
from groundstation.transports.port import Port
from tests.support.process import free_port

AIRCRAFT = 1234
LINK_ID = 30 << 24


def uplink(number, size=40):
    return StreamPacket(AIRCRAFT, 0, number, 0, 3, 0, bytes((number + i) % 256 for i in range(size))).encode()


def downlink(number, size=40, source=AIRCRAFT):
    return StreamPacket(0, source, number, 0, 3, 0, bytes((number + i) % 256 for i in range(size))).encode()


async def until(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        await asyncio.sleep(0.002)
    return result


@contextlib.asynccontextmanager
async def running(coroutine):
    task = asyncio.create_task(coroutine)
    try:
        yield task
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task


class WatchedPort(Port):
    """Keeps all that it is told. Only data that starts as a stream packet confirms a peer."""

    def __init__(self, url):
        self.reads, self.states = [], []
        super().__init__(parse_endpoint(url), self._keep, lambda *state: self.states.append(state))

    @property
    def received(self):
        return b"".join(self.reads)

    def _keep(self, data):
        self.reads.append(data)
        if data.startswith(b"\x5a\xa5"):
            self.confirm_peer()


class FarEnd:
    def __init__(self):
        self._received = b""

    def received(self):
        with contextlib.suppress(OSError):
            while data := self.read():
                self._received += data
        return self._received

    def forget(self):
        self.received()
        self._received = b""

    def ready(self):
        return True


class Pty(FarEnd):
    """Each `plug` makes a new device behind the same link, as udev does for a USB adapter."""

    def __init__(self, folder):
        super().__init__()
        self.path = folder / "radio"
        self.url = f"serial://{self.path}"
        self.descriptor = None

    def plug(self):
        self.descriptor, self.device = os.openpty()
        tty.setraw(self.device)
        os.set_blocking(self.descriptor, False)
        self.path.symlink_to(os.ttyname(self.device))

    def unplug(self):
        if self.descriptor is not None:
            self.path.unlink()
            os.close(self.descriptor)
            os.close(self.device)
            self.descriptor = None

    def send(self, data):
        assert os.write(self.descriptor, data) == len(data)

    def read(self):
        return os.read(self.descriptor, 65536)


class Slcan(Pty):
    """An slcan adapter's text protocol."""

    def __init__(self, folder):
        super().__init__(folder)
        self.url = f"can://slcan/{self.path}"
        self.commands = []
        self._text = b""

    def send(self, data):
        for at in range(0, len(data), 8):
            piece = data[at : at + 8]
            super().send(f"T{LINK_ID | AIRCRAFT:08X}{len(piece)}{piece.hex()}\r".encode())

    def read(self):
        *lines, self._text = (self._text + super().read()).split(b"\r")
        self.commands += [line for line in lines if not line.startswith(b"T")]
        return b"".join(bytes.fromhex(line[10:].decode()) for line in lines if line.startswith(b"T1E000000"))


class SocketEnd(FarEnd):
    def __init__(self, _folder=None):
        super().__init__()
        self.address = ("127.0.0.1", free_port())
        self.url = f"{self.scheme}://127.0.0.1:{self.address[1]}"
        self.socket = None

    def unplug(self):
        if self.socket is not None:
            self.socket.close()
            self.socket = None

    def send(self, data):
        self.socket.sendall(data)

    def read(self):
        return self.socket.recv(65536, socket.MSG_DONTWAIT)


class TcpServer(SocketEnd):
    scheme = "tcp"
    listener = None

    def plug(self):
        self.listener = socket.create_server(self.address)
        self.listener.setblocking(False)

    def ready(self):
        with contextlib.suppress(BlockingIOError):
            self.socket = self.socket or self.listener.accept()[0]
        return self.socket

    def unplug(self):
        if self.listener is not None:
            self.listener.close()
        super().unplug()


class TcpClient(SocketEnd):
    scheme = "tcp-listen"

    def plug(self):
        pass

    def ready(self):
        with contextlib.suppress(ConnectionRefusedError):
            self.socket = self.socket or socket.create_connection(self.address)
        return self.socket


class UdpServer(SocketEnd):
    scheme = "udp"

    def plug(self):
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(self.address)

    def send(self, data):
        self.socket.sendto(data, self.peer)

    def read(self):
        data, self.peer = self.socket.recvfrom(65536, socket.MSG_DONTWAIT)
        return data


class UdpClient(SocketEnd):
    scheme = "udp-listen"

    def plug(self):
        self.socket = socket.socket(type=socket.SOCK_DGRAM)

    def send(self, data):
        self.socket.sendto(data, self.address)


class VirtualCan(FarEnd):
    interface = "virtual"

    def __init__(self, _folder=None):
        super().__init__()
        self.channel = f"vcan{uuid.uuid4().hex[:8]}"
        self.url = f"can://{self.interface}/{self.channel}"
        self.bus = None

    def plug(self):
        self.bus = can.Bus(self.channel, self.interface, ignore_config=True)

    def unplug(self):
        if self.bus is not None:
            self.bus.shutdown()
            self.bus = None

    def send_frame(self, identifier, data=b"", **flags):
        self.bus.send(can.Message(arbitration_id=identifier, data=data, **flags))

    def send(self, data):
        for at in range(0, len(data), 8):
            self.send_frame(LINK_ID | AIRCRAFT, data[at : at + 8])

    def frames(self):
        return [(frame.arbitration_id, bytes(frame.data)) for frame in iter(lambda: self.bus.recv(0), None)]

    def read(self):
        return b"".join(data for identifier, data in self.frames() if identifier == LINK_ID)


class Vcan(VirtualCan):
    """A SocketCAN interface of the test's own, which takes root to make."""

    interface = "socketcan"

    def plug(self):
        subprocess.run(["ip", "link", "add", self.channel, "up", "type", "vcan"], check=True)
        super().plug()
        self.bus.socket.setsockopt(socket.SOL_SOCKET, 33, 8 << 20)  # SO_RCVBUFFORCE

    def set(self, state):
        subprocess.run(["ip", "link", "set", self.channel, state], check=True)
        self.bus.socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)  # clears the far end's own ENETDOWN

    def unplug(self):
        if self.bus is not None:
            super().unplug()
            subprocess.run(["ip", "link", "delete", self.channel], check=True)


@contextlib.contextmanager
def plugged(far):
    far.plug()
    try:
        yield far
    finally:
        far.unplug()


async def meet(port, far):
    """Wait until a packet has gone each way, then forget them."""
    await until(lambda: far.ready() and port.is_open)
    far.forget()
    port.reads.clear()
    if isinstance(far, UdpServer):
        await until(lambda: port.write(uplink(0)))
        await until(far.received)
    far.send(downlink(0))
    await until(lambda: port.received == downlink(0))
    far.forget()
    port.reads.clear()


@contextlib.asynccontextmanager
async def connected(far, options=""):
    port = WatchedPort(far.url + options)
    with plugged(far):
        async with running(port.run()):
            await meet(port, far)
            yield port
