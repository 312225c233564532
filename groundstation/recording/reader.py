"""The records of one recording, in the order written, with word of whatever could not be read."""

import struct
from collections.abc import Iterator
from typing import Any, BinaryIO, Final, NamedTuple

import msgspec

from groundstation.recording.chunks import RECORD_HEAD, Damage, Metadata, read_chunks, read_text
from groundstation.recording.format import (
    CONTENTS,
    CONTENTS_CHANNEL,
    PRODUCT,
    VERSION,
    Contents,
    RecordingError,
    Settings,
)

# Topics of the reader's own making. Their content is a Run, and a sentence.
RUN: Final = "run"
LOSS: Final = "loss"

# After damage, records wait for the next table of contents to name their topics.
MAX_HELD_BYTES: Final = 16 * 2**20
_HELD_RECORD_BYTES: Final = 250

_CHANNEL, _MESSAGE = 0x04, 0x05
_MESSAGE_HEAD: Final = struct.Struct("<H4xQQ")


class Run(NamedTuple):
    """One life of the daemon. Its files share a clock."""

    id: str
    settings: Settings


class Record(NamedTuple):
    topic: str
    time_ns: int
    wall_ns: int | None
    content: Any


class _Versioned(msgspec.Struct):
    format_version: int


class RecordingReader:
    """Iterate once. A RUN record comes before any that needs its settings. Raises RecordingError."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._topics = {CONTENTS_CHANNEL: CONTENTS}
        self._run: Run | None = None
        self._announced = self._damaged = self._is_ours = False
        self._held: list[tuple[int, int, int, bytes]] = []
        self._held_bytes = 0

    def __iter__(self) -> Iterator[Record]:
        for found in read_chunks(self._file):
            if isinstance(found, Metadata):
                self._read_metadata(found)
            elif isinstance(found, Damage):
                self._damaged = True
                yield loss(_describe(found))
            else:
                try:
                    yield from self._read_chunk(found)
                except (struct.error, ValueError) as error:
                    if isinstance(error, RecordingError):
                        raise
                    yield loss("the rest of a chunk is malformed, and was skipped")
        if not self._is_ours:
            raise RecordingError(
                "it is not a groundstation recording, or nothing of it is left"
                if self._damaged
                else "it is an MCAP file, but not a groundstation recording"
            )
        yield from self._release()

    def _read_metadata(self, metadata: Metadata) -> None:
        if metadata.name != PRODUCT:
            return
        self._is_ours = True
        if (version := metadata.values.get("format_version", "")).isdecimal():
            _check_version(int(version[:9]))
        try:
            settings = msgspec.json.decode(metadata.values["settings"], type=Settings)
            self._run, self._announced = Run(metadata.values["run"], settings), False
        except (KeyError, msgspec.DecodeError, RecursionError):
            self._damaged = True  # The table of contents says the same, and has a checksum.

    def _read_chunk(self, data: bytes) -> Iterator[Record]:
        at, topics = 0, self._topics
        while at < len(data):
            opcode, length = RECORD_HEAD.unpack_from(data, at)
            start = at + RECORD_HEAD.size
            at = start + length
            if at > len(data):
                raise ValueError("a record runs past its chunk")
            if opcode == _CHANNEL:
                topics[int.from_bytes(data[start : start + 2], "little")] = read_text(data, start + 4)[0]
                if topics[CONTENTS_CHANNEL] != CONTENTS and not self._is_ours:
                    raise RecordingError("it is an MCAP file, but not a groundstation recording")
            elif opcode == _MESSAGE:
                channel, time_ns, wall_ns = _MESSAGE_HEAD.unpack_from(data, start)
                content, topic = data[start + _MESSAGE_HEAD.size : at], topics.get(channel)
                if topic == CONTENTS:
                    self._read_contents(content)
                    yield from self._release()
                elif topic and self._announced and not self._held:
                    yield Record(topic, time_ns, wall_ns, content)
                else:
                    self._held.append((channel, time_ns, wall_ns, content))
                    self._held_bytes += length + _HELD_RECORD_BYTES
                    if self._held_bytes > MAX_HELD_BYTES:
                        yield from self._release()

    def _read_contents(self, content: bytes) -> None:
        try:
            _check_version(msgspec.json.decode(content, type=_Versioned).format_version)
            contents = msgspec.json.decode(content, type=Contents)
        except (msgspec.DecodeError, RecursionError):
            raise ValueError("a malformed table of contents") from None
        self._is_ours = True
        if (run := Run(contents.run, contents.settings)) != self._run:
            self._run, self._announced = run, False
        self._topics.update((channel, topic) for channel, topic in contents.topics.items() if channel < 2**16)

    def _release(self) -> Iterator[Record]:
        held, self._held, self._held_bytes = self._held, [], 0
        if not self._announced:
            self._announced = True
            if self._run is None:
                yield loss("its settings are lost; the default ones were used")
            yield Record(RUN, 0, None, self._run or Run("", Settings()))
        if unnamed := sum(channel not in self._topics for channel, *_ in held):
            yield loss(f"{unnamed} records were skipped, as the names of their topics are lost")
        for channel, time_ns, wall_ns, content in held:
            if topic := self._topics.get(channel):
                yield Record(topic, time_ns, wall_ns, content)


def loss(text: str) -> Record:
    return Record(LOSS, 0, None, text)


def _check_version(version: int) -> None:
    if version > VERSION:
        raise RecordingError(
            f"it is in recording format {version}, and this groundstation reads up to {VERSION}; upgrade it"
        )


def _describe(damage: Damage) -> str:
    if not damage.at_end:
        return f"{damage.size} bytes from byte {damage.offset} are damaged, and were skipped"
    if damage.size:
        return f"it is cut off or damaged: the last {damage.size} bytes could not be read"
    return "it was not closed (a crash, a cut-off copy, or still being written), so its end may be missing"
