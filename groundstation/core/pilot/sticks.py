"""From a console's numbered channels to a pilot command, and how old a reading of them may be."""

import math
from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Final

CENTRE_US: Final = 1500
_PROPORTIONAL: Final = ("aileron", "elevator", "throttle", "rudder", "flap", "brakes", "parachute")
_SWITCHES: Final = ("manual", "ignition", "parachute")
_SWITCH_FRAMES: Final = 3
_SWITCH_MEMORY_S: Final = 0.25

# Receivers send every 4 to 22 ms. After a longer gap, what comes may have waited in a buffer.
_GAP_S: Final = 0.05
_DRAIN_S: Final = 0.03
# Well above any receiver's rate, and well below the rate at which a buffer is emptied.
_BACKLOG_BYTES_PER_S: Final = 100_000
_LONGEST_DRAIN_S: Final = 0.25
# About ten frames. A gap that interrupts more than this may be in the middle of one backlog.
_BACKLOG_BYTES: Final = 256


@dataclass(frozen=True)
class ChannelMap:
    channels: Mapping[str, int]
    reversed: Collection[str]
    idle_us: Mapping[str, int]

    def command(self, pulses_us: Mapping[int, int]) -> dict[str, Any]:
        """PILOT_COMMAND_PULSE, from pulse widths by channel number."""
        widths = dict(self.idle_us)
        for control, channel in self.channels.items():
            pulse = pulses_us[channel]
            widths[control] = 2 * CENTRE_US - pulse if control in self.reversed else pulse
        return {
            "type": "PILOT_COMMAND_PULSE",
            **{f"{control}_us": widths[control] for control in _PROPORTIONAL},
            "manual": widths["manual"] > CENTRE_US,
            # A console without an ignition switch must not stop the engine.
            "ignition": "ignition" not in widths or widths["ignition"] > CENTRE_US,
        }


class SwitchFilter:
    """Takes each switch as the median of three frames, so that no one damaged frame can throw it."""

    def __init__(self, channels: Mapping[str, int]) -> None:
        self._channels = [channels[control] for control in _SWITCHES if control in channels]
        self._frames: deque[Mapping[int, int]] = deque(maxlen=_SWITCH_FRAMES)
        self._added_at = -math.inf

    def add(self, pulses_us: Mapping[int, int], now: float) -> None:
        if now - self._added_at > _SWITCH_MEMORY_S:
            self._frames.clear()
        self._added_at = now
        self._frames.append(pulses_us)

    def pulses_us(self) -> dict[int, int] | None:
        """The newest frame with its switches filtered. None until there are frames enough."""
        if len(self._frames) < _SWITCH_FRAMES:
            return None
        medians = {each: sorted(frame[each] for frame in self._frames)[1] for each in self._channels}
        return {**self._frames[-1], **medians}


class ReadClock:
    """Dates each read of a port, so that sticks from a backlog do not pass for new.

    Neither format carries a time. What follows a gap, whether the network or this process stalled, is
    dated to the start of the gap, until the backlog has had time to drain.
    """

    def __init__(self) -> None:
        self._last_read = -math.inf
        self._gap_began = -math.inf
        self._drained_at = -math.inf
        self._draining_bytes = 0

    def date(self, size: int, now: float) -> float:
        if now - self._last_read > _GAP_S:
            if self._draining_bytes <= _BACKLOG_BYTES:
                self._gap_began = self._last_read
            self._drained_at, self._draining_bytes = now + _DRAIN_S, 0
        self._last_read = now
        if now >= self._drained_at:
            self._draining_bytes = 0
            return now
        self._draining_bytes += size
        self._drained_at = min(self._drained_at + size / _BACKLOG_BYTES_PER_S, now + _LONGEST_DRAIN_S)
        return self._gap_began
