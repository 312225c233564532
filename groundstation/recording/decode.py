"""A recording as `groundstation decode` prints it."""

from collections.abc import Iterator
from typing import BinaryIO

from groundstation.core.fleet.vehicles import Message
from groundstation.recording.flight import on_one_time_line
from groundstation.recording.items import STARTED, Interpreter
from groundstation.recording.reader import RecordingReader


def decode_recording(file: BinaryIO, firmware: str | None = None) -> Iterator[Message]:
    """Damage is told in RECORDING_LOSS messages. Raises ValueError if nothing can be read. Never seeks."""
    for item in Interpreter(firmware).items(on_one_time_line(RecordingReader(file))):
        if not item.is_log(STARTED):
            yield item.flat()
