"""Writes one MCAP file. Every call may wait for the disk."""

import errno
import io
import os
from concurrent.futures import Future
from pathlib import Path
from typing import IO, Final, cast

import msgspec
from mcap.writer import Writer

from groundstation import __version__
from groundstation.recording.format import CONTENTS, PRODUCT, VERSION, Contents, Settings
from groundstation.recording.schemas import schema, schema_name
from groundstation.transports.threads import start_thread

CHUNK_BYTES: Final = 128 * 1024
CONTENTS_INTERVAL_NS: Final = 10 * 10**9
SYNC_INTERVAL_NS: Final = 5 * 10**9
# The index stays in memory until the file is closed, at some 70 bytes for each topic in each chunk.
MAX_INDEX_ENTRIES: Final = 120_000
_ENTRIES_PER_CHUNK: Final = 7
_STORED_BYTES_PER_ENTRY: Final = 11


class _Sink:
    """Gathers the library's many small writes into one."""

    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        self._pending = bytearray()
        self._size = 0

    def write(self, data: bytes) -> None:
        self._pending += data
        self._size += len(data)

    def tell(self) -> int:
        return self._size

    def flush(self) -> None:
        while self._pending:
            del self._pending[: os.write(self._file.fileno(), self._pending)]


class RecordingFile:
    """After an OSError, call `abandon`: the file then reads like one that a crash cut off."""

    def __init__(self, path: Path, file: io.FileIO, run: str, settings: Settings, origin_ns: int) -> None:
        self.path = path
        self._file = file
        self._sink = _Sink(file)
        self._contents = Contents(VERSION, run, settings, {})
        self._channels: dict[str, int] = {}
        self._schemas: dict[type, int] = {}
        self._in_chunk: set[int] = set()
        self._index_entries = 0
        self._times = (0, 0)
        self._contents_due = self._sync_due = 0
        self._syncing: Future[None] | None = None
        self._has_records = False
        self._writer = Writer(cast(IO[bytes], self._sink), chunk_size=CHUNK_BYTES)
        self._writer.start(library=f"{PRODUCT} {__version__}")
        metadata = {
            "format_version": str(VERSION),
            "run": run,
            "monotonic_origin_ns": str(origin_ns),
            "settings": msgspec.json.encode(settings).decode(),
        }
        self._writer.add_metadata(PRODUCT, metadata)
        self._register(CONTENTS, Contents)

    def is_full(self, limit_bytes: int) -> bool:
        size = self._sink.tell() + _STORED_BYTES_PER_ENTRY * self._index_entries
        return size >= limit_bytes or self._index_entries >= MAX_INDEX_ENTRIES

    def is_deleted(self) -> bool:
        return os.fstat(self._file.fileno()).st_nlink == 0

    def add(self, topic: str, content: bytes | msgspec.Struct, log_ns: int, wall_ns: int) -> None:
        self._times = log_ns, wall_ns
        if log_ns >= self._contents_due:
            self._add_contents()
        kind = None if isinstance(content, bytes) else type(content)
        channel = self._channels.get(topic) or self._register(topic, kind)
        self._in_chunk.add(channel)
        data = content if isinstance(content, bytes) else msgspec.json.encode(content)
        self._writer.add_message(channel, log_ns, data, wall_ns)

    def flush(self) -> None:
        """From here on, what was added outlives the process."""
        self._index_entries += len(self._in_chunk) + _ENTRIES_PER_CHUNK
        self._in_chunk.clear()
        self._writer.flush()  # type: ignore[no-untyped-call]
        self._has_records = True
        if self._times[0] >= self._sync_due and (self._syncing is None or self._syncing.done()):
            self._start_sync()

    def close(self) -> None:
        self._add_contents()
        self._writer.finish()  # type: ignore[no-untyped-call]
        self._sink.flush()
        self._start_sync()
        self._file.close()

    def abandon(self) -> None:
        self._file.close()
        if not self._has_records:
            self.path.unlink()

    def _add_contents(self) -> None:
        self._contents_due = self._times[0] + CONTENTS_INTERVAL_NS
        self.add(CONTENTS, self._contents, *self._times)

    def _register(self, topic: str, kind: type[msgspec.Struct] | None) -> int:
        if kind and kind not in self._schemas:
            self._schemas[kind] = self._writer.register_schema(schema_name(kind), "jsonschema", schema(kind))
        encoding, schema_id = ("json", self._schemas[kind]) if kind else ("application/octet-stream", 0)
        channel = self._channels[topic] = self._writer.register_channel(topic, encoding, schema_id)
        self._contents.topics[channel] = topic
        return channel

    def _start_sync(self) -> None:
        """Against power loss. A memory card can take seconds over it, so writing does not wait."""
        if self._syncing and self._syncing.done():
            self._syncing.result()
        self._sync_due = self._times[0] + SYNC_INTERVAL_NS
        # Opened anew, as a duplicate would keep the file locked. Any descriptor serves to sync a file.
        paths = [self.path] if self._syncing else [self.path, self.path.parent]
        self._syncing = start_thread(lambda: _sync(paths))


def _sync(paths: list[Path]) -> None:
    for path in paths:
        try:
            descriptor = os.open(path, os.O_RDONLY)
        except FileNotFoundError:
            continue
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno != errno.EINVAL:  # Not every file system can sync a directory.
                raise
        finally:
            os.close(descriptor)
