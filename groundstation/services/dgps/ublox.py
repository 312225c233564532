"""Holds a u-blox base at the surveyed position. The setting is lost at power-off, so it is watched."""

import asyncio
from collections.abc import Callable
from typing import Final

from groundstation.formats.dgps.ublox import UbxFrame, fixed_position_commands
from groundstation.services.hub import Hub
from groundstation.transports.threads import in_thread

ANSWER_S: Final = 2.0
RETRY_S: Final = 30.0
_TICK_S: Final = 0.05


class UbloxBase:
    def __init__(self, hub: Hub, write: Callable[[bytes], bool]) -> None:
        self.state = "waiting"
        self._hub = hub
        self._write = write
        self._answers: set[bool] = set()
        self._due = asyncio.Event()

    def reconfigure(self) -> None:
        self._due.set()

    def frame_received(self, frame: UbxFrame) -> None:
        if (accepted := frame.position_accepted()) is not None:
            self._answers.add(accepted)

    async def run(self) -> None:
        base = self._hub.station.base
        while True:
            self._due.clear()
            await self._configure()
            while not await self._is_due():
                has_strayed = (base.reference_error_m or 0) > base.tolerance_m
                if has_strayed or self.state != "fixed":
                    break

    async def _is_due(self) -> bool:
        try:
            async with asyncio.timeout(RETRY_S):
                return await self._due.wait()
        except TimeoutError:
            return False

    async def _configure(self) -> None:
        base = self._hub.station.base
        position = base.surveyed
        if position is None or not base.broadcasting:
            self.state = "waiting"
            return
        if base.move_check.state != "accepted":
            await self._hold()
            return
        # In a thread for the sake of pyubx2's import.
        commands = b"".join(await in_thread(lambda: fixed_position_commands(*position)))
        self._answers.clear()
        # A fix or an operator may have overtaken these commands meanwhile.
        if self._due.is_set() or not self._write(commands):
            self.state = "waiting"
            return
        self._hub.tap("dgps", "out", commands)
        for _ in range(round(ANSWER_S / _TICK_S)):
            await asyncio.sleep(_TICK_S)
            if True in self._answers:
                self._report("fixed", "The u-blox base is in fixed-position mode")
                return
        if self._answers:
            self._report(
                "refused", "The u-blox receiver refused fixed-position mode; it may not be a base model"
            )
        else:
            self._report("silent", "The u-blox receiver did not answer; check that its port accepts UBX")

    async def _hold(self) -> None:
        """Once fixed, the receiver only repeats the position, so it could no longer show a move."""
        was_held, self.state = self.state == "held", "held"
        if was_held or await self._is_due() or self._hub.station.base.move_check.state != "unchecked":
            return
        text = (
            "DGPS_POSITION is not sent to the u-blox receiver, which has given no position to compare it "
            "with. Check its antenna and its NMEA output, or set DGPS_POSITION again to confirm it."
        )
        self._hub.events.emit("base_not_fixed", "warning", text, self._hub.now())

    def _report(self, state: str, text: str) -> None:
        if state == "fixed":
            self._hub.events.emit("base_fixed", "info", text, self._hub.now())
        elif state != self.state:
            self._hub.events.emit("base_not_fixed", "warning", text, self._hub.now())
        self.state = state
