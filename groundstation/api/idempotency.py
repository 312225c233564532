"""Makes a repeated request one command, even when the daemon restarted in between."""

import asyncio
import hashlib
import re
import time
from collections import deque
from pathlib import Path
from typing import Final

import structlog

from groundstation.api.problems import Problem
from groundstation.core.commands.log import Command
from groundstation.transports.threads import in_thread

MAX_KEYS: Final = 4096
KEY_FILE: Final = "idempotency-keys"
HEADING: Final = "groundstation-idempotency-keys 1\n"
# Keys of an earlier run count for this long, so that a script may use the same ones on the next flight.
EARLIER_RUN_S: Final = 600
# A command waits no longer than this for a slow disk.
WRITE_WAIT_S: Final = 0.1
_LINE: Final = re.compile(r"^([0-9a-f]{24}) (\d{1,12})\n", re.MULTILINE)

log = structlog.get_logger()


class IdempotencyKeys:
    def __init__(self, state_dir: Path | None) -> None:
        self._commands: dict[str, tuple[object, Command]] = {}
        self._path = state_dir / KEY_FILE if state_dir else None
        self._earlier = _read(self._path) if self._path else {}
        self._lines = deque((f"{key} {at}\n" for key, at in self._earlier.items()), maxlen=MAX_KEYS)
        self._unwritten = 0
        # None until the file is known to be whole.
        self._appended: int | None = None
        self._writer: asyncio.Task[None] | None = None

    def find(self, key: str, request: object) -> Command | None:
        """The command that this key has already made. Raises Problem if the key cannot be used."""
        digest = _digest(key)
        if entry := self._commands.get(digest):
            if entry[0] != request:
                raise Problem(422, "key-reused", "this Idempotency-Key was used for another command")
            return entry[1]
        if digest in self._earlier and time.time() - self._earlier[digest] < EARLIER_RUN_S:
            raise Problem(
                409,
                "key-from-earlier-run",
                "this Idempotency-Key was used before the daemon restarted, and that command may have run; "
                "look at the aircraft's state, then use a new key",
            )
        return None

    def remember(self, key: str, request: object, command: Command) -> None:
        self._commands[_digest(key)] = (request, command)
        if len(self._commands) > MAX_KEYS:
            del self._commands[next(iter(self._commands))]

    async def write_down(self, key: str) -> None:
        """Call before the command can leave, so that no crash falls between the two."""
        if self._path is None:
            return
        self._lines.append(f"{_digest(key)} {int(time.time())}\n")
        self._unwritten += 1
        if self._writer is None or self._writer.done():
            self._writer = asyncio.create_task(self._write(self._path))
        await asyncio.wait([self._writer], timeout=WRITE_WAIT_S)

    async def _write(self, path: Path) -> None:
        while count := self._unwritten:
            self._unwritten = 0
            try:
                if self._appended is None or self._appended + count > MAX_KEYS:
                    await _save(path, HEADING + "".join(self._lines), "w")
                    self._appended = 0
                else:
                    await _save(path, "".join(self._lines[back] for back in range(-count, 0)), "a")
                    self._appended += count
            except OSError as error:
                self._appended = None
                log.warning("idempotency keys not saved", path=str(path), reason=error.strerror)


async def _save(path: Path, text: str, mode: str) -> None:
    def save() -> None:
        target = path if mode == "a" else path.with_suffix(".new")
        with target.open(mode) as file:
            file.write(text)
        target.replace(path)

    await in_thread(save)


def _read(path: Path) -> dict[str, int]:
    try:
        with path.open(errors="replace") as file:
            text = file.read(1 << 20)
    except OSError:
        return {}
    entries = _LINE.findall(text) if text.startswith(HEADING) else []
    return {digest: int(at) for digest, at in entries if time.time() - int(at) < EARLIER_RUN_S}


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()[:24]
