"""A Linux joystick device, kept open. A held stick sends no events, so its state is sampled on a timer."""

import asyncio
import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import Final

from groundstation.formats.pilot.joystick import EVENT, JoystickState
from groundstation.transports.endpoint import Endpoint
from groundstation.transports.reasons import describe
from groundstation.transports.supervisor import OnState
from groundstation.transports.threads import in_thread, start_thread

PERIOD_S: Final = 0.02
RETRY_S: Final = 0.25
# More than the kernel's queue and a report of every axis and button, so no joystick fills it.
_READ_SIZE: Final = 1024 * EVENT.size


class Joystick:
    def __init__(
        self,
        endpoint: Endpoint,
        on_data: Callable[[bytes], None],
        on_sample: Callable[[Mapping[int, int]], None],
        on_state: OnState,
    ) -> None:
        self.endpoint = endpoint
        self.is_open = False
        self.reason = "not opened yet"
        self._on_data = on_data
        self._on_sample = on_sample
        self._on_state = on_state

    async def run(self) -> None:
        while True:
            try:
                device = await in_thread(self._open, discard=os.close)
                try:
                    await self._sample(device)
                finally:
                    self.is_open = False
                    start_thread(partial(os.close, device))
                self._set_state(False, "unplugged")
            except OSError as error:
                self._set_state(False, describe(error))
            await asyncio.sleep(RETRY_S)

    def _open(self) -> int:
        return os.open(self.endpoint.path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)

    async def _sample(self, device: int) -> None:
        """Each sample follows a read that found the device there and nothing left in its queue."""
        state = JoystickState()
        while True:
            try:
                data = os.read(device, _READ_SIZE)
            except BlockingIOError:
                if state.pulses_us:
                    self._set_state(True, "open")
                    self._on_sample(state.pulses_us)
                await asyncio.sleep(PERIOD_S)
                continue
            if not data:
                return
            if len(data) == _READ_SIZE:
                raise OSError("it floods the port; is it a joystick?")
            self._on_data(data)
            state.feed(data)
            await asyncio.sleep(0)

    def _set_state(self, is_open: bool, reason: str) -> None:
        if reason != self.reason:
            self.is_open, self.reason = is_open, reason
            self._on_state(is_open, reason)
