"""One visit to an MHX modem's command mode, over a port that polling has let go of."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable
from typing import Final

from groundstation.formats.modem import mhx

GUARD_S: Final = mhx.GUARD_S * 1.1
REPLY_S: Final = 1.0
ON_LINE_REPLY_S: Final = 0.3
SWEEP_PAUSE_S: Final = 3.0
SWEEP_LIMIT_S: Final = 60.0
_TICK_S: Final = 0.01
_MAX_LINES: Final = 1024

Write = Callable[[bytes], object]


class ModemError(Exception):
    """Says why a request was refused or failed, in words for the operator."""


class Modem:
    """`check` is called throughout every wait, and abandons the visit by raising ModemError."""

    def __init__(self, check: Callable[[], None]) -> None:
        self.write: Write = lambda _: None
        self._check = check
        self._splitter = mhx.LineSplitter()
        self._lines: deque[str] = deque(maxlen=_MAX_LINES)
        self._escaped = False
        self._answered = False
        self._unfinished: tuple[float, float] | None = None
        self._undo: dict[int, int] = {}

    def data_received(self, data: bytes) -> None:
        self._lines.extend(self._splitter.feed(data))

    async def enter_command_mode(self) -> None:
        await self._keep_silent()
        self._escaped = True
        self.write(mhx.ESCAPE)
        await self._keep_silent()
        # Models differ in what they say to the escape; the answer to a command is the proof.
        await self._command(mhx.WORDED_RESULTS)
        self._answered = True

    async def read(self, register: int) -> int:
        value = mhx.register_value(await self._command(f"ATS{register}?"))
        if value is None:
            raise ModemError(f"the modem gave no value for register S{register}")
        return value

    async def change(self, values: dict[int, int]) -> None:
        """Set, verify and save registers. Unless all of that succeeds, leaving puts them back."""
        for register, value in values.items():
            if (old := await self.read(register)) != value:
                self._undo[register] = old
                await self._command(f"ATS{register}={value}")
                if await self.read(register) != value:
                    raise ModemError(f"the modem did not keep the value {value} in register S{register}")
        if self._undo:
            self._check()
            self._check = lambda: None  # a save cannot be called back
            await self._command(mhx.SAVE)
            self._undo.clear()

    async def sweep(self, command: str) -> list[mhx.ChannelLevel]:
        lines, result = await self._ask(command, SWEEP_PAUSE_S, SWEEP_LIMIT_S)
        if result is False:
            raise ModemError(f"the modem refused {command}; it may have no spectrum analyser")
        return [level for line in lines if (level := mhx.channel_level(line))]

    async def leave_command_mode(self) -> bool:
        """Return False if the modem was in command mode and did not confirm that it has left."""
        self._check = lambda: None
        if not self._escaped:
            return True
        if self._answered and self._unfinished:
            # A busy modem hears nothing, and the manuals give no way to stop a sweep.
            await self._reply(*self._unfinished)
        for register, value in self._undo.items():
            with contextlib.suppress(ModemError):
                await self._command(f"ATS{register}={value}")
        self.go_on_line()
        if not self._answered:
            return True
        if (await self._reply(ON_LINE_REPLY_S, ON_LINE_REPLY_S))[1]:
            return True
        self.go_on_line()
        return bool((await self._reply(REPLY_S, REPLY_S))[1])

    def go_on_line(self) -> None:
        if self._escaped:
            self._send(mhx.GO_ON_LINE)

    def _send(self, data: bytes) -> None:
        self._lines.clear()
        self.write(data)

    async def _ask(self, command: str, pause_s: float, limit_s: float) -> tuple[list[str], bool | None]:
        self._check()
        self._send(f"{command}\r".encode())
        self._unfinished = pause_s, limit_s
        reply = await self._reply(pause_s, limit_s)
        self._unfinished = None
        return reply

    async def _command(self, command: str) -> list[str]:
        lines, result = await self._ask(command, REPLY_S, REPLY_S)
        if result is None:
            raise ModemError(f"the modem did not answer {command}; check its model, cable and baud rate")
        if not result:
            raise ModemError(f"the modem refused {command}")
        return lines

    async def _reply(self, pause_s: float, limit_s: float) -> tuple[list[str], bool | None]:
        """Collect lines until a result code, a pause or the limit. The result is None if none came."""
        lines: list[str] = []
        # Counted in turns of the loop, so that a stall here is not mistaken for a silent modem.
        quiet_turns = 0
        for _ in range(round(limit_s / _TICK_S)):
            await asyncio.sleep(_TICK_S)
            self._check()
            quiet_turns = 0 if self._lines else quiet_turns + 1
            while self._lines:
                line = self._lines.popleft()
                if (result := mhx.result_of(line)) is not None:
                    return lines, result
                lines.append(line)
            if quiet_turns * _TICK_S > pause_s or len(lines) >= _MAX_LINES:
                break
        return lines, None

    async def _keep_silent(self) -> None:
        clock = asyncio.get_running_loop().time
        until = clock() + GUARD_S
        while clock() < until:
            await asyncio.sleep(_TICK_S)
            self._check()
