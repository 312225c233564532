"""The queue between the frame loop and the disk, and the thread that empties it."""

import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Final

import msgspec

from groundstation.config.recording import RecordingConfig
from groundstation.recording.format import GAPS, FirmwareRecord, Gap, LocationFix, Settings, State, Timestamp
from groundstation.recording.store import Store

if TYPE_CHECKING:
    from groundstation.recording.writer import RecordingFile

FLUSH_S: Final = 0.5
RETRY_S: Final = 2.0
MAX_QUEUED_BYTES: Final = 8 * 2**20
# With this much waiting the writer does not sit out FLUSH_S, which leaves the rest for a slow disk.
HURRY_BYTES: Final = 2**20
# Further room that a flood of bytes cannot take from events and commands.
RESERVE_BYTES: Final = 2**20
MAX_KEPT: Final = 1000
# Pieces of one topic this close in time are stored as one, which bounds the work under any load.
MERGE_S: Final = 0.010
BATCH_BYTES: Final = 512 * 1024
# What an entry takes in memory, beside any bytes that it carries.
_ENTRY_BYTES: Final = 200
_STRUCT_BYTES: Final = 1000

# Time, the parts of the topic, the content, and the room that it takes in the queue.
Entry = tuple[float, tuple[object, ...], Any, int]


class Recorder:
    """The `put` methods belong to the event loop and never wait. The rest belongs to one other thread.

    Each counter is written by one side only, so the two share no lock.
    """

    def __init__(
        self,
        config: RecordingConfig,
        settings: Settings,
        now: Callable[[], float],
        wall_ns: Callable[[], int] = time.time_ns,
    ) -> None:
        self.problem: str | None = None
        self.busy_since: float | None = None
        self.file: RecordingFile | None = None
        self.written_records = 0
        self._config, self._settings, self._now, self._wall_ns = config, settings, now, wall_ns
        self._store = Store(config)
        self._run = secrets.token_hex(8)
        self._origin_ns = self._wall_offset_ns()
        self._queue: deque[Entry] = deque()
        self._kept: list[Entry] = []
        self._firmware: dict[tuple[object, ...], FirmwareRecord] = {}
        self._firmware_written_to: RecordingFile | None = None
        self._put_bytes = self._taken_bytes = 0
        self._overflowed = self._unwritten = self._drops_noted = 0
        self._retry_at = float("-inf")
        self._asleep = False
        self._work = threading.Event()
        self._hurry = threading.Event()
        self._stopping = False

    @property
    def queued_bytes(self) -> int:
        return self._put_bytes - self._taken_bytes

    @property
    def dropped_records(self) -> int:
        return self._overflowed + self._unwritten

    def put(self, topic: tuple[object, ...], data: bytes, now: float) -> None:
        self._enqueue((now, topic, data, len(data) + _ENTRY_BYTES), MAX_QUEUED_BYTES)

    def put_record(self, topic: tuple[object, ...], record: msgspec.Struct, now: float) -> None:
        limit = MAX_QUEUED_BYTES + (RESERVE_BYTES if _is_precious(topic) else 0)
        self._enqueue((now, topic, record, _STRUCT_BYTES), limit)

    def stop(self) -> None:
        """Have `run` write what is left, close the file and return."""
        self._stopping = True
        self._hurry.set()
        self._work.set()

    def run(self) -> None:
        while not self._stopping:
            self.write_queued()
            self._work.clear()
            self._hurry.clear()
            self._asleep = True
            if not self._queue and not self._stopping:
                self._work.wait()
            self._asleep = False
            if not self._stopping:
                self._hurry.wait(FLUSH_S)
        self._retry_at = float("-inf")
        self.write_queued()
        self.close()

    def write_queued(self) -> None:
        end = self._put_bytes
        while self._taken_bytes < end:
            self.busy_since = self._now()
            self._write(self._take(min(end, self._taken_bytes + BATCH_BYTES)))
        self.busy_since = None

    def close(self) -> None:
        try:
            if self.file:
                self.file.close()
        except OSError as error:
            self._fail(error)
        self.file = None

    def _enqueue(self, entry: Entry, limit: int) -> None:
        if (queued := self._put_bytes - self._taken_bytes) > HURRY_BYTES:
            if not self._hurry.is_set():
                self._hurry.set()
            if queued > limit:
                self._overflowed += 1
                return
        self._queue.append(entry)
        self._put_bytes += entry[3]
        if self._asleep:
            self._asleep = False
            self._work.set()

    def _take(self, end: int) -> list[Entry]:
        batch, taken = [], self._taken_bytes
        while taken < end:
            batch.append(entry := self._queue.popleft())
            taken += entry[3]
        self._taken_bytes = taken
        return batch

    def _write(self, batch: list[Entry]) -> None:
        batch, self._kept = self._kept + batch, []
        if self._now() >= self._retry_at:
            try:
                self._append(self._current_file(), batch)
            except Exception as error:  # Whatever it was, the next file gets a fresh start.
                self._fail(error)
            else:
                self.problem = None
                self.written_records += len(batch)
                return
        # Events and commands are few and tell most, so they wait for the disk to come back.
        self._kept = [entry for entry in batch if _is_precious(entry[1])][-MAX_KEPT:]
        self._unwritten += len(batch) - len(self._kept)

    def _current_file(self) -> "RecordingFile":
        from groundstation.recording.writer import RecordingFile  # Loads mcap, off the event loop.

        if self.file and (self.file.is_full(self._config.file_bytes) or self.file.is_deleted()):
            self.file.close()
            self.file = None
        if self.file is None:
            path, file = self._store.create(self._wall_ns())
            self.file = RecordingFile(path, file, self._run, self._settings, self._origin_ns)
        return self.file

    def _append(self, file: "RecordingFile", batch: list[Entry]) -> None:
        wall_offset_ns, dropped = self._wall_offset_ns(), self.dropped_records
        if dropped > self._drops_noted:
            gap = Gap(dropped - self._drops_noted, self.problem or "the disk was too slow")
            batch = [(batch[0][0], (GAPS[1:],), gap, 0), *batch]
        if file is not self._firmware_written_to:
            self._firmware_written_to = file
            batch = [(batch[0][0], topic, record, 0) for topic, record in self._firmware.items()] + batch
        for now, parts, content in _merged(batch):
            if isinstance(content, FirmwareRecord):
                self._firmware[parts] = content
            topic, time_ns = _topic_name(parts), round(now * 1e9)
            log_ns, wall_ns = max(0, time_ns + self._origin_ns), max(0, time_ns + wall_offset_ns)
            file.add(topic, b"".join(content) if isinstance(content, list) else content, log_ns, wall_ns)
            if isinstance(content, State) and (fix := _location(content, str(parts[1]), log_ns)):
                file.add(f"/vehicle/{parts[1]}/location", fix, log_ns, wall_ns)
        file.flush()
        self._drops_noted = dropped

    def _fail(self, error: Exception) -> None:
        self.problem = (error.strerror if isinstance(error, OSError) else None) or repr(error)
        self._retry_at = self._now() + RETRY_S
        file, self.file = self.file, None
        if file:
            with suppress(OSError):
                file.abandon()

    def _wall_offset_ns(self) -> int:
        return self._wall_ns() - round(self._now() * 1e9)


@lru_cache(maxsize=2048)
def _topic_name(parts: tuple[object, ...]) -> str:
    return "/" + "/".join(map(str, parts))


def _is_precious(topic: tuple[object, ...]) -> bool:
    return topic in (("events",), ("commands",)) or topic[0] == "firmware"


def _merged(batch: list[Entry]) -> list[tuple[float, tuple[object, ...], Any]]:
    """Bytes come back as lists of pieces."""
    merged: list[tuple[float, tuple[object, ...], Any]] = []
    latest: dict[tuple[object, ...], tuple[float, list[bytes]]] = {}
    for now, topic, content, _ in batch:
        if isinstance(content, msgspec.Struct):
            merged.append((now, topic, content))
        elif (earlier := latest.get(topic)) and now < earlier[0]:
            earlier[1].append(content)
        else:
            latest[topic] = now + MERGE_S, (pieces := [content])
            merged.append((now, topic, pieces))
    return merged


def _location(state: State, vehicle: str, log_ns: int) -> LocationFix | None:
    if state.latitude_deg is None or state.longitude_deg is None:
        return None
    timestamp = Timestamp(*divmod(log_ns, 10**9))
    return LocationFix(timestamp, vehicle, state.latitude_deg, state.longitude_deg, state.height_m or 0.0)
