"""A Microhard MHX modem's command mode, written apart from the driver so as not to share its code."""

import asyncio
import random
import re
from collections.abc import Callable

from groundstation.transports.endpoint import Endpoint
from groundstation.transports.port import Port

CHANNELS = 127
BUSY_CHANNEL = 40
_LEGAL_POWER = {"mhx-910": range(4), "mhx-2400": range(7)}
_DBM_POWER = (0, *range(20, 31))


class SimulatedModem:
    """In data mode, what the host writes goes to `to_air`. Nothing is heard during a sweep."""

    def __init__(
        self,
        endpoint: Endpoint,
        model: str = "mhx-910",
        to_air: Callable[[bytes], object] = lambda _: None,
        guard_s: float = 1.0,
        sweep_s: float = 2.0,
    ) -> None:
        self.port = Port(endpoint, self._from_host)
        self.legal = {106: range(64), 108: _LEGAL_POWER.get(model, _DBM_POWER)}
        self.registers = {106: 0, 108: 2 if model in _LEGAL_POWER else 20}
        self.saved = dict(self.registers)
        self.in_command_mode = False
        self.commands: list[str] = []
        self._to_air = to_air
        self._guard_s = guard_s
        self._sweep_s = sweep_s
        self._heard_at = float("-inf")
        self._line = b""
        self._pluses = 0
        self._escape: asyncio.TimerHandle | None = None
        self._sweep: asyncio.Task[None] | None = None

    async def run(self) -> None:
        try:
            await self.port.run()
        finally:
            for pending in (self._escape, self._sweep):
                if pending:
                    pending.cancel()

    def _from_host(self, data: bytes) -> None:
        self.port.confirm_peer()
        if not self.in_command_mode:
            self._watch_for_escape(data)
            self._to_air(data)
            return
        while data and self.in_command_mode and (self._sweep is None or self._sweep.done()):
            typed, end, data = data.partition(b"\r")
            self.port.write(typed + end)
            self._line = (self._line + typed)[-80:]
            if end:
                line, self._line = self._line.decode("ascii", "replace").strip(), b""
                if line.startswith("AT"):
                    self.commands = [*self.commands[-99:], line]
                    self.execute(line[2:])
        if data and not self.in_command_mode:
            self._to_air(data)

    def _watch_for_escape(self, data: bytes) -> None:
        loop = asyncio.get_running_loop()
        if self._escape:
            self._escape.cancel()
        if loop.time() - self._heard_at >= self._guard_s:
            self._pluses = 0
        self._heard_at = loop.time()
        # Any other byte spoils the count until the next silence.
        self._pluses += 4 if data.strip(b"+") else len(data)
        if self._pluses == 3:
            self._escape = loop.call_later(self._guard_s, self._go_off_line)

    def _go_off_line(self) -> None:
        self.in_command_mode = True
        self._say("NO CARRIER", "OK")

    def execute(self, command: str) -> None:
        """Carry out what follows "AT"."""
        register = re.fullmatch(r"S(\d+)(?:\?|=(\d+))", command)
        if register and int(register[1]) in self.registers:
            self._access(int(register[1]), register[2])
        elif command in ("G", "g"):
            self._sweep = asyncio.create_task(self._print_sweep())
        elif command in ("A", "O"):
            self._say("OK")
            self.in_command_mode = False
        elif command == "&W":
            self.saved = dict(self.registers)
            self._say("OK")
        else:
            self._say("OK" if re.fullmatch("(Q0|V1|E1)*", command) else "ERROR")

    def _access(self, register: int, value: str | None) -> None:
        if value is None:
            self._say(str(self.registers[register]), "OK")
        elif int(value) in self.legal[register]:
            self.registers[register] = int(value)
            self._say("OK")
        else:
            self._say("ERROR")

    async def _print_sweep(self) -> None:
        noise = random.Random(0)
        for channel in range(1, CHANNELS + 1):
            mean, above = (-70, 9) if channel == BUSY_CHANNEL else (noise.randint(-109, -103), 3)
            self._say(f"ch {channel} {mean}dBm {'*' * (mean + 111)}{'.' * above}")
            await asyncio.sleep(self._sweep_s / CHANNELS)
        self._say("OK")

    def _say(self, *lines: str) -> None:
        self.port.write("".join(f"\r\n{line}\r\n" for line in lines).encode())
