"""What can be tuned on a link."""

from typing import Annotated, Final

import msgspec
from msgspec import Meta

from groundstation.piccolo.framing import MAX_AIRCRAFT_ADDRESS

SLOW_FRAME_S: Final = 0.230
FAST_FRAME_S: Final = 0.080
MAX_AIRCRAFT: Final = 80
BITS_PER_BYTE: Final = 10
MAX_TURNAROUND_S: Final = 0.03
# A pilot packet, three acknowledgements, a few bytes of a command and the shortest useful reply.
MIN_FRAME_BYTES: Final = 112

Address = Annotated[int, Meta(ge=1, le=MAX_AIRCRAFT_ADDRESS)]
BitRate = Annotated[int, Meta(ge=1200, le=100_000_000)]


class LinkSettings(msgspec.Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    name: Annotated[str, Meta(pattern=r"^[A-Za-z0-9_.-]{1,32}\Z")] = "radio"
    bit_rate: BitRate = 57600
    flow_control: bool = True
    priority: Annotated[int, Meta(ge=-1000, le=1000)] = 0
    turnaround_s: Annotated[float, Meta(ge=0, le=MAX_TURNAROUND_S)] = 0.010
    min_frame_s: Annotated[float, Meta(ge=0.001, le=FAST_FRAME_S)] = 0.020
    corrections_share: Annotated[float, Meta(gt=0, le=0.5)] = 0.3
    lost_after_s: Annotated[float, Meta(ge=0.5, le=600)] = 4.0
    poll_silent_less: bool = True
    ack_timeout_s: Annotated[float, Meta(ge=0.05, le=60)] = 0.5
    ack_retries: Annotated[int, Meta(ge=1, le=1000)] = 40
    gap_timeout_s: Annotated[float, Meta(ge=0.1, le=600)] = 3.0
    # Unless they are set, each aircraft's flags are learnt from it.
    lost_data_mask: int | None = None
    resync_mask: int | None = None
    # For an aircraft that mistakes a packet with a poll on it. It costs 16 bytes a frame.
    separate_polls: bool = False

    @property
    def bytes_per_s(self) -> float:
        return self.bit_rate / BITS_PER_BYTE

    @property
    def give_up_s(self) -> float:
        return self.ack_timeout_s * self.ack_retries

    def frame_size(self, nominal_s: float) -> tuple[float, int]:
        """A frame's length in seconds and in bytes. On a very slow link it stretches to stay useful."""
        idle_s = 2 * self.turnaround_s if self.flow_control else 0.0
        capacity = int((nominal_s - idle_s) * self.bytes_per_s)
        if capacity >= MIN_FRAME_BYTES:
            return nominal_s, capacity
        return idle_s + MIN_FRAME_BYTES / self.bytes_per_s, MIN_FRAME_BYTES
