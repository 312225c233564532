"""Keeps the station's set-up in `state_dir`, which only one daemon may use at a time."""

import asyncio
import fcntl
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Final, TypeVar

from groundstation.core.events import Event
from groundstation.core.saved_state import Setup, capture, decode_saved, encode_saved, merge, restore
from groundstation.services.hub import Hub
from groundstation.text import decode_text
from groundstation.transports.threads import in_thread

STATE_FILE: Final = "station.json"
MAX_STATE_BYTES: Final = 1 << 20
RETRY_S: Final = 2.0
LAST_SAVE_S: Final = 1.0

Content = TypeVar("Content")

# A save that was cancelled goes on in its thread, and must not share a draft with the next.
_writing = threading.Lock()


class StateDirError(Exception):
    """The daemon must not start. The text says how to fix the cause."""


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    """The lock is on the directory itself, so a full or read-only disk cannot prevent it."""
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise StateDirError(f"state_dir: cannot use {directory}: {error.strerror}; choose another") from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StateDirError(
                f"state_dir: another daemon is already using {directory}; stop it, or give this one its own"
            ) from None
        yield
    finally:
        os.close(descriptor)


def write_atomically(path: Path, data: bytes) -> None:
    draft = path.with_name(f"{path.name}.new")
    with _writing, open(draft, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
        os.replace(draft, path)
    directory = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(directory)
    finally:
        os.close(directory)


class SavedFile:
    """A service that writes one file at the start, and again whenever its content changes."""

    def __init__(self, path: Path, hub: Hub, encode: Callable[[], bytes]) -> None:
        self._path = path
        self._hub = hub
        self._encode = encode
        self._changed = asyncio.Event()
        self._written = b""
        self._failing = False

    def note_change(self) -> None:
        self._changed.set()

    def read(self, decode: Callable[[str], Content]) -> Content | None:
        """`decode` raises ValueError."""
        try:
            with self._path.open("rb") as file:
                return decode(decode_text(file.read(MAX_STATE_BYTES)))
        except FileNotFoundError:
            return None
        except (OSError, ValueError) as error:
            aside = self._path.with_name(f"{self._path.name}.damaged-{time.time_ns() // 1_000_000}")
            with suppress(OSError):
                self._path.rename(aside)
            text = f"The saved state is unusable ({error}), and is set aside as {aside.name}"
            self._hub.events.emit("state_damaged", "warning", text, self._hub.now())
            return None

    async def run(self) -> None:
        try:
            while True:
                self._changed.clear()
                await self._save()
                await (asyncio.sleep(RETRY_S) if self._failing else self._changed.wait())
        finally:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._save(), LAST_SAVE_S)

    async def _save(self) -> None:
        data = self._encode()
        if data == self._written:
            return
        try:
            await in_thread(lambda: write_atomically(self._path, data))
        except OSError as error:
            if not self._failing:
                text = f"Cannot save {self._path}: {error.strerror}. A restart would forget recent changes"
                self._hub.events.emit("state_not_saved", "alarm", text, self._hub.now())
            self._failing = True
        else:
            self._written, self._failing = data, False


class StateService(SavedFile):
    def __init__(self, directory: Path, configured: Setup, hub: Hub) -> None:
        super().__init__(directory / STATE_FILE, hub, lambda: encode_saved(capture(hub.station), configured))
        self._configured = configured

    def restore(self) -> None:
        """Call once, before the first frame."""
        station, saved = self._hub.station, self.read(decode_saved)
        restore(station, merge(saved, self._configured) if saved else self._configured, self._hub.now())
        station.network.changed.subscribe(self.note_change)
        station.base.position_changed.subscribe(lambda *_: self.note_change())
        station.events.published.subscribe(self._note_event)

    def _note_event(self, event: Event) -> None:
        if event.kind in ("flag_learnt", "flag_unlearnt"):
            self.note_change()
