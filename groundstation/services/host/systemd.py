"""Tells systemd that the daemon is ready, alive or stopping. Without systemd it does nothing."""

import asyncio
import os
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Final

# A frame loop turns at least every 230 ms, with its radio plugged in or not.
HUNG_AFTER_S: Final = 2.0


def notify(state: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock, suppress(OSError):
            sock.setblocking(False)
            sock.sendto(state.encode(), "\0" + address[1:] if address.startswith("@") else address)


class Watchdog:
    """Feeds systemd's watchdog only while every frame loop is turning."""

    def __init__(self, idle_times: list[Callable[[], float]]) -> None:
        self._idle_times = idle_times

    async def run(self) -> None:
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        if not microseconds.isdigit() or not int(microseconds):
            await asyncio.Event().wait()
        while True:
            if all(idle_s() < HUNG_AFTER_S for idle_s in self._idle_times):
                notify("WATCHDOG=1")
            await asyncio.sleep(int(microseconds) / 4e6)
