"""The search for frames in a byte stream, which every parser shares."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Final, Generic, TypeVar

Frame = TypeVar("Frame")

INCOMPLETE: Final = 0
INVALID: Final = -1


@dataclass(slots=True)
class ScanStats:
    frames: int = 0
    bad_frames: int = 0
    discarded_bytes: int = 0


class Scanner(ABC, Generic[Frame]):
    """Finds frames in input that is split anywhere and mixed with junk.

    A bad candidate costs only its first byte, so a good frame that begins inside it is still found.
    As `measure` bounds a frame's length, memory is bounded and time is linear in the input.
    """

    def __init__(self) -> None:
        self.stats = ScanStats()
        self._held = b""

    @abstractmethod
    def find(self, buffer: bytes, start: int) -> int:
        """Return the first offset from `start` at which a frame could begin, or -1."""

    @abstractmethod
    def measure(self, buffer: bytes, start: int) -> int:
        """Return the candidate's length, which may reach past the buffer, or INCOMPLETE or INVALID."""

    @abstractmethod
    def parse(self, raw: bytes) -> Frame | None:
        """Return the frame in a whole candidate, or None if it fails its check."""

    @property
    def held(self) -> int:
        """How many bytes wait for the rest of their frame."""
        return len(self._held)

    def feed(self, data: bytes) -> list[Frame]:
        buffer = self._held + data
        frames: list[Frame] = []
        stats = self.stats
        position = framed = 0
        end = len(buffer)
        while position < end:
            position = self.find(buffer, position)
            if position < 0:
                position = end
                break
            length = self.measure(buffer, position)
            if length == INVALID:
                position += 1
            elif length == INCOMPLETE or position + length > end:
                break
            elif (frame := self.parse(buffer[position : position + length])) is None:
                stats.bad_frames += 1
                position += 1
            else:
                frames.append(frame)
                position += length
                framed += length
        stats.frames += len(frames)
        stats.discarded_bytes += position - framed
        self._held = buffer[position:]
        return frames

    def salvage(self) -> list[Frame]:
        """Release good frames stuck behind one that was cut short. Call it when the line goes quiet.

        If there are none, nothing changes: the rest of the held frame may yet arrive.
        """
        held, bad_frames, discarded_bytes = self._held, self.stats.bad_frames, self.stats.discarded_bytes
        while self._held:
            if frames := self._skip_candidate():
                return frames + self.salvage()
        self._held, self.stats.bad_frames, self.stats.discarded_bytes = held, bad_frames, discarded_bytes
        return []

    def finish(self) -> list[Frame]:
        """Return the last frames of an input that has ended, and discard what is left."""
        frames: list[Frame] = []
        while self._held:
            frames += self._skip_candidate()
        return frames

    def _skip_candidate(self) -> list[Frame]:
        self._held = self._held[1:]
        self.stats.discarded_bytes += 1
        return self.feed(b"")
