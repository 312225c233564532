"""S.BUS and S.BUS2. There is no checksum, so a frame is trusted only for where it stands in the stream."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

from groundstation.formats.pilot.channels import pack_channels, unpack_channels
from groundstation.wire.scanner import ScanStats

FRAME_SIZE: Final = 25
FRAMES_TO_LOCK: Final = 3
_HEADER: Final = 0x0F
_FLAGS: Final = 23
_CHANNEL_17, _CHANNEL_18, _FRAME_LOST, _FAILSAFE = 1, 2, 4, 8
# S.BUS2 counts through the first four. Futaba's FASSTest in 12-channel mode sends the last.
_SBUS2_ENDS: Final = (0x04, 0x14, 0x24, 0x34, 0x08)
_SLOT_SIZE: Final = 3
_SLOTS_PER_FRAME: Final = 8


@dataclass(frozen=True, slots=True)
class SbusFrame:
    channels: Sequence[int]
    """Sixteen raw values."""
    switches: tuple[bool, bool] = (False, False)
    """Channels 17 and 18."""
    frame_lost: bool = False
    failsafe: bool = False

    @property
    def pulses_us(self) -> list[int]:
        proportional = [875 + raw * 5 // 8 for raw in self.channels]
        return proportional + [2000 if on else 1000 for on in self.switches]

    def encode(self) -> bytes:
        flags = (*self.switches, self.frame_lost, self.failsafe)
        byte = sum(on << bit for bit, on in enumerate(flags))
        return bytes([_HEADER, *pack_channels(self.channels), byte, 0])


def raw_from_pulse(pulse_us: float) -> int:
    return -int((875 - pulse_us) * 8 // 5)


def _decode(raw: bytes) -> SbusFrame:
    flags = raw[_FLAGS]
    switches = bool(flags & _CHANNEL_17), bool(flags & _CHANNEL_18)
    return SbusFrame(unpack_channels(raw[1:]), switches, bool(flags & _FRAME_LOST), bool(flags & _FAILSAFE))


class SbusParser:
    """Passes a frame once the next one's header stands where it should, which shows up a lost byte.

    To begin, and after any fault, it wants three such frames in a row. Steady sticks can spell a
    false frame that repeats as faithfully as the true one: then the alignment that starts each read
    of the port wins, and if neither or both do, nothing is passed.
    """

    def __init__(self) -> None:
        self.stats = ScanStats()
        self._buffer = b""
        self._read_starts: set[int] = set()
        self._locked = False

    def feed(self, data: bytes) -> list[SbusFrame]:
        """Take one read of the port."""
        self._read_starts.add(len(self._buffer))
        self._buffer += data
        frames = []
        position = 0
        while position < len(self._buffer):
            following = self._next_header(position)
            if following is not None and not self._locked:
                aligned = self._is_aligned(position)
                if aligned is None:
                    break
                self._locked = aligned
            if following is None or not self._locked:
                self.stats.bad_packets += self._locked
                self.stats.discarded_bytes += 1
                self._locked = False
                position += 1
            elif following >= len(self._buffer):
                break
            else:
                frames.append(_decode(self._buffer[position : position + FRAME_SIZE]))
                position = following
        self._buffer = self._buffer[position:]
        self._read_starts = {start - position for start in self._read_starts if start >= position}
        self.stats.packets += len(frames)
        return frames

    def finish(self) -> list[SbusFrame]:
        """End the input, as the next header would have, and start afresh."""
        frames = self.feed(bytes([_HEADER])) if self._locked and len(self._buffer) >= FRAME_SIZE else []
        self._buffer, self._read_starts, self._locked = b"", set(), False
        return frames

    def _next_header(self, start: int) -> int | None:
        """Where the frame after this one begins: None if this is none, past the buffer if unknown yet."""
        buffer, position = self._buffer, start + FRAME_SIZE
        if buffer[start] != _HEADER:
            return None
        if position > len(buffer):
            return position
        flags, end = buffer[position - 2 : position]
        if flags > 0x0F or (end and end not in _SBUS2_ENDS):
            return None
        if end:
            position = self._after_slots(position)
        return position if position >= len(buffer) or buffer[position] == _HEADER else None

    def _after_slots(self, start: int) -> int:
        """Skip S.BUS2's telemetry. Some receivers' slots are read with a zero byte on either side."""
        buffer = self._buffer
        position = first = start + buffer.startswith(b"\0", start)
        for _ in range(_SLOTS_PER_FRAME):
            if position < len(buffer) and buffer[position] & 7 == 3:
                position += _SLOT_SIZE
        if position == first < len(buffer):
            return start
        return position + buffer.startswith(b"\0", position)

    def _run_from(self, start: int) -> list[int] | None:
        """The starts of up to three whole frames in a row; None if the bytes rule that out."""
        starts: list[int] = []
        while len(starts) < FRAMES_TO_LOCK:
            following = self._next_header(start)
            if following is None:
                return None
            if following >= len(self._buffer):
                break
            starts.append(start)
            start = following
        return starts

    def _is_aligned(self, start: int) -> bool | None:
        """None: more bytes are needed to tell."""
        run = self._run_from(start)
        if run is None:
            return False
        if len(run) < FRAMES_TO_LOCK:
            return None
        others = (self._run_from(other) for other in range(start + 1, start + FRAME_SIZE))
        rivals = [rival for rival in others if rival is not None]
        if any(len(rival) < FRAMES_TO_LOCK for rival in rivals):
            return None
        starts_reads = self._read_starts.issuperset
        return not rivals or (starts_reads(run) and not any(map(starts_reads, rivals)))
